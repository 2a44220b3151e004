"""Innovations as a law, and inside arch's fits, simulations and forecasts."""

import pickle

import numpy as np
import pytest
from adapters import truth
from arch import arch_model
from arch.univariate import Normal, SkewStudent, StudentsT
from arch.utility.exceptions import ConvergenceWarning, DataScaleWarning
from scipy import integrate, stats

from nonstat_fast.arch_api import Innovations

Z = np.linspace(-6, 5, 23)
LAWS = [
    ("GG", [0.5]),
    ("GG", [0.2, 0.4]),
    ("GA", [0.25, 0.1]),
    ("AG", [0.1, 0.15, -0.3]),
    ("AA", [0.2, 0.1, 0.12, 0.6]),
]


def errors_for(family, parameters, **options):
    return Innovations(family, len(parameters) > 1 + family.count("A"), **options)


def simulated(errors, shapes, size=2000):
    """GJR-GARCH returns in percent."""
    model = arch_model(None, o=1)
    model.distribution = errors
    return model.simulate([0.03, 0.03, 0.03, 0.08, 0.9, *shapes], size)["data"].to_numpy()


def model_of(returns, errors, **options):
    model = arch_model(returns, **options)
    model.distribution = errors
    return model


@pytest.mark.parametrize(
    ("family", "parameters", "theirs", "their_parameters"),
    [
        ("GG", [0], Normal(), []),
        ("GA", [0, 1 / 6], StudentsT(), [6]),
        ("AA", [0, 1 / 2.5, 0], StudentsT(), [2.5]),
        ("GA", [0, 1 / 7, -0.3], SkewStudent(), [7, -0.3]),
        ("AA", [0, 0, 1 / 5, 0.8], SkewStudent(), [5, 0.8]),
    ],
)
@pytest.mark.recent_scipy
def test_it_contains_archs_own_laws(family, parameters, theirs, their_parameters):
    ours, variance = errors_for(family, parameters), np.linspace(0.5, 3, len(Z))
    p = np.array([1e-4, 0.01, 0.3, 0.5, 0.7, 0.999])
    for call in (
        lambda law, own: law.loglikelihood(own, Z, variance),
        lambda law, own: law.loglikelihood(own, Z, variance, individual=True),
        lambda law, own: law.cdf(Z, own),
        lambda law, own: law.ppf(p, own),
        lambda law, own: law.ppf(0.01, own),
        lambda law, own: [law.partial_moment(n, z, own) for n in range(3) for z in (-1, 0, 0.7)],
    ):
        want = call(theirs, np.array(their_parameters, float))
        truth.assert_alike(call(ours, parameters), want, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("family", "parameters"), LAWS)
@pytest.mark.recent_scipy
def test_moments_and_probabilities_are_integrals_of_the_density(family, parameters):
    law = errors_for(family, parameters)
    skew = parameters[-1] if law.skew else 0
    mode = float(law.ppf((1 - skew) / 2, parameters))

    def integral(order, edge):
        def integrand(z):
            return z**order * np.exp(law.loglikelihood(parameters, z, np.ones(z.shape), True))

        cuts = np.array([-1e6, min(mode, edge), edge])
        return integrate.tanhsinh(integrand, cuts[:-1], cuts[1:], minlevel=6).integral.sum()

    whole = [integral(order, 1e6) for order in range(5)]
    assert whole[:3] == pytest.approx([1, 0, 1], abs=1e-9)
    assert [law.moment(order, parameters) for order in range(5)] == pytest.approx(whole, abs=1e-7)
    for edge in (-2.0, 0.0, 1.5):
        parts = [integral(order, edge) for order in range(4)]
        found = [law.partial_moment(order, edge, parameters) for order in range(4)]
        assert found == pytest.approx(parts, abs=1e-8)
        assert law.cdf(edge, parameters) == pytest.approx(parts[0], abs=1e-9)
        assert law.ppf(parts[0], parameters) == pytest.approx(edge, abs=1e-7)


def test_draws_follow_the_law_and_the_seed():
    family, parameters = LAWS[-1]
    first, second = (errors_for(family, parameters, seed=1) for _ in range(2))
    draws = first.simulate(parameters)((200, 100))
    assert draws.shape == (200, 100)
    assert (draws == pickle.loads(pickle.dumps(second)).simulate(parameters)((200, 100))).all()
    assert stats.kstest(draws.ravel(), lambda z: first.cdf(z, parameters)).pvalue > 1e-3


def test_a_fit_recovers_the_truth_and_forecasts():
    shapes = [0.3, 0.1, -0.2]
    returns = simulated(Innovations("GA", True, seed=0), shapes, 20_000)
    fit = model_of(returns, Innovations("GA", True, seed=1), o=1).fit(disp="off")
    assert list(fit.params.index[-3:]) == ["1/N", "1/df_ensemble", "lambda"]
    assert (abs(fit.params - [0.03, 0.03, 0.03, 0.08, 0.9, *shapes]) < 3.5 * fit.std_err).all()
    assert fit.std_err.max() < 0.05 and "Skew GA" in str(fit.summary())
    analytic = fit.forecast(horizon=3).variance.to_numpy()[-1]
    drawn = fit.forecast(horizon=3, method="simulation", simulations=100_000).variance
    # The formula takes the errors for symmetric, which costs it 0.6% a step.
    np.testing.assert_allclose(drawn.to_numpy()[-1], analytic, rtol=0.02)


