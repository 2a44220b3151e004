"""The special functions at the corners of their domains, and outside them."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.tables import log_error
from scipy import special

from nonstat_fast.special import log_hyp1f1, log_hyp2f1, log_hyperu, log_kv

inf = math.inf


@pytest.fixture(autouse=True)
def sixty_digits():
    with mp.workdps(60):
        yield


@pytest.mark.parametrize(
    ("v", "x"),
    [(0, 5e-324), (0.25, 1.1e6), (1e6, 6.6e5), (1.1e6, 7.29e5), (-3e9, 1e-300), (1e15, 1e16)],
)
def test_kv(v, x):
    if abs(v) < 1:
        want = mp.log(mp.besselk(v, x))
    else:  # the integral of exp(v y - x cosh y) / 2, round its peak
        mode, width = mp.asinh(mp.mpf(v) / x), 1 / mp.sqrt(mp.hypot(v, x))
        values = [
            v * y - x * mp.cosh(y) for y in mp.linspace(mode - 12 * width, mode + 12 * width, 49)
        ]
        want = mp.log(mp.fsum(map(mp.exp, values)) * width / 4)
    assert log_error(log_kv(v, x), want) <= 1e-12


@pytest.mark.parametrize(
    "arguments",
    [
        (8.3719e-13, 3.9506, 0.010179),
        (1.2192e-9, 1.42085, 0.10548),
        (1e-40, 6.5, 1e-9),
        (5e-324, -3.5, 2),
        (1e-5, 1.001, 1e-300),
        (0.5, 2000.5, 1990),
        (0.5, 2000.5, 1e-3),
    ],
)
def test_hyperu_with_a_long_tail(arguments):
    assert log_error(log_hyperu(*arguments), mp.log(mp.hyperu(*arguments))) <= 1e-12


@pytest.mark.parametrize(
    "arguments",
    [
        (8.1113e-16, -88.459, 8.149542e-16, 0.010218),
        (0.00011189, -0.98106, 0.00011189013895, 4.85e-27),
        (22.287, 1113.2, 22.2888217, 0.00066926),
        (3.6617e-10, 0.021199, 3.52537e-9, -4.1147),
        (1.6091e-13, 1.25, 0.097303, 0.9999976963),
        (4.3178, -520.43, 4.3178000000000525, 0.99),
        (1, 1e6, 3, 1e-7),
        (0.75, 900.5, 2, -1e200),
    ],
)
def test_hyp2f1_with_a_long_tail(arguments):
    assert log_error(log_hyp2f1(*arguments), mp.log(mp.hyp2f1(*arguments))) <= 1e-12


@pytest.mark.parametrize(
    "arguments",
    [
        (1000, 2.5, -0.43684),
        (-8983.4, 702640, 9659.8),
        (-9999.5, 1e7, 1e5),
        (-300.25, 500, 499),
        (-300.25, 500, 1900),
        (-40 - 1e-12, 150, 600),
        (-40, 1e-300, 30),
        (450.5, 150, -700),
    ],
)
def test_hyp1f1_where_its_series_cancels(arguments):
    want = mp.hyp1f1(*arguments, maxprec=50_000, maxterms=10**6)
    got, sign = log_hyp1f1(*arguments, return_sign=True)
    assert sign == mp.sign(want)
    assert log_error(got, mp.log(abs(want))) <= 1e-11


def test_limits():
    assert log_kv(1, [0, inf]).tolist() == [inf, -inf]
    assert_allclose(log_hyperu(2, [-1, 1, 1], [0, 0, inf]), [-math.log(6), inf, -inf])
    assert log_hyp2f1([1, 1, -1], 2, 3, [0, -inf, -inf]).tolist() == [0, -inf, inf]
    assert log_hyp1f1(-1, 2, 2, return_sign=True) == (-inf, 0)


def test_broadcasting():
    a, x = np.array([[0.5], [2], [7]]), np.array([0.1, 0.9])
    assert_allclose(log_kv(a, x), np.log(special.kv(a, x)), rtol=1e-12)
    assert_allclose(log_hyperu(a, a + 1, x), -a * np.log(x), rtol=1e-12)
    assert_allclose(log_hyp2f1(a, 9, 9, x), -a * np.log1p(-x), rtol=1e-12)
    assert_allclose(log_hyp1f1(a, 3, x), np.log(special.hyp1f1(a, 3, x)), rtol=1e-12)
    with pytest.raises(ValueError, match="broadcast"):
        log_kv([1, 2, 3], x)


@pytest.mark.parametrize(
    ("function", "inside", "outside"),
    [
        (log_kv, (1, 1), [(1, -1), (inf, 1)]),
        (log_hyperu, (1, 1, 1), [(-1, 1, -1), (-1e7, 1, 1), (1, 1, -1), (1, 1e300, 1)]),
        (log_hyp2f1, (1, 1, 2, 0.5), [(1, 1, 2, 1.5), (3, 3, -2e6, -0.5), (-1.5, 3, 2, inf)]),
        (log_hyp1f1, (1, 2, 1), [(1, inf, 1), (1, -inf, 1), (1, 2, inf), (1e30, 2, 1)]),
    ],
)
def test_outside_the_domain(function, inside, outside):
    columns = np.array([inside, *outside]).T
    with pytest.warns(RuntimeWarning, match=f"{len(outside)} point.* outside") as caught:
        got = function(*columns)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(np.isnan(got), [False] + [True] * len(outside))
    assert np.isnan(function(*inside[:-1], np.nan))  # and no warning


def test_negative_hyp1f1_needs_its_sign():
    assert log_hyp1f1(-1, 2, 6, return_sign=True) == (pytest.approx(math.log(2)), -1)
    with pytest.warns(RuntimeWarning, match="return_sign=True"):
        assert np.isnan(log_hyp1f1(-1, 2, 6))
