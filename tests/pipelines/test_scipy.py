import math
import pickle
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import nonstat_fast as nf

INF = math.inf
CASES = [("gg", (3,)), ("ga", (3, 7)), ("ag", (3, 7)), ("aa", (3, 12, 7))]


def draw(shapes, size):
    source = np.random.default_rng(0)
    variance = source.chisquare(shapes[0], size) / shapes[0]
    for df in shapes[1:]:
        variance *= (df - 2) / source.chisquare(df, size)
    return 1 + 2 * np.sqrt(variance) * source.standard_normal(size)


@pytest.mark.parametrize("method", ["pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"])
@pytest.mark.recent_scipy
def test_mixed_shapes_broadcast_and_match_students_t(method):
    x, df = np.array([[0.01], [0.4], [0.9]]), np.array([5, 1.5, 5, 30, -1, math.nan])
    scale = np.sqrt([0.6, 1, 0.6, 28 / 30, 1, 1])
    expected = getattr(stats.t, method)(x, df, scale=scale)
    np.testing.assert_allclose(getattr(nf.stats.ag, method)(x, INF, df), expected, rtol=1e-9)


def test_moments_match_students_t_and_laplace():
    df = np.array([0.5, 1.5, 2.5, 3.5, 4.5, 8])
    expected = stats.t.stats(df, scale=np.sqrt(np.where(df > 2, 1 - 2 / df, 1)), moments="mvsk")
    np.testing.assert_allclose(nf.stats.ga.stats(INF, df, moments="mvsk"), expected, rtol=1e-11)
    assert nf.stats.gg(2).moment(6) == pytest.approx(720 / 8)


@pytest.mark.parametrize(("name", "shapes"), CASES)
@pytest.mark.recent_scipy
def test_scipys_tools(name, shapes):
    family, x = getattr(nf.stats, name), draw(shapes, 3000)
    frozen = pickle.loads(pickle.dumps(family(*shapes, 1, 2)))
    assert stats.kstest(x, frozen.cdf).pvalue > 0.01
    assert stats.ks_2samp(x, frozen.rvs(3000, random_state=1)).pvalue > 0.01
    assert stats.probplot(x, shapes, dist=family)[1][:2] == pytest.approx((2, 1), rel=0.08)

    named = dict(zip(family.shapes.split(", "), shapes, strict=True))
    variable = stats.make_distribution(family)(**named)
    assert stats.kstest((x - 1) / 2, variable.cdf).pvalue > 0.01
    assert variable.variance() == pytest.approx(1)
    assert stats.kstest(variable.sample(2000, rng=0), variable.cdf).pvalue > 0.01

    known = {key: (value, value) for key, value in {**named, "loc": 1}.items()}
    seeded = partial(optimize.differential_evolution, rng=0, tol=1e-7, popsize=4)
    bounds = {**known, "N": (1, 20), "scale": (1, 4)}
    search = stats.fit(family, x, bounds, optimizer=seeded).params
    own = family.fit(x, floc=1, **{f"f{key}": named[key] for key in list(named)[1:]})
    assert own == pytest.approx(tuple(search), rel=5e-3)


@pytest.mark.parametrize(("name", "shapes"), CASES)
@pytest.mark.recent_scipy
def test_goodness_of_fit_tells_right_from_wrong(name, shapes):
    family, x = getattr(nf.stats, name), draw(shapes, 300)
    known = dict(zip(family.shapes.split(", ")[1:], shapes[1:], strict=True))
    right, wrong = (
        stats.goodness_of_fit(family, data, known_params=known, n_mc_samples=19, rng=0).pvalue
        for data in (x, np.abs(x))
    )
    assert wrong == 0.05 < right


def test_fit_fixes_parameters_as_scipy_does():
    x = draw((3, 7), 2000)
    fits = [nf.stats.ga.fit(x, 5, 5, loc=0, **{key: 3}) for key in ("f0", "fN", "fix_N")]
    assert fits[0] == fits[1] == fits[2] and fits[0][0] == 3
    with pytest.raises(ValueError, match="fixed twice"):
        nf.stats.ga.fit(x, f0=3, fN=3)
    with pytest.raises(TypeError, match="fdf"):
        nf.stats.ga.fit(x, fdf=3)


def test_fit_finds_the_centre_of_cauchy_data():
    x = 5 + np.random.default_rng(0).standard_cauchy(5000)
    assert nf.stats.ag.fit(x, fN=INF)[1:] == pytest.approx((1, 5, 1), rel=0.06)


@pytest.mark.parametrize("N", [1.5, 12])
def test_the_method_of_moments_for_gg_has_a_closed_form(N):
    x = draw((N,), 20_000)
    expected = 2 / (stats.kurtosis(x, fisher=False) / 3 - 1), x.mean(), x.std()
    assert nf.stats.gg.fit(x, method="MM") == pytest.approx(expected, rel=1e-8)
    assert nf.stats.gg.fit(np.linspace(-1, 1, 50), method="MM", floc=0)[0] == INF


def test_the_method_of_moments_matches_the_even_moments():
    x = draw((4, 20), 400_000) - 1
    fitted = nf.stats.ga(*nf.stats.ga.fit(x, method="MM", floc=0))
    for order in (2, 4, 6):
        assert fitted.moment(order) == pytest.approx(np.mean(x**order), rel=1e-7)
    with pytest.raises(ValueError, match="moment of order 4"):
        nf.stats.ga.fit(x, method="MM", fdf_ensemble=3)


@pytest.mark.parametrize("df", [0.6, 1, 1.7, 6])
@pytest.mark.parametrize("name", ["ga", "aa"])
def test_a_fixed_scale_reaches_every_df(name, df):
    family, x = getattr(nf.stats, name), np.random.default_rng(2).standard_t(df, 3000)
    scale = math.sqrt(df / (df - 2)) if df > 2 else 1
    found = family.fit(x, floc=0, fscale=scale)
    assert family.nnlf(found, x) <= -stats.t.logpdf(x, df).sum()
    assert found[-3] == pytest.approx(df, rel=0.3)
    assert family.fit(x, floc=0, fscale=scale, fdf_ensemble=df)[-3] == df
