"""The lattice for a law at each point, for a law in each column, and with a spectrum."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference.tables import log_error

import nonstat_fast as nf

INF = math.inf
QUICK = settings(max_examples=60, deadline=None, derandomize=True)


def logarithmic(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


SHAPES = st.one_of(logarithmic(0.3, 30), logarithmic(30, 1e12), st.just(INF))


def each(N, first, second, size, dim=None):
    """With shapes that do not repeat, so that each point has a law of its own."""
    N = np.resize([N, 7.0], 2 * size)
    options = {"df_epoch": first, "df_ensemble": second, "m": first, "M": second}
    law = nf.marginal(N, **options) if dim is None else nf.radial(dim, N, **options)
    return lambda method, x: getattr(law, method)(np.repeat(x, 2))[::2]


def log_tails(N, first, second, dim, q):
    """Both tails of q, from the Meijer G-function of a product of gamma variables."""
    with mp.workdps(60):
        above = [mp.mpf(shape) / 2 for shape in (dim, N) if shape < INF]
        below = [mp.mpf(shape) / 2 for shape in (first, second) if shape < INF]
        z = mp.mpf(q) / dim * mp.fprod(above) / mp.fprod(below)
        constant = mp.fprod(map(mp.gamma, above + below))
        poles = [1 - shape for shape in below]
        # Whichever series converges; there are digits to spare for the complement.
        if (len(above), 1) > (len(below), z):
            lower = mp.meijerg([[*poles, 1], []], [above, [0]], z, series=1) / constant
            upper = 1 - lower
        else:
            upper = mp.meijerg([poles, [1]], [[*above, 0], []], z, series=2) / constant
            lower = 1 - upper
        return float(mp.log(lower)), float(mp.log(upper))


@QUICK
@given(SHAPES, SHAPES, SHAPES, logarithmic(1e-6, 1e4))
def test_the_density_is_that_of_gauss_kronrod(N, first, second, x):
    exact = nf.Model(N, first, second, m=first, M=second).log_generator(x * x, 1, "exact")
    assert log_error(each(N, first, second, 1)("logpdf", [x])[0], exact) <= 3e-13


@pytest.mark.parametrize(
    ("N", "first", "second", "dim"),
    [
        (4.3, 9.1, 5.7, 1),
        (4.3, 9.1, 5.7, 17.9),
        (0.7, 3.3, INF, 1),
        (61.1, INF, INF, 2.9),
        (INF, 7.7, INF, 0.3),
        (0.013, 0.11, 0.017, 1),
        (2.7, 0.009, 0.005, 90.1),
    ],
)
def test_both_tails_and_their_quantiles(N, first, second, dim):
    q = dim * np.array([1e-9, 0.02, 0.6, 3.1, 40])
    lower, upper = np.transpose([log_tails(N, first, second, dim, own) for own in q])
    law = each(N, first, second, len(q), dim)
    assert_allclose(law("logcdf", q), lower, rtol=1e-12, atol=1e-12)
    assert_allclose(law("logsf", q), upper, rtol=1e-12, atol=1e-12)
    found = np.where(lower < upper, law("ppf", np.exp(lower)), law("isf", np.exp(upper)))
    assert_allclose(found, q, rtol=1e-10 if min(N, second) > 0.05 else 1e-9)


@pytest.mark.parametrize(
    ("N", "first", "second", "q"),
    [
        (4.3, 3.1, 3.13, 1e200),  # two poles that both still count
        (4.3, 9.1, 5.7, 1e300),
        (1.03, 9.1, 5.7, 1e-250),
        (0.007, 0.8, 0.4, 1e-280),
    ],
)
def test_tails_beyond_the_range_of_the_lattice(N, first, second, q):
    law = each(N, first, second, 1, dim=1)
    lower, upper = log_tails(N, first, second, 1, q)
    assert log_error(law("logcdf", [q])[0], lower) <= 1e-12
    assert log_error(law("logsf", [q])[0], upper) <= 1e-12


@QUICK
@given(SHAPES, SHAPES, SHAPES, logarithmic(0.3, 3000), logarithmic(1e-100, 0.5))
def test_a_quantile_inverts_its_tail(N, first, second, dim, p):
    law = each(N, first, second, 1, dim)
    for quantile, tail in (("ppf", "logcdf"), ("isf", "logsf")):
        q = law(quantile, [p])
        if 1e-300 < q[0] < INF:
            assert law(tail, q)[0] == pytest.approx(math.log(p), rel=1e-10)


@QUICK
@given(SHAPES, SHAPES, SHAPES, st.sampled_from([None, 0.4, 6.0]), st.integers(0, 1000))
def test_a_column_gets_what_its_points_get_alone(N, first, second, dim, seed):
    x = np.random.default_rng(seed).standard_t(3, 60)
    x = x if dim is None else dim * x * x
    x[:2] = 0, np.nan
    options = {"df_epoch": first, "df_ensemble": second, "m": first, "M": second}
    law = nf.marginal([N, 7], **options) if dim is None else nf.radial(dim, [N, 7], **options)
    for method in ("logcdf", "logsf"):
        alone = each(N, first, second, len(x), dim)(method, x)
        assert_allclose(getattr(law, method)(x[:, None])[:, 0], alone, rtol=2e-12, atol=2e-12)


def test_a_point_does_not_depend_on_its_neighbours():
    source = np.random.default_rng(0)
    shapes = np.exp(source.uniform(np.log(2.1), [[3], [14], [14]], (3, 37)))
    p, order = source.random(37) ** 8, source.permutation(37)
    for method in ("logpdf", "cdf", "isf"):
        shuffled = getattr(nf.marginal(*shapes[:, order]), method)(p[order])
        assert_array_equal(shuffled, getattr(nf.marginal(*shapes), method)(p)[order])


@pytest.mark.parametrize("df", [INF, 5.3])
def test_tails_with_a_spectrum(df):
    # At N = 4 each of two eigenvalues gives an exponential variable, so the law is a difference of
    # two laws with N = 2.
    low, high = 0.4, 1.6
    x = np.array([1e-3, 0.2, 1, 2.6, 9, 30])

    def tail(y):
        parts = [
            own * mp.exp(log_tails(2, df, INF, 1, y * y / (own / 2))[1]) for own in (low, high)
        ]
        return float((parts[1] - parts[0]) / (high - low) / 2)

    law, want = nf.Model(4, df, m=df, spectrum=[low, high]).marginal(), list(map(tail, x))
    assert_allclose(law.sf(x), want, rtol=1e-11)
    assert_allclose(law.isf(want), x, rtol=1e-10)
