"""The law of an intensity: any real dim, a scale, and arrays on each of the planner's routes."""

import math
import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference.tables import Law, log_error, read
from scipy import special, stats

import nonstat_fast as nf

INF = math.inf
OF_VALUES = ["logpdf", "pdf", "cdf", "sf", "logcdf", "logsf"]
each_route = pytest.mark.parametrize("rows", [1, 50, 100, 17_000])


@pytest.mark.parametrize("rows", [0, 1, 50, 100])
def test_against_arbitrary_precision(rows):
    for row in read("magnitude")[:: 1 if rows < 2 else 3]:
        shapes, q = Law.from_row(row).keywords(), float(row["q"])
        if rows:  # a second law keeps it from becoming a Model
            shapes["N"] = [shapes["N"], 1.0]
        law = nf.radial(float(row["dim"]), **shapes, scale=4)
        x = 4 * q * np.linspace(1, 2, rows or 1)[:, None]
        for name in ("logpdf", "logcdf", "logsf"):
            found = getattr(law, name)(x)[0, 0] + math.log(4) * (name == "logpdf")
            assert log_error(found, row[name]) < 2e-12, (name, row)
        lower, upper = float(row["logcdf"]), float(row["logsf"])
        if min(lower, upper) > -690:
            found = (law.ppf if lower < upper else law.isf)(0 * x + math.exp(min(lower, upper)))
            assert found[0, 0] == pytest.approx(4 * q, rel=1e-10), row


@each_route
@pytest.mark.parametrize("name", [*OF_VALUES, "ppf", "isf"])
@pytest.mark.parametrize("scales", [(), (4,), (-1, 1)])
def test_without_fluctuation_it_is_fishers_f(rows, name, scales):
    rng = np.random.default_rng(rows)
    dim, df = np.array([0.3, 2, 8.8, 700]), np.array([1.5, 7, 30, 9])
    scale = rng.uniform(0.5, 3, [rows if n < 0 else n for n in scales])
    x = (
        rng.uniform(0, 1, (rows, 4))
        if name in ("ppf", "isf")
        else dim * rng.gamma(4, 0.5, (rows, 4))
    )
    found = getattr(nf.radial(dim, INF, df, m=df, scale=scale), name)(x)
    expected = getattr(stats.f(dim, df, scale=dim * scale), name)(x)
    assert_allclose(found, expected, rtol=2e-10, atol=2e-12 * name.startswith("log"))


@each_route
@pytest.mark.parametrize("spectrum", [None, [1.0, 1.0]])
def test_the_ends_of_the_support(rows, spectrum):
    dim, N = np.array([1.9, 2, 2, 2.2, 2.2, 9, 9]), np.array([5, 5, 2, 5, 2, 2, 1.9])
    law = nf.radial(dim, N, scale=3, spectrum=spectrum)
    # A factor of shape 1 has the density 1 at 0, and the other adds the mean of its inverse.
    at_zero = [INF, 5 / 3 / 6, INF, 0, 1 / 0.2 / 3, 1 / 7 / 3, INF]
    for x, pdf, cdf in ((0, at_zero, 0), (-1, 0, 0), (INF, 0, 1), (np.nan, np.nan, np.nan)):
        points = np.r_[x, np.linspace(1, 2, min(rows, 200) - 1)][:, None]
        assert_allclose(law.pdf(points)[0], pdf, rtol=1e-13)
        assert_array_equal(law.cdf(points)[0], cdf)
    assert_array_equal(law.ppf([[0], [1], [2]]), np.broadcast_to([[0], [INF], [np.nan]], (3, 7)))


def test_the_density_at_zero_with_memory():
    # Q is the mean of 0.5 and 1.5 times chi2(1), whose density at 0 is 1 / sqrt(0.75).
    found = nf.Model(2, D=[0.5, 1.5]).radial(2.1).pdf(0.0)
    assert found == pytest.approx(1 / math.sqrt(0.75) / 0.1, rel=1e-11)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.floats(-2, 4).map(lambda e: 10**e),
    st.floats(-0.5, 3).map(lambda e: 10**e),
    st.floats(-250, 250).map(lambda e: 10**e),
    st.floats(-3, 1.5).map(lambda e: 10**e),
)
def test_dim_and_N_can_change_places_at_any_scale(dim, N, scale, ratio):
    one, other = nf.radial([dim], N, 7, scale=scale / dim), nf.radial(N, dim, 7, scale=scale / N)
    for name in ("logpdf", "logcdf", "logsf"):
        x = ratio * scale
        assert log_error(getattr(one, name)(x)[0], getattr(other, name)(x)) < 1e-11


def test_moments_and_draws():
    dim, N, scale = np.array([0.05, 2, 8.8]), np.array([9, 0.7, 4]), np.array([2, 3, 1e-3])
    law = nf.radial(dim, N, 12, scale=scale)
    second = scale**2 * dim * (dim + 2) * (1 + 2 / N) * 10 / 8
    assert_allclose([law.mean(), law.moment(2)], [scale * dim, second], rtol=1e-14)
    assert_allclose([law.var(), law.std() ** 2], [second - (scale * dim) ** 2] * 2, rtol=1e-13)
    assert_array_equal(law.moment(6), INF)
    assert nf.Model(4, 12).radial(8.8, 1e-3).moment(2) == pytest.approx(second[2], rel=1e-14)
    for own in (law, nf.Model(4).radial(8.8, scale), nf.radial(dim, 3, spectrum=[1, 3])):
        for levels in own.cdf(own.rvs((20_000, 3), 5)).T:
            assert stats.kstest(levels, "uniform").pvalue > 1e-3


def test_containers_pickles_and_reprs():
    model, scale = nf.Model(INF), pd.Series([1.0, 2.0], ["a", "b"])
    x = pd.DataFrame([[1.0, 2.0], [3.0, 4.0]], columns=scale.index)
    expected = special.gammaincc(4.4, x / (2 * scale))
    for law in (model.radial(8.8, scale), model.radial([8.8] * 2, scale)):
        assert isinstance(law, nf.Radial) and pickle.loads(pickle.dumps(law)) == law
        pd.testing.assert_frame_equal(law.sf(x), expected, rtol=1e-12)
    lazy = model.radial(8.8, da.from_array(scale.values, 1)).sf(x.values)
    assert_allclose(lazy.compute(), expected, rtol=1e-12)
    assert repr(model.radial(3.0)) == "Model(N=inf).radial(3)"
    assert repr(nf.radial(8.8, INF, scale=2)) == "Model(N=inf).radial(8.8, scale=2.0)"
    assert repr(nf.radial([2, 3], 4)).startswith("radial(dim=<array of shape (2,)>, N=4.0")


@each_route
def test_an_entry_outside_the_domain_gives_nan_and_a_number_is_refused(rows):
    with pytest.warns(RuntimeWarning, match="dim must be from 0.01"):
        found = nf.radial([2, 0.005], INF).logpdf(np.ones((rows, 1)))
    assert_allclose(found[0], [-0.5 - math.log(2), np.nan])
    for bad in ({"dim": 0.005}, {"dim": math.nan}, {"scale": 0}):
        for N in (3, [3, 4]):
            with pytest.raises(ValueError, match=next(iter(bad))):
                nf.radial(**{"dim": 2, "N": N, **bad})
