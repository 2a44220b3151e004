"""``nf.marginal`` with arrays of shapes, on each of the planner's routes."""

import math
import pickle
import tracemalloc

import dask.array as da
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
OF_VALUES = ["logpdf", "pdf", "cdf", "sf", "logcdf", "logsf"]
OF_LEVELS = ["ppf", "isf", "value_at_risk", "expected_shortfall"]
DF = np.array([2.5, 5.0, 40.0])
each_route = pytest.mark.parametrize("rows", [1, 50, 100, 17_000])


def student(df, **place):
    return nf.marginal(INF, df, m=df, **place)


def laws_of(table, column):
    """One law with an entry for each row without memory, those rows, and one of their columns."""
    rows = [r for r in read(table) if r.get("dim", "1") == "1" and not r["eigenvalues"]]
    laws = list(map(Law.from_row, rows))
    shapes = np.array([(law.N, law.df_epoch, law.df_ensemble) for law in laws]).T
    m, M = np.array([(law.m or law.df_epoch - 2, law.M or law.df_ensemble - 2) for law in laws]).T
    return nf.marginal(*shapes, m=m, M=M), rows, numbers(rows, column)


def numbers(rows, column):
    return np.array([float(row[column]) for row in rows])


def worst(found, expected):
    return max(map(log_error, np.ravel(found), np.ravel(expected)))


def test_tails_and_quantiles_against_arbitrary_precision():
    law, rows, q = laws_of("probability", "q")
    x, tail = np.sqrt(q), numbers(rows, "logsf") - math.log(2)
    assert worst(law.logsf(x), tail) < 1e-11 and worst(law.logcdf(-x), tail) < 1e-11
    invertible = (tail > -690) & (tail < -0.7)  # nearer to 1/2, rounding hides the quantile
    found = law.isf(np.exp(tail))
    assert worst(np.log(found[invertible]), np.log(x[invertible])) < 1e-11


@pytest.mark.parametrize("measure", ["value_at_risk", "expected_shortfall"])
def test_risk_against_arbitrary_precision(measure):
    law, rows, level = laws_of("shortfall", "level")
    assert_allclose(getattr(law, measure)(level), numbers(rows, measure), rtol=1e-11)


@pytest.mark.recent_scipy
def test_the_shortfall_where_it_barely_exists():
    df = 1 + np.geomspace(1e-12, 0.1, 12)
    z = stats.t.ppf(0.99, df)
    expected = (df + z * z) / (df - 1) * stats.t.pdf(z, df) / 0.01
    assert_allclose(student(df).expected_shortfall(0.99), expected, rtol=1e-11)


@pytest.mark.parametrize("df", [1, [1, 1]])
def test_a_scale_brings_a_quantile_back_into_range(df):
    found = student(df, scale=1e-12).isf(2.0**-1050)
    assert_allclose(found, math.ldexp(1e-12 / math.pi, 1050), rtol=1e-11)


def test_quantiles_at_small_shapes():
    df, p = np.geomspace(0.01, 0.3, 30), np.linspace(0.1, 0.49, 40)[:, None]
    assert_allclose(stats.t.cdf(student(df).ppf(p), df) / p, 1, rtol=1e-12)


def test_the_characteristic_function_against_arbitrary_precision():
    law, rows, w = laws_of("characteristic", "w")
    assert_allclose(law.cf(w), np.exp(numbers(rows, "log_cf")), rtol=1e-11, atol=1e-299)


@pytest.mark.parametrize("seed", range(4))
def test_any_laws_agree_with_their_models_far_into_the_tails(seed):
    source, n = np.random.default_rng(seed), 60
    shapes = np.exp(source.uniform(-2, source.choice([3, 3, 15], (3, n))))
    N, a, b = np.where(source.random((3, n)) < 0.2, INF, shapes)
    x = source.standard_normal(n) * np.exp(source.choice([1, 8, 60], n) * source.normal(size=n))
    p = np.exp(-np.exp(source.uniform(0, 6, n)))
    law = nf.marginal(N, a, b, m=a, M=b)
    alone = [nf.Model(*s, m=s[1], M=s[2]).marginal() for s in zip(N, a, b, strict=True)]

    def both(name, at):
        return getattr(law, name)(at), [getattr(f, name)(v) for f, v in zip(alone, at, strict=True)]

    for name in ("logpdf", "logcdf", "logsf"):
        assert worst(*both(name, x)) < 1e-11
    assert worst(*np.log(both("isf", p))) < 1e-11
    assert_allclose(*both("expected_shortfall", 1 - np.maximum(p, 1e-12)), rtol=1e-11)


