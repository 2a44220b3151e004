"""Arrays of loc, scale and the shapes."""

import math
import pickle
import tracemalloc

import dask.array as da
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from numpy.testing import assert_allclose, assert_array_equal
from reference.tables import Law, log_error, read
from scipy import stats
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

INF = math.inf
STUDENT = nf.Model(INF, 9, m=9)
LOC, SCALE = np.array([-1.0, 0, 3]), np.array([[0.5], [2.0]])
X = np.array([0.2, 0.55, 0.9])
EACH = [
    lambda x, **p: STUDENT.marginal(**p).logpdf(x),
    lambda x, **p: nf.logpdf(x, INF, 9, m=9, **p),
]


@pytest.mark.parametrize(
    "method", ["logpdf", "pdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf", "interval"]
)
def test_every_method_broadcasts(method):
    law, peer = STUDENT.marginal(LOC, SCALE), stats.t(9, LOC, SCALE)
    for x in (X, 0.7, X[:, None, None]):
        assert_allclose(getattr(law, method)(x), getattr(peer, method)(x), rtol=1e-10)


@pytest.mark.recent_scipy
def test_moments_risk_tails_and_draws_broadcast():
    law, peer = STUDENT.marginal(LOC, SCALE), stats.t(9, LOC, SCALE)
    for name in ("mean", "var", "std"):
        assert_allclose(getattr(law, name)(), getattr(peer, name)(), rtol=1e-13)
    assert_allclose(law.moment(4), peer.moment(4), rtol=1e-13)
    assert law.moment(10).shape == (2, 3) and np.isinf(law.moment(10)).all()
    z = stats.t.ppf(0.99, 9)
    assert_allclose(law.value_at_risk(0.99), SCALE * z - LOC, rtol=1e-10)
    shortfall = (9 + z * z) / 8 * stats.t.pdf(z, 9) / 0.01
    assert_allclose(law.expected_shortfall(0.99), SCALE * shortfall - LOC, rtol=1e-10)
    tail = stats.t.sf(1e6, 9) * 1e54 * SCALE**9 + 0 * LOC
    assert_allclose(law.tail().constant, tail, rtol=1e-9)
    expected = np.exp(1j * X * LOC) / (1 + (X * SCALE) ** 2 / 2)
    assert_allclose(nf.Model(2).marginal(LOC, SCALE).cf(X), expected, rtol=1e-11)
    assert law.rvs(random_state=0).shape == (2, 3)
    draws = law.rvs((3000, 2, 3), random_state=0)
    assert stats.kstest(peer.cdf(draws).ravel(), "uniform").pvalue > 0.01
    with pytest.raises(ValueError, match="must include"):
        law.rvs(3)


def test_the_law_is_a_value():
    scale = SCALE.copy()
    law = STUDENT.marginal(LOC, scale)
    scale *= 2
    assert isinstance(law, nf.Marginal) and "shape (2, 1)" in repr(law)
    assert len({law, pickle.loads(pickle.dumps(law)), STUDENT.marginal(LOC, SCALE)}) == 1


@pytest.mark.parametrize("method", ["logpdf", "logsf"])
def test_ratios_beyond_the_range_of_doubles(method):
    x, loc = np.array([1e300, 1e-300, 1e308, 1, 0]), np.array([0, 0, -1e308, 0, 0])
    scale, model = np.array([1e-300, 1e300, 1, 5e-324, 2]), nf.Model(0.5, 3)
    expected = [
        getattr(model.marginal(*p), method)(at) for at, *p in zip(x, loc, scale, strict=True)
    ]
    assert_allclose(getattr(model.marginal(loc, scale), method)(x), expected, rtol=1e-13)
    if method == "logpdf":
        assert_allclose(nf.logpdf(x, [0.5] * 5, 3, loc=loc, scale=scale), expected, rtol=1e-12)


