"""Rows of the joint law by every route, and draws at the ends of the range of doubles."""

import math

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

inf = math.inf
STUDENT = nf.Model(inf, 5, m=5)
C = np.array([[1.0, 0.6, -0.2], [0.6, 4.0, 0.5], [-0.2, 0.5, 0.5]])
NAMES = ["a", "b", "c"]
LARGEST = np.finfo(float).max


def random_law(K, count, seed=0):
    source = np.random.default_rng(seed)
    matrix = np.atleast_2d(np.cov(source.standard_normal((K, 2 * K + 3))))
    return matrix, source.standard_normal(K), source.standard_normal((count, K))


def check_student(matrix, mean, r):
    law, pull = STUDENT.joint(matrix, mean), np.linalg.solve(matrix, (mean - r).T).T
    q = np.sum((mean - r) * pull, axis=1)
    assert_allclose(law.mahalanobis(r), q, rtol=1e-12)
    assert_allclose(law.logpdf(r), stats.multivariate_t(mean, matrix, 5).logpdf(r), rtol=1e-12)
    want = pull * (5 + len(mean)) / (5 + q[:, None])
    assert_allclose(law.grad_logpdf(r), want, rtol=1e-10, atol=1e-12)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 40), st.integers(1, 700), st.integers(0, 1000))
def test_any_size_of_table(K, count, seed):
    check_student(*random_law(K, count, seed))


@pytest.mark.parametrize("count", [3, 500])
def test_many_positions(count):
    check_student(*random_law(301, count))


@pytest.mark.parametrize("K", [2, 7, 301])
def test_extreme_rows_among_ordinary_ones(K):
    matrix, _, r = random_law(K, 70)
    law, unit = STUDENT.joint(matrix), r[0]
    pull = np.linalg.solve(matrix, unit)
    ordinary = law.logpdf(r), law.grad_logpdf(r)
    r[33:38] = unit * 1e250, unit * 1e-250, 0 * unit, unit, unit
    r[36, 1], r[37, 0] = inf, np.nan
    log, gradient = law.logpdf(r), law.grad_logpdf(r)
    centre = stats.multivariate_t(shape=matrix, df=5).logpdf(0 * unit)
    far = centre - (5 + K) / 2 * (math.log(unit @ pull / 5) + 500 * math.log(10))
    assert_allclose(log[33:38], [far, centre, centre, -inf, np.nan], rtol=1e-12)
    assert_allclose(gradient[33], -(5 + K) * pull / (unit @ pull) / 1e250, rtol=1e-9)
    assert_allclose(gradient[34], -(5 + K) / 5 * pull * 1e-250, rtol=1e-9)
    assert_array_equal(gradient[35:38], np.outer([0, np.nan, np.nan], np.ones(K)))
    for now, before in zip((log, gradient), ordinary, strict=True):
        assert_array_equal(np.delete(now, np.s_[33:38], 0), np.delete(before, np.s_[33:38], 0))


def test_a_difference_from_the_mean_that_overflows():
    law = STUDENT.joint([[1e308]], -1.5e308)
    assert law.mahalanobis([-0.5e308]) == pytest.approx(1e308, rel=1e-14)
    assert law.logpdf([1.5e308]) == pytest.approx(
        stats.t(5).logpdf(3e100) - (6 * 54 + 154) * math.log(10), rel=1e-13
    )


@pytest.mark.parametrize("method", ["logpdf", "pdf", "grad_logpdf", "mahalanobis"])
def test_bits_depend_on_neither_layout_nor_batch_nor_threads(method):
    matrix, mean, r = random_law(6, 40_000)
    r = r.astype("f4").astype("f8")
    f = getattr(nf.Model(4, 7, 9).joint(matrix, mean), method)
    with threadpool_limits(1, "openmp"):
        want = f(r)
    with threadpool_limits(3, "openmp"):
        assert_array_equal(f(r[::-1])[::-1], want)
    r, want = r[:100], want[:100]
    unaligned = np.frombuffer(b"\0" + r.tobytes(), offset=1).reshape(r.shape)
    for same in (np.asfortranarray(r), r.repeat(2, 1)[:, ::2], r.astype(">f8"), unaligned):
        assert_array_equal(f(same), want)
    assert_array_equal([f(row) for row in r], want)
    assert_array_equal(f(r.astype("f4")), want.astype("f4"), strict=True)


def refuse(block):
    assert not len(block), "computed too early"
    return block


@pytest.mark.parametrize("method", ["logpdf", "grad_logpdf", "cf"])
@pytest.mark.parametrize("K", [1, 3])
def test_dask_stays_lazy(method, K):
    matrix, mean, r = random_law(K, 10)
    f, r = getattr(STUDENT.joint(matrix, mean), method), r.squeeze().astype("f4")
    chunked = da.from_array(r, chunks=2)
    for wrap in (lambda x: x, xr.DataArray):
        f(wrap(chunked.map_blocks(refuse, meta=r[:0])))
        assert_array_equal(np.asarray(f(wrap(chunked)).compute()), f(r), strict=True)