@pytest.mark.parametrize("name", OF_VALUES)
def test_points_that_the_lanes_leave_get_their_values_on_both_sides(name):
    x = np.array([[-1e150], [-1e40], [-1e-40], [1e-40], [1e40], [1e150]])
    found = getattr(student([INF, 1e-3, 1e100]), name)(x)
    assert_allclose(found[:, 0], getattr(stats.norm, name)(x[:, 0]), rtol=1e-11)
    for df, column in zip((1e-3, 1e100), found.T[1:], strict=True):
        assert_allclose(column, getattr(student(df), name)(x[:, 0]), rtol=1e-11)


@each_route
@pytest.mark.parametrize("name", [*OF_VALUES, "ppf", "isf"])
@pytest.mark.recent_scipy
def test_every_route_gives_students_t(name, rows):
    source = np.random.default_rng(0)
    x, scale = source.uniform(0.001, 0.999, (rows, 3)), source.uniform(0.1, 1, (rows, 1))
    for place in ({}, {"loc": -0.5, "scale": scale}):
        expected = getattr(stats.t(DF, **place), name)(x[:200] if not place else x)
        found = getattr(student(DF, **place), name)(x)
        assert_allclose(found[: len(expected)], expected, rtol=1e-10, atol=1e-11)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    mutually_broadcastable_shapes(num_shapes=4, max_dims=3, min_side=0, max_side=5),
    st.sampled_from(["cdf", "logsf", "pdf"]),
)
def test_every_argument_broadcasts(shapes, name):
    source = np.random.default_rng(0)
    x, df, loc, scale = (np.exp(source.normal(size=shape)) for shape in shapes.input_shapes)
    found = getattr(student(df, loc=loc, scale=scale), name)(x)
    assert np.shape(found) == shapes.result_shape
    assert_allclose(found, getattr(stats.t, name)(x, df, loc, scale), rtol=1e-10)


@pytest.mark.parametrize("rows", [1, 100])
def test_the_ends_of_each_domain(rows):
    law, peer = student(DF, loc=1), stats.t(DF, 1)
    for name in ("cdf", "logsf", "pdf", "ppf", "isf"):
        ends = [-INF, INF, 1, np.nan] if name in OF_VALUES else [0, 1, 0.5, -0.1, 1.1, np.nan]
        for end in ends:
            x = np.full((rows, 1), end)
            assert_allclose(getattr(law, name)(x), getattr(peer, name)(x), rtol=1e-12)


def test_moments_and_tails():
    df = np.array([0.5, 1.5, 3, 9])
    law, peer = student(df, loc=2, scale=[[1], [3]]), stats.t(df, 2, [[1], [3]])
    for name in ("mean", "var", "std"):
        assert_allclose(getattr(law, name)(), getattr(peer, name)(), rtol=1e-13)
    assert_allclose(law.moment(4)[:, -1], stats.t.moment(4, 9, 2, [1, 3]), rtol=1e-13)
    tail = law.tail()
    assert_array_equal(tail.exponent, [df, df])
    assert_allclose(tail.constant, peer.sf(1e13) * 1e13**df, rtol=1e-9)
    assert nf.marginal(3, [5, 6], 6).tail().logarithmic.tolist() == [False, True]


@pytest.mark.parametrize("name", OF_VALUES + OF_LEVELS)
def test_a_spectrum_is_shared_by_all_points(name):
    # At N = 4 this spectrum gives Q = 6 chi2(2) / 4, and so Laplace's law.
    laplace = stats.laplace(scale=1.5**0.5)
    found = getattr(nf.marginal([4, 7], spectrum=[0, 6]), name)(0.9)
    other = getattr(nf.Model(7, spectrum=[0, 6]).marginal(), name)(0.9)
    risk = {"value_at_risk": laplace.ppf(0.9), "expected_shortfall": laplace.ppf(0.9) + 1.5**0.5}
    expected = risk.get(name) or getattr(laplace, name)(0.9)
    assert_allclose(found, [expected, other], rtol=1e-10)


@pytest.mark.parametrize("spectrum", [None, [0.5, 1.5]])
def test_draws_follow_each_entrys_law(spectrum):
    N, a, b = np.array([[0.05, INF, INF], [INF, 0.7, INF], [3, 9, 5], [1e6, INF, 2.5], [INF] * 3]).T
    law = nf.marginal(N, a, b, m=a, M=b, scale=[1, 2, 3, 4, 5], spectrum=spectrum)
    draws = law.rvs((20_000, 5), random_state=1)
    uniforms = law.cdf(draws)
    assert min(stats.kstest(column, "uniform").pvalue for column in uniforms.T) > 1e-3
    sizes = np.abs(uniforms - 0.5)  # 0.03 is 4 standard errors
    assert np.abs(np.corrcoef(np.hstack([sizes[1:], sizes[:-1]]).T) - np.eye(10)).max() < 0.03