MODELS = [
    {},
    {"o": 1},
    {"vol": "EGARCH", "o": 1},
    {"mean": "AR", "lags": 2, "o": 1, "power": 1.0},
    {"mean": "Zero", "vol": "APARCH"},
    {"vol": "Constant"},
]


@pytest.mark.parametrize("skew", [False, True])
@pytest.mark.parametrize("case", range(len(MODELS)))
def test_a_plain_fit_is_not_below_students(case, skew):
    # With Student's errors the maximum is often on the edge 1/N = 0, the hardest place.
    returns = simulated(StudentsT(seed=case), [[3.5, 6, 40][case % 3]])
    inner = SkewStudent() if skew else StudentsT()
    floor = model_of(returns, inner, **MODELS[case]).fit(disp="off").loglikelihood
    for family in ("GA", "AA"):
        fit = model_of(returns, Innovations(family, skew), **MODELS[case]).fit(disp="off")
        assert fit.convergence_flag == 0 and fit.loglikelihood > floor - 1e-3


@pytest.mark.parametrize("skew", [False, True])
@pytest.mark.parametrize("case", range(len(MODELS)))
def test_the_guarded_fit_is_not_below_students_even_in_raw_units(case, skew):
    returns, options = simulated(StudentsT(seed=case), [5], 1000) / 100, MODELS[case]
    model = model_of(returns, SkewStudent() if skew else StudentsT(), rescale=False, **options)
    floor = model.fit(disp="off", show_warning=False).loglikelihood
    errors = Innovations("AA" if case % 2 else "GA", skew)
    fit = errors.fit(model)
    assert fit.convergence_flag == 0 and fit.loglikelihood > floor - 1e-5
    percent = model_of(100 * returns, errors, **options).fit(disp="off")
    assert fit.loglikelihood == pytest.approx(
        percent.loglikelihood + percent.nobs * np.log(100), abs=0.01
    )
    assert fit.model.distribution.name == errors.name != model.distribution.name


@pytest.mark.filterwarnings("ignore:Conversion of an array with ndim")  # in SciPy 1.11
def test_a_search_that_cannot_converge_says_so():
    model = arch_model(simulated(StudentsT(seed=0), [5]), dist="t")
    short = {"options": {"maxiter": 2}}
    with pytest.warns(ConvergenceWarning, match="Iteration limit"):
        fit = Innovations().fit(model, **short)
    floor = model.fit(disp="off", show_warning=False, **short)
    assert fit.convergence_flag and fit.loglikelihood > floor.loglikelihood - 1e-6


def test_the_guarded_fit_takes_archs_options():
    returns, errors = simulated(StudentsT(seed=0), [5], 1500) / 100, Innovations()
    options = {"first_obs": 100, "last_obs": 1200, "cov_type": "classic", "disp": "off"}
    fit = errors.fit(arch_model(returns, rescale=True), **options)
    plain = model_of(returns, errors, rescale=True).fit(**options)
    assert (fit.nobs, fit.scale, fit.cov_type) == (1100, 100, "classic")
    assert fit.loglikelihood == pytest.approx(plain.loglikelihood, abs=1e-3)


def test_standard_errors_exist_on_the_edge():
    """The errors have lighter tails than any of ours, so 1/N ends at 0."""
    returns = np.random.default_rng(0).binomial(12, 0.5, 3000) - 6.0
    fit = model_of(returns, Innovations("GG"), vol="Constant").fit(disp="off")
    assert fit.params["1/N"] == pytest.approx(0, abs=1e-9)
    assert fit.std_err["mu"] == pytest.approx(returns.std() / np.sqrt(3000), rel=1e-3)


def test_bad_input():
    with pytest.raises(ValueError, match="GG, GA, AG, AA"):
        Innovations("t")
    with pytest.raises(TypeError, match="True or False"):
        Innovations("GA", skew=0.1)
    errors = Innovations()
    with pytest.raises(ValueError, match="inverses"):
        errors.ppf(0.01, [4, 6])
    with pytest.raises(ValueError, match="1/N, 1/df_ensemble, but got 1"):
        errors.simulate([0.1])
    with pytest.raises(ValueError, match="probabilities"):
        errors.ppf(99, [0.1, 0.1])
    assert np.isnan([errors.cdf(np.nan, [0.1, 0.1]), errors.partial_moment(4, 0, [0, 0.25])]).all()
    assert repr(errors.model([0.25, 0.125])) == "Model(N=4.0, df_ensemble=8.0)"


@pytest.mark.filterwarnings("ignore:Conversion of an array with ndim")  # in SciPy 1.11
def test_the_guarded_fit_warns_of_raw_units_and_of_ties():
    returns = simulated(StudentsT(seed=0), [5], 500)
    with pytest.warns(DataScaleWarning) as caught:
        Innovations().fit(arch_model(returns / 100))
    assert [own.category for own in caught].count(DataScaleWarning) == 1
    with pytest.warns(UserWarning, match="50% of the returns are zero"):
        Innovations().fit(arch_model(returns * (np.arange(500) % 2)), show_warning=False)
    with pytest.raises(TypeError, match="arch_model"):
        Innovations().fit(returns)


def test_a_skewed_moment_beyond_the_tail_is_infinite():
    assert Innovations("GA", True).moment(4, [0.1, 0.3, 0.2]) == np.inf
