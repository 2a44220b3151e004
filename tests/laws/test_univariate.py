"""The marginal and radial laws, against SciPy, elementary cases and their own integrals."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nonstat_fast as nf

inf, nan = math.inf, math.nan
MODELS = {
    "GG": nf.Model(3.5),
    "GA": nf.Model(5, df_ensemble=11),
    "AG, free m": nf.Model(1.5, 12, m=3),
    "AA": nf.Model(5, 14, 11),
    "AA, equal df": nf.Model(2, 11, 11),
    "GG with D": nf.Model(3, D=[0.1, 1, 4]),
    "AA with a spectrum": nf.Model(4.5, 14, 11, spectrum=[0, 0.5, 3]),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
TWINS = {
    "normal": (nf.Model(inf).marginal(1, 2), stats.norm(1, 2)),
    "t": (nf.Model(inf, 4.5, m=4.5).marginal(-1, 0.5), stats.t(4.5, -1, 0.5)),
    "Cauchy": (nf.Model(inf, df_ensemble=1, M=1).marginal(), stats.cauchy()),
    "Laplace": (nf.Model(2).marginal(scale=math.sqrt(2)), stats.laplace()),
    "chi2": (nf.Model(inf).radial(7), stats.chi2(7)),
    "beta prime": (nf.Model(inf, 9, m=2).radial(3), stats.betaprime(1.5, 4.5, scale=2)),
}
each_twin = pytest.mark.parametrize(("law", "twin"), TWINS.values(), ids=TWINS)


def expectation(law, f, start=0.0):
    """The integral of f times the density from `start` on, by the trapezoid rule in log x."""
    step = 0.05
    x = np.exp(np.arange(-80, 40, step))
    return step * np.sum(f(start + x) * law.pdf(start + x) * x)


@each_twin
@pytest.mark.parametrize("name", ["pdf", "logpdf", "cdf", "sf", "logcdf", "logsf"])
@pytest.mark.recent_scipy
def test_functions_of_x(law, twin, name):
    x = np.array([-30, -2, 1e-9, 0.3, 1, 5, 60, nan])
    with np.errstate(divide="ignore"):
        want = getattr(twin, name)(x)
    assert_allclose(getattr(law, name)(x), want, rtol=1e-11, atol=1e-16 * name.startswith("log"))


@each_twin
@pytest.mark.parametrize("name", ["ppf", "isf", "interval"])
@pytest.mark.recent_scipy
def test_functions_of_p(law, twin, name):
    p = np.array([0, 1e-4, 0.01, 0.3, 0.6, 0.999, 1])
    assert_allclose(getattr(law, name)(p), getattr(twin, name)(p), rtol=1e-10)
    assert np.isnan(getattr(law, name)([-0.1, -1e-300, 1 + 1e-15, 2, inf, -inf, nan])).all()


@each_model
def test_ends_of_the_support(model):
    for law, low in ((model.marginal(), -inf), (model.radial(3), -1.0)):
        assert law.cdf([low, inf]).tolist() == law.sf([inf, low]).tolist() == [0, 1]
        assert law.logcdf([low, inf]).tolist() == [-inf, 0]
        assert law.pdf([low, inf]).tolist() == [0, 0]
    assert np.isnan([model.log_generator(-1, 1, method) for method in ("table", "exact")]).all()


@pytest.mark.parametrize(("N", "dim"), [(1, 1), (0.5, 1), (3, 3), (2, 100)])
def test_pole(N, dim):
    assert nf.Model(N, 5).log_generator(0, dim) == inf


@pytest.mark.parametrize(
    ("N", "dim", "want"), [(5, 1, inf), (1, 3, inf), (2, 2, inf), (5, 3, 0), (4, 2, 1), (2, 4, 0.5)]
)
def test_radial_density_at_zero(N, dim, want):
    # A chi2(2) factor has the density 1/2 at 0, which the other factor's E[1/x] multiplies.
    assert nf.Model(N).radial(dim).pdf(0.0) == pytest.approx(want, rel=1e-12)


@each_model
def test_moments_are_integrals_of_the_density(model):
    x, q = model.marginal(), model.radial(3)
    for order in (0, 2, 4, 6):
        assert x.moment(order) == pytest.approx(2 * expectation(x, lambda v, k=order: v**k), 1e-10)
    assert (x.mean(), x.moment(3)) == (0, 0)
    assert x.std() ** 2 == pytest.approx(2 * expectation(x, np.square), 1e-10)
    assert q.mean() == pytest.approx(expectation(q, lambda v: v), 1e-10)
    assert q.var() == pytest.approx(expectation(q, lambda v: (v - q.mean()) ** 2), 1e-10)


@pytest.mark.parametrize("df", [0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 9])
def test_moments_exist_where_those_of_t_do(df):
    law, twin = nf.Model(inf, df, m=df).marginal(0, 2), stats.t(df, 0, 2)
    for name in ("mean", "var", "std"):
        assert_allclose(getattr(law, name)(), getattr(twin, name)(), rtol=1e-13)
    for order in range(5):
        with np.errstate(invalid="ignore"):
            want = twin.moment(order)
        if order == 4 and 2 < df <= 3:  # SciPy's infinite kurtosis meets its undefined skewness
            want = twin.stats("k")
        assert_allclose(law.moment(order), want, rtol=1e-13, err_msg=f"{order}")


def test_moments_about_another_centre():
    law, twin = nf.Model(inf, 9, m=9).marginal(-1.5, 2), stats.t(9, -1.5, 2)
    assert_allclose([law.moment(k) for k in range(5)], [twin.moment(k) for k in range(5)], 1e-13)


@pytest.mark.parametrize("spectrum", [None, [1e6, 1e6]])
def test_moment_whose_factors_overflow(spectrum):
    scale = 0.01 if spectrum is None else 1e-5
    law = nf.Model(2, spectrum=spectrum).marginal(scale=scale)  # Laplace's law
    want = mp.factorial(200) * (mp.mpf(0.01) / mp.sqrt(2)) ** 200
    assert law.moment(200) == pytest.approx(float(want), rel=1e-12, abs=0)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_std_at_extreme_scales(scale):
    assert nf.Model(5, 7).marginal(scale=scale).std() == pytest.approx(scale, rel=1e-15, abs=0)


@each_model
def test_tails_and_risk_are_integrals_of_the_density(model):
    law = model.marginal(0.1, 2)
    for level in (0.6, 0.99, 1 - 2.0**-30):
        loss = law.value_at_risk(level)
        mirror = model.marginal(-0.1, 2)  # the law of the loss
        assert expectation(mirror, np.ones_like, loss) == pytest.approx(1 - level, 1e-10, 0)
        mean = expectation(mirror, lambda v: v, loss) / (1 - level)
        assert law.expected_shortfall(level) == pytest.approx(mean, 1e-10)


def test_risk_at_the_ends():
    law = nf.Model(5, 4).marginal(loc=0.25)
    assert_array_equal(law.expected_shortfall([0, 1, -0.1, 1.1]), [-0.25, inf, nan, nan])
    assert_array_equal(law.value_at_risk([0, 0.5, 1, 1.1]), [-inf, -0.25, inf, nan])
    assert nf.Model(5, 1, m=1).marginal().expected_shortfall(0.9) == inf


@each_model
def test_quantiles_invert_both_tails(model):
    p = np.geomspace(1e-300, 0.5, 40)
    x, q = model.marginal(), model.radial(20)
    for forward, inverse, usable in ((x.cdf, x.ppf, p), (q.sf, q.isf, p), (q.cdf, q.ppf, p[10:])):
        assert_allclose(forward(inverse(usable)), usable, rtol=1e-9)


@each_model
def test_cdf_rises_through_the_centre(model):
    law, x = model.marginal(), np.geomspace(1e-15, 5, 300)
    cdf = law.cdf(np.r_[-x[::-1], 0, x])
    assert cdf[300] == 0.5
    assert (np.diff(cdf) >= 0).all()
    assert (np.diff(cdf[350:]) > 0).all()


def test_cdf_has_the_slope_of_the_density_at_the_centre():
    law = MODELS["AA"].marginal()
    assert law.cdf(1e-12) - 0.5 == pytest.approx(1e-12 * law.pdf(0), rel=1e-3, abs=0)
    assert law.ppf(0.5 + 2.0**-50) == pytest.approx(2.0**-50 / law.pdf(0), rel=1e-11, abs=0)


def test_log_tails_go_on_below_the_smallest_double():
    x = np.array([1e3, 1e10, 1e200, 1e308])
    assert_allclose(nf.Model(2).marginal().logsf(x), -math.sqrt(2) * x - math.log(2), rtol=1e-11)


@pytest.mark.parametrize("N", [1.6887, 2.7755, 3.2])
def test_log_density_next_to_the_largest_double(N):
    assert nf.Model(N).marginal().logpdf(1e308) == pytest.approx(-math.sqrt(N) * 1e308, rel=1e-12)


@pytest.mark.parametrize("name", [name for name in MODELS if "A" in name])
def test_tail_constant(name):
    law = MODELS[name].marginal(scale=3)
    exponent, constant, logarithmic = law.tail()
    assert (exponent, logarithmic) == (12 if "free" in name else 11, "equal" in name)
    near, far = (math.exp(law.logsf(math.exp(t)) + exponent * t) for t in (40, 50))
    assert constant == pytest.approx((far - near) / 10 if logarithmic else far, rel=1e-9)


def test_no_algebraic_tail():
    assert_array_equal(nf.Model(5).marginal().tail(), (inf, nan, False))


def test_far_tail_of_two_equal_tiny_df():
    # With N infinite, q is chi2(2) m M / (chi2(df) chi2(df)), and its tail a Meijer G function.
    df, law = 0.02, nf.Model(inf, 0.02, 0.02, m=1, M=1).radial(2)
    for q in (1e10, 1e300):
        want = mp.meijerg([[1 - df / 2] * 2, []], [[0], []], 2 * mp.mpf(q)) / mp.gamma(df / 2) ** 2
        assert law.sf(q) == pytest.approx(float(want), rel=1e-11, abs=0)
    assert law.isf([1e-100, 1e-250, 1e-300]).tolist() == [inf] * 3


def test_cf():
    w = np.array([0, 0.1, -1, 30, inf])
    assert_allclose(nf.Model(3).marginal(0, 2).cf(w), (1 + 4 * w * w / 3) ** -1.5, rtol=1e-12)
    cauchy = nf.Model(inf, 1, m=1).marginal(loc=2)
    assert_allclose(cauchy.cf(w), np.r_[np.exp(2j * w[:4] - abs(w[:4])), 0], rtol=1e-11)


@pytest.mark.parametrize("df", [1e10, 1e13, 8.7e14, 1e15, 1e100])
def test_large_df_run_into_the_gaussian_limit(df):
    x, law = np.array([1e-3, 1, 5]), nf.Model(2, df, df).marginal()
    tolerance = 1e-12 + 200 / df
    assert_allclose(law.cf(200 * x), 1 / (1 + (200 * x) ** 2 / 2), rtol=tolerance)
    assert_allclose(law.sf(x), np.exp(-math.sqrt(2) * x) / 2, rtol=tolerance)


@pytest.mark.parametrize("N", [1e10, 1e15, 1e100])
def test_large_N_runs_into_the_stationary_limit(N):
    x = np.array([0, 1, 5, 1e6])
    assert_allclose(nf.Model(N, 4, m=4).marginal().pdf(x), stats.t(4).pdf(x), rtol=1e-12 + 10 / N)


def test_standardised_value_beyond_the_range_of_doubles():
    cauchy = nf.Model(inf, 1, m=1)
    want = -math.log(math.pi) - 900 * math.log(10)
    assert cauchy.marginal(0, 1e-300).logpdf(1e300) == pytest.approx(want, rel=1e-13)
    want = -math.log(math.pi) - 2 * (math.log(2) + math.log(1e308))
    assert cauchy.marginal(-1e308, 1).logpdf(1e308) == pytest.approx(want, rel=1e-13)


@each_twin
def test_draws_follow_the_law(law, twin):
    assert stats.kstest(law.rvs(20_000, random_state=1), twin.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("law", "trailing"),
    [
        (nf.Model(3).marginal(), ()),
        (nf.Model(3).radial(2), ()),
        (nf.Model(3).joint(np.eye(2)), (2,)),
        (nf.Model(3, 5, 5).ensemble(np.eye(2)), (2, 3)),
    ],
)
def test_size_and_random_state(law, trailing):
    for size, shape in ((None, ()), (1, (1,)), (0, (0,)), ((4, 1), (4, 1))):
        assert np.shape(law.rvs(size)) == shape + trailing
    assert_array_equal(law.rvs(5, 7), law.rvs(5, np.random.RandomState(7)))
    np.random.seed(7)  # noqa: NPY002 - None means the global state, as in SciPy
    assert_array_equal(law.rvs(5), law.rvs(5, 7))
    source = np.random.default_rng(7)
    assert_array_equal(law.rvs(5, source), law.rvs(5, np.random.default_rng(7)))
    assert (law.rvs(5, source) != law.rvs(5, np.random.default_rng(7))).all()
    with pytest.raises(ValueError, match="random_state must be"):
        law.rvs(5, "seed")
    with pytest.raises(ValueError, match="size must be"):
        law.rvs(-1)


@pytest.mark.parametrize("df", [25, 40, 50, 60, 90, 150])
def test_the_far_shortfall_of_an_almost_normal_law(df):
    level = 1 - np.exp(-np.linspace(6, 20, 400))
    x = stats.t.isf(1 - level, df)
    x += (stats.t.sf(x, df) - (1 - level)) / stats.t.pdf(x, df)  # older SciPy stops at 1e-9
    expected = (df + x**2) / (df - 1) * stats.t.pdf(x, df) / stats.t.sf(x, df)
    assert_allclose(nf.Model(inf, df, m=df).marginal().expected_shortfall(level), expected, 3e-12)