def test_draws_depend_on_the_seed_alone():
    law = nf.marginal(np.linspace(1, 9, 100_000), 7, 5)
    with threadpool_limits(1):
        first = law.rvs(random_state=3)
    with threadpool_limits(3):
        assert_array_equal(law.rvs(random_state=3), first)
    source = np.random.default_rng(3)
    assert not np.isin(law.rvs(random_state=source), law.rvs(random_state=source)).any()
    with pytest.raises(ValueError, match="must include"):
        law.rvs(1)


def test_single_shapes_give_a_models_law_and_its_draws():
    law = nf.marginal(2, loc=1, scale=2**0.5)
    assert law == nf.Model(2).marginal(1, 2**0.5)
    uniforms = np.random.RandomState(4).random(50)
    assert_allclose(law.rvs(50, 4), stats.laplace(1).ppf(uniforms), rtol=1e-12, atol=1e-12)


def test_the_law_is_a_value():
    N = np.array([3.0, 4.0])
    law = nf.marginal(N, 7, spectrum=[1, 2])
    N *= 2
    same = nf.marginal([3, 4], 7, spectrum=[1, 2])
    assert len({law, pickle.loads(pickle.dumps(law)), same}) == 1 and law != nf.marginal([3, 4], 7)
    assert isinstance(law, nf.Marginal) and "N=<array of shape (2,)>" in repr(law)
    with pytest.raises(AttributeError):
        law.N = 5


@pytest.mark.parametrize("name", ["cdf", "ppf", "logpdf"])
@pytest.mark.recent_scipy
def test_containers_and_types(name):
    x, expected = 0.9, getattr(stats.t(DF), name)(0.9)

    def result(df):
        found = getattr(student(df), name)(x)
        assert_allclose(np.ma.filled(found[:2]), expected[:2], rtol=1e-6)
        return found

    assert list(result(pd.Series(DF, list("abc"))).index) == list("abc")
    assert result(xr.DataArray(DF, dims="stock")).dims == ("stock",)
    assert result(np.ma.array([2.5, 5, -1], mask=[0, 0, 1])).mask.tolist() == [False, False, True]
    assert isinstance(result(da.from_array(DF, 2)), da.Array)
    assert result(DF.astype(np.float32)).dtype == np.float32
    out = np.full(3, x)
    assert getattr(student(DF), name)(out, out=out) is out
    assert_allclose(out, expected, rtol=1e-10)


@pytest.mark.parametrize("name", ["N", "loc"])
def test_draws_along_two_named_dimensions(name):
    by_stock, by_day = xr.DataArray([3.0, 4, 5], dims="stock"), xr.DataArray([1, 1e6], dims="day")
    law = nf.marginal(**{"N": 3, name: by_stock}, scale=by_day)
    draws = law.rvs(random_state=0)
    assert draws.dims == law.std().dims == ("stock", "day")
    assert_array_equal(abs(draws) > 100, [[False, True]] * 3)
    assert_array_equal(abs(law.rvs((4, 3, 2), random_state=0)) > 100, [[[False, True]] * 3] * 4)


def test_draws_and_moments_keep_labels():
    law = nf.marginal(pd.Series([3.0, 4.0], ["a", "b"]), scale=2)
    assert law.var().to_dict() == pytest.approx({"a": 4, "b": 4})
    assert list(law.rvs(random_state=0).index) == ["a", "b"]
    assert len(set(np.asarray(nf.marginal(da.full(6, 3.0, chunks=2)).rvs(random_state=0)))) == 6


@pytest.mark.parametrize("rows", [1, 100])
@pytest.mark.parametrize("name", ["N", "df_epoch", "scale", "m"])
def test_an_invalid_entry_gives_nan_there_and_one_warning(name, rows):
    law = nf.marginal(**{"N": [3, 4], "df_epoch": 5, name: [3, -1]})
    calls = [lambda f=f: getattr(law, f)(np.full((rows, 1), 0.9)) for f in OF_VALUES + OF_LEVELS]
    for call in [*calls, law.var, lambda: law.rvs((rows, 2)), lambda: law.interval(0.9)[1]]:
        with pytest.warns(RuntimeWarning, match=name) as caught:
            found = call()
        assert len(caught) == 1 and (np.isnan(found) == [False, True]).all()


def test_what_is_refused_at_once():
    with pytest.raises(ValueError, match="df_epoch"):
        nf.marginal([3, 4], -1)
    with pytest.raises(ValueError, match=r"\(2,\).*\(3,\)"):
        nf.marginal([3, 4], [5, 6, 7])
    with pytest.raises(TypeError, match="N"):
        nf.marginal(["3", "4"])


def test_no_array_is_made_but_the_result():
    law, x = nf.marginal(np.linspace(2, 9, 500, dtype=np.float32), 7), np.ones((400, 1), int)
    out = np.empty((400, 500))
    tracemalloc.start()
    law.cdf(x, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 20