@pytest.mark.parametrize("table", ["density", "extremes"])
def test_shapes_for_each_point_against_arbitrary_precision(table):
    rows = [row for row in read(table) if row.get("dim", "1") == "1"]
    laws = list(map(Law.from_row, rows))
    x = [float(row["x"]) if "x" in row else math.sqrt(float(row["q"])) for row in rows]
    columns = np.array([(law.N, law.df_epoch, law.df_ensemble) for law in laws]).T
    m, M = np.array([(law.m or law.df_epoch - 2, law.M or law.df_ensemble - 2) for law in laws]).T
    found = nf.logpdf(x, *columns, m=m, M=M)
    expected = [row.get("logpdf") or row["log_generator"] for row in rows]
    assert max(map(log_error, found, expected)) < 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_the_direct_route_agrees_with_gauss_kronrod_and_ignores_its_neighbours(seed):
    source = np.random.default_rng(seed)
    shapes = np.exp(source.uniform(-2, source.choice([3, 3, 15], (3, 700))))
    N, a, b = np.where(source.random((3, 700)) < 0.2, INF, shapes)
    x = source.standard_normal(700) * np.exp(3 * source.standard_normal(700))
    with threadpool_limits(3):
        found = nf.logpdf(x, N, a, b, m=a, M=b)
    models = (nf.Model(*p, m=p[1], M=p[2]) for p in zip(N, a, b, strict=True))
    expected = [model.log_generator(v * v, 1, "exact") for model, v in zip(models, x, strict=True)]
    assert max(map(log_error, found, expected)) < 1e-12
    x, N, a, b = (v[::-3] for v in (x, N, a, b))
    assert_array_equal(nf.logpdf(x, N, a, b, m=a, M=b), found[::-3])


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    mutually_broadcastable_shapes(num_shapes=4, max_dims=2, min_side=0, max_side=3), st.booleans()
)
def test_logpdf_broadcasts_by_either_route(shapes, long):
    source, (own, *others) = np.random.default_rng(0), shapes.input_shapes
    x = source.normal(size=(600, *[1] * (2 - len(own)), *own) if long else own)
    df, loc, scale = (np.exp(source.normal(size=shape)) for shape in others)
    found = nf.logpdf(x, INF, df, m=df, loc=loc, scale=scale)
    expected = stats.t.logpdf(x, df, loc, scale)
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def test_a_spectrum_with_an_array_of_shapes():
    found = nf.logpdf(X[:, None], [2, 5], 7, spectrum=[0.5, 1.5])
    for N, column in zip((2, 5), found.T, strict=True):
        assert_array_equal(column, nf.Model(N, 7, spectrum=[0.5, 1.5]).marginal().logpdf(X))


@pytest.mark.parametrize("logpdf", EACH)
def test_containers_and_types(logpdf):
    scale = np.array([1.0, 2, 3])
    expected = stats.t.logpdf(X, 9, 0, scale)
    series = logpdf(X, scale=pd.Series(scale, list("abc")))
    pd.testing.assert_series_equal(series, pd.Series(expected, list("abc")))
    frame = logpdf(pd.DataFrame([X, X], columns=list("abc")), scale=pd.Series(scale, list("abc")))
    assert_allclose(frame["b"], expected[1])
    with pytest.raises(ValueError, match="different labels"):
        logpdf(pd.Series(X), scale=pd.Series(scale, list("abc")))
    named = logpdf(xr.DataArray(X, dims="time"), scale=xr.DataArray(scale, dims="asset"))
    assert_allclose(np.diag(named.transpose("time", "asset")), expected)
    masked = logpdf(X, scale=np.ma.masked_equal([1, -9, 3], -9))
    assert masked.mask.tolist() == [False, True, False] and masked[2] == pytest.approx(expected[2])
    floats = X.astype("f4"), scale.astype("f4")
    assert logpdf(floats[0], scale=floats[1]).dtype == logpdf(floats[0], scale=2).dtype == "f4"
    assert logpdf(floats[0], scale=scale).dtype == "f8"
    lazy = logpdf(floats[0], scale=da.from_array(floats[1], 2))
    assert isinstance(lazy, da.Array) and lazy.dtype == lazy.compute().dtype == "f4"
    assert_allclose(lazy, expected, rtol=1e-6)


@pytest.mark.parametrize("rows", [2, 700])
def test_out_may_be_an_argument(rows):
    x, df = np.linspace(-2, 2, 3 * rows).reshape(rows, 3), np.array([3.0, 5, 7])
    scale = 1 + x**2
    expected = stats.t.logpdf(x, df, 0, scale)
    assert nf.logpdf(x, INF, df, m=df, scale=scale, out=scale) is scale
    assert_allclose(scale, expected, rtol=1e-12)
    assert_allclose(STUDENT.marginal(0, df).cdf(x.copy(), out=x), x)
    with pytest.raises(ValueError, match="result's shape"):
        nf.logpdf(x, df, out=np.empty(3))


@pytest.mark.parametrize("rows", [1, 700])
@pytest.mark.parametrize("name", ["N", "df_epoch", "m", "loc", "scale"])
def test_an_invalid_entry_gives_nan_there_and_one_warning(name, rows):
    parameters = {"N": 3, "df_epoch": 5, name: [3, -INF, 4, math.nan]}
    with pytest.warns(RuntimeWarning, match=f"{name} must") as caught:
        found = nf.logpdf(np.ones((rows, 1)), **parameters)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert (np.isnan(found) == [False, True, False, True]).all()
    with pytest.raises(ValueError, match=f"{name} must"):
        nf.logpdf(np.ones(rows), **{**parameters, name: -INF})