@pytest.mark.parametrize("method", ["logpdf", "grad_logpdf"])
def test_a_dask_frame_stays_lazy(method):
    dd = pytest.importorskip("dask.dataframe")
    f = getattr(STUDENT.joint(pd.DataFrame(C, NAMES, NAMES)), method)
    frame = pd.DataFrame(random_law(3, 10)[2], columns=NAMES)
    chunked = dd.from_pandas(frame[NAMES[::-1]], npartitions=3)
    f(chunked.map_partitions(refuse, meta=frame[NAMES[::-1]][:0]))
    assert f(chunked).compute().equals(f(frame))


def test_other_libraries_are_matched_by_label():
    law, r = STUDENT.joint(pd.DataFrame(C, NAMES, NAMES)), random_law(3, 4)[2]
    want = stats.multivariate_t(shape=C, df=5).logpdf(r)
    table = xr.DataArray(r[:, ::-1], dims=("t", "k"), coords={"k": NAMES[::-1]})
    assert_allclose(law.logpdf(table), want, rtol=1e-12)
    assert law.portfolio(xr.DataArray([1, 0, 0], {"k": ["b", "c", "a"]})).scale == pytest.approx(2)
    polars = pytest.importorskip("polars")
    assert_allclose(law.logpdf(polars.DataFrame(table.values, NAMES[::-1])), want, rtol=1e-12)


def beyond(x, df, m):
    """P(|sqrt(m / chi2(df)) g| > x) for a huge x, from the density of chi2 near 0."""
    h = df / 2
    return (
        math.exp(h * (math.log(m) - 2 * math.log(x)))
        * special.gamma(h + 0.5)
        / (special.gamma(h + 1) * math.sqrt(math.pi))
    )


@pytest.mark.parametrize("scale", [1, 1e-100])
@pytest.mark.parametrize(
    "draw",
    [
        lambda C: nf.Model(inf, 0.004, m=1).joint(C).rvs(40_000, 0),
        lambda C: nf.Model(3, df_ensemble=0.004, M=1).ensemble(C).rvs(40_000, 0)[:, :, 1],
        lambda C: nf.Model(inf, 0.004, m=1).simulate(C, 4000, 10, 0),
        lambda C: nf.Model(inf, df_ensemble=0.004, M=1).simulate(C, 40_000, 1, 0),
        lambda C: nf.Model(9, df_ensemble=0.004, M=1).simulate(C, 40_000, 1, 0),
    ],
)
def test_draws_overflow_only_where_the_true_value_does(draw, scale):
    r = np.abs(draw(np.array([[1, 0.5], [0.5, 1]]) * scale**2))
    assert not np.isnan(r).any()
    for x in (1e100, 1e200, LARGEST):
        want = beyond(x, 0.004, scale**2)
        assert_allclose((r > x).mean(axis=0), want, atol=4 * math.sqrt(want / len(r)))


def test_draws_underflow_only_where_the_true_value_does():
    model = nf.Model(0.004)
    r = model.joint(np.eye(2)).rvs(40_000, 0)[:, 0]
    for x in (1e-200, 1e-300):
        want = 1 - 2 * model.marginal().sf(x)
        assert (np.abs(r) < x).mean() == pytest.approx(want, abs=4 * math.sqrt(want / len(r)))


@pytest.mark.parametrize("size", [1, 1e200])
def test_conditional_draws_of_student(size):
    value = 3.0 * size
    r = STUDENT.joint(C).conditional({1: value}).rvs((100, 200), random_state=0)
    slope = C[[0, 2], 1] / C[1, 1]
    rest = C[::2, ::2] - np.outer(slope, slope) * C[1, 1]
    standard = (r.reshape(-1, 2) - slope * value) / math.hypot(5**0.5, value / 2) * math.sqrt(6)
    q = np.sum(standard * np.linalg.solve(rest, standard.T).T, axis=1)
    assert r.shape == (100, 200, 2)
    assert stats.kstest(q / 2, stats.f(2, 6).cdf).pvalue > 1e-3
    assert stats.kstest(standard[:, 1], stats.t(6, scale=rest[1, 1] ** 0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "model", [nf.Model(inf), nf.Model(1.5), nf.Model(4, 12, 9, D=[0.2, 0.5, 1, 4])], ids=repr
)
def test_conditional_draws_follow_the_density(model):
    law = model.joint(C, [0.5, -1, 0]).conditional({2: -2.0, 0: 1.5})
    u, step = np.linspace(-7, 7, 20_001, retstep=True)
    cdf = np.cumsum(law.pdf(np.sinh(u)) * np.cosh(u) * step)
    draws = np.arcsinh(law.rvs(20_000, random_state=0)[:, 0])
    assert stats.kstest(draws, lambda x: np.interp(x, u + step / 2, cdf)).pvalue > 1e-3
    assert law.rvs(random_state=0).shape == (1,)
