"""Moments over the whole range of doubles, against gamma functions in arbitrary precision."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nonstat_fast as nf


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


def of_variance(model, k):
    """E[S^k]. With two eigenvalues Q is a sum of two gamma variables."""
    N = mp.mpf(model.N)
    first, second = (mp.mpf(y) for y in (model.spectrum if model.spectrum is not None else (1, 1)))
    parts = [mp.rf(N / 4, j) * (2 / N) ** j for j in range(k + 1)]
    moment = mp.fsum(
        mp.binomial(k, j) * first**j * second ** (k - j) * parts[j] * parts[k - j]
        for j in range(k + 1)
    )
    for df, m in (model.df_epoch, model.m), (model.df_ensemble, model.M):
        moment *= (mp.mpf(m) / 2) ** k / mp.rf(mp.mpf(df) / 2 - k, k)
    return moment


def near(want):
    return pytest.approx(float(want), rel=1e-13, abs=1e-320)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    N=decades(-2, 6),
    dfs=st.tuples(decades(1.4, 6), decades(1.4, 6)),
    m=decades(-280, 280),
    spectrum=st.none() | st.tuples(decades(-20, 20), decades(-20, 20)),
    scale=decades(-10, 10),
    loc=st.floats(-1e3, 1e3),
    order=st.integers(0, 12),
)
def test_moments(N, dfs, m, spectrum, scale, loc, order):
    model, scale = nf.Model(N, *dfs, m=m, M=m, spectrum=spectrum), scale / m
    with mp.workdps(40):
        want = mp.fsum(
            mp.binomial(order, 2 * j)
            * mp.mpf(loc) ** (order - 2 * j)
            * mp.mpf(scale) ** (2 * j)
            * mp.fac2(2 * j - 1)
            * of_variance(model, j)
            for j in range(order // 2 + 1)
        )
        mean = of_variance(model, 1)
        deviation = mp.sqrt(mean) * scale
        radial = mp.sqrt(15 * of_variance(model, 2) - 9 * mean**2)
    for law in model.marginal(loc, scale), model.marginal([loc], scale):
        assert law.moment(order) == near(want)
        assert law.std() == near(deviation) and law.var() == near(deviation**2)
    assert model.radial(3).std() == near(radial) and model.radial(3).mean() == near(3 * mean)
    assert model.joint([[scale]]).cov()[0, 0] == near(mean * scale)


def test_a_shortfall_whose_standard_value_is_out_of_range():
    """A Gaussian's is the density at its quantile over the tail's probability."""
    model = nf.Model(math.inf, 1e30, 1e30, m=1e-300, M=1e-300)  # its deviation is 1e-330
    want = 2 / math.sqrt(2 * math.pi) * 1e-30
    for scale in 1e300, np.array([1e300]):
        assert model.marginal(0, scale).expected_shortfall(0.5) == pytest.approx(want, 1e-10, 0)
