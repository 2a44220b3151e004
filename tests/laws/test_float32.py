"""The log density's own table for float32."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import nonstat_fast as nf

INF = math.inf
TOLERANCE = 2.4e-7


def error(found, expected):
    assert found.dtype == np.float32
    with np.errstate(over="ignore", invalid="ignore"):
        same = found == expected.astype(np.float32)  # as infinities are
        return np.where(same, 0, np.abs(found - expected) / np.maximum(1, np.abs(expected))).max()


def all_sizes(source, n):
    """Finite floats from random bits, and as many from the bulk."""
    bits = source.integers(0, 2**32, n, dtype=np.uint32).view(np.float32)
    return np.append(bits[np.isfinite(bits)], source.standard_t(3, n).astype(np.float32))


def test_against_closed_forms():
    x = all_sizes(np.random.default_rng(0), 20_000)
    wide = x.astype(float)
    assert error(nf.logpdf(x, INF, 3, m=3), stats.t.logpdf(wide, 3)) < TOLERANCE
    assert error(nf.logpdf(x, 2, scale=2**0.5), -np.abs(wide) - math.log(2)) < TOLERANCE
    assert error(nf.logpdf(x, INF, loc=0.1), stats.norm.logpdf(wide, 0.1)) < TOLERANCE


@pytest.mark.parametrize("seed", range(20))
def test_any_law_agrees_with_its_doubles(seed):
    source = np.random.default_rng(seed)
    N, a, b = np.where(source.random(3) < 0.3, INF, np.exp(source.uniform(-2, 6, 3)))
    scale = math.exp(source.choice([2, 30]) * source.normal())
    loc = source.choice([0, 0.3, 1e3]) * scale
    spectrum = None if seed % 5 else [0.2, 1.8]
    law = nf.Model(N, a, b, m=a, M=b, spectrum=spectrum).marginal(loc, scale)
    with np.errstate(over="ignore"):
        x = np.append(all_sizes(source, 2000), np.float32(loc + scale * source.normal(size=4000)))
    assert error(law.logpdf(x), law.logpdf(x.astype(float))) < TOLERANCE


def test_special_values():
    x = np.array([0, -0.0, INF, -INF, np.nan], np.float32)
    assert_array_equal(nf.Model(0.5).marginal().logpdf(x), [INF, INF, -INF, -INF, np.nan])


def test_a_value_ignores_its_neighbours_and_the_layout():
    x = all_sizes(np.random.default_rng(1), 5000)
    whole = nf.Model(5, 10, 6).marginal(0.1, 2).logpdf(x)
    law = nf.Model(5, 10, 6).marginal(0.1, 2)
    assert_array_equal([law.logpdf(value) for value in x[::500]], whole[::500])
    assert_array_equal(law.logpdf(x[::-7]), whole[::-7])
    assert_array_equal(law.logpdf(x, out=x), whole)