@pytest.mark.parametrize("method", ["logpdf", "ppf", "interval", "cf", "expected_shortfall", "var"])
def test_every_method_marks_an_invalid_scale(method):
    with pytest.warns(RuntimeWarning, match="scale must") as caught:
        found = getattr(STUDENT.marginal(0, [1, 0, -2]), method)(
            *([] if method == "var" else [0.9])
        )
    assert len(caught) == 1 and (np.isnan(found) == [False, True, True]).all()


@pytest.mark.parametrize("logpdf", EACH)
def test_shapes_that_do_not_broadcast_are_named(logpdf):
    with pytest.raises(ValueError, match=r"\(3,\).*\(2,\)"):
        logpdf(X, scale=[1, 2])


def test_memory_does_not_grow_with_the_points():
    x, out = np.ones((1_000_000, 2), np.float32), np.empty((1_000_000, 2))
    tracemalloc.start()
    nf.logpdf(x, [3, 4], 6, scale=x[:, :1], out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_results_in_range_survive_factors_that_are_not():
    law = nf.Model(3, 6, 6, m=1e250, M=1e250).marginal
    assert law(0, 4e-250).std() == pytest.approx(1)  # m / (df - 2) for each factor
    assert_allclose(law(0, [4e-250, 8e-250]).var(), [1, 4])
    assert_allclose(law([0, 1], 4e-250).moment(2), [1, 2])
    plain = nf.Model(3, 6, 6).marginal().expected_shortfall(0.99)
    assert law(0, 4e-250).expected_shortfall(0.99) == pytest.approx(plain, rel=1e-9)
    assert nf.Model(INF, 6, m=1e200).radial(1).std() == pytest.approx(1e200 * math.sqrt(5) / 4)
    tail = nf.Model(INF, 1e40, 3, m=1e-290, M=3).marginal(0, 1e165).tail()
    assert tail[:2] == pytest.approx((3, stats.t.sf(1e6, 3) * 1e18), rel=1e-9)


@pytest.mark.parametrize("measure", ["value_at_risk", "expected_shortfall"])
@pytest.mark.parametrize("level", [99, 97.5, 0.01, 0.1, [0.01, 0.05], [0.95, 99], -0.95])
@pytest.mark.parametrize("scale", [1, [[1], [2]]])
def test_a_level_in_another_convention_gets_a_warning(measure, level, scale):
    with pytest.warns(RuntimeWarning, match="such as 0.95 or 0.99") as caught:
        getattr(STUDENT.marginal(0, scale), measure)(level)
    assert len(caught) == 1


@pytest.mark.parametrize("N", [3e6, 2e8, 1e9])
def test_memory_at_a_large_n(N):
    """The expansion of E[f(Q)] in Q's cumulants, whose next term is of order N^-3."""
    spectrum = np.array([0.1, 0.5, 2.4])
    law = nf.Model(N, spectrum=spectrum).marginal()
    second, third = 2 * np.mean(spectrum**2) / N, 8 * np.mean(spectrum**3) / N**2
    for x in (0.3, 2.0, 5.0):
        for found, kernel in (
            (law.logsf(x), lambda Q, x=x: mp.ncdf(-x / mp.sqrt(Q))),
            (law.logpdf(x), lambda Q, x=x: mp.npdf(x, 0, mp.sqrt(Q))),
        ):
            with mp.workdps(40):
                c = mp.taylor(kernel, 1, 4)
                expected = mp.log(c[0] + c[2] * second + c[3] * third + 3 * c[4] * second**2)
            assert log_error(found, expected) < 1e-11


@pytest.mark.parametrize("logpdf", EACH)
def test_containers_of_two_kinds(logpdf):
    scale, masked = pd.Series([1.0, 2, 3]), np.ma.masked_equal([1.0, -9, 3], -9)
    with pytest.raises(TypeError, match="to_xarray"):
        logpdf(xr.DataArray(X), scale=scale)
    lazy = logpdf(pd.DataFrame([X, X]), scale=da.from_array(scale.to_numpy()))
    assert_allclose(lazy[1], stats.t.logpdf(X, 9, 0, scale))
    for x, own in ((da.from_array(X), masked), (da.from_array(masked), [1, 2, 3])):
        assert logpdf(x, scale=own).compute().mask.tolist() == [False, True, False]
    assert STUDENT.marginal(0, masked).rvs((2, 3)).mask.sum(axis=0).tolist() == [0, 2, 0]


@pytest.mark.parametrize("power", [-1, 1])
def test_covariances_in_range_survive_factors_that_are_not(power):
    size, C = 1e200**power, np.eye(2) * 1e-300**power
    law, plain = (
        nf.Model(3, 6, 6, m=4 * size, M=4 * size).joint(C),
        nf.Model(3, 6, 6).joint(np.eye(2)),
    )
    assert_allclose(law.cov(), np.eye(2) * 1e100**power, rtol=1e-13)
    given = law.conditional({0: 1e50**power}).cov()
    assert_allclose(given, plain.conditional({0: 1.0}).cov() * 1e100**power, rtol=1e-10)
