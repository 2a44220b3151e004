"""U, 2F1 and 1F1 at parameters of either sign: polynomials, poles, ends and identities."""

import math
import warnings
from fractions import Fraction

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.errors import special_arguments
from reference.tables import log_error, read
from scipy import special as peer

from nonstat_fast import special

INF = math.inf


def value_of(name, *arguments):
    log_abs, sign = getattr(special, f"log_{name}")(*arguments, return_sign=True)
    return sign * np.exp(log_abs)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("hyp2f1", (2, 3, 1.5, -0.1)),
        ("hyp2f1", (1, 1, 3, 1)),
        ("hyp2f1", (-2, 5, 1.5, 1)),
        ("hyp2f1", (4, -3.5, 2, 1)),
        ("hyp2f1", (-1.3, -2.4, -0.7, 1)),
        ("hyp2f1", (-2, 3, 1.5, 2)),
        ("hyp2f1", (-2, 3, -3, 0.5)),
        ("hyp2f1", (2, -2, -2, 0.5)),
        ("hyp2f1", (-5, -2, -3, -40)),
        ("hyp2f1", (-3, 3, -2, 0.5)),
        ("hyp2f1", (1, 3, -2, 0.5)),
        ("hyp2f1", (1, 3, -2, 0)),
        ("hyp2f1", (0, 3, -2, 0.5)),
        ("hyp2f1", (1, 2, 3, 1)),
        ("hyp2f1", (1, 2, 2.5, 1)),
        ("hyp2f1", (-1, 2, 1, 0.5)),
        ("hyp2f1", (-3, 2, 1, 1)),
        ("hyp1f1", (-2, -2, 0.5)),
        ("hyp1f1", (-2, -3, -17.5)),
        ("hyp1f1", (-3, -2, 0.5)),
        ("hyp1f1", (1, -2, -0.5)),
        ("hyp1f1", (1, 0, 0)),
        ("hyp1f1", (-1, -2, -2)),
        ("hyp1f1", (-1.5, -1.5, 3)),
        ("hyperu", (0, 1, 2)),
        ("hyperu", (-1, 3, 3)),
        ("hyperu", (-3, -7, 2)),
        ("hyperu", (-2.5, -1.5, 2)),
        ("hyperu", (-2, 0.5, 0)),
        ("hyperu", (-1.5, 0.5, 0)),
        ("hyperu", (-1.3, 0.5, 0)),
        ("hyperu", (-1.5, 2, 0)),
        ("hyperu", (-2, 1, INF)),
    ],
)
def test_polynomials_zeros_and_poles_are_as_in_scipy(name, arguments):
    expected = getattr(peer, name)(*arguments)
    assert_allclose(value_of(name, *arguments), expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize("x", [-30, -0.6, 0.4, 0.997, 1 - 2**-30])
def test_polynomials_at_a_whole_c_against_exact_fractions(x):
    rng = np.random.default_rng(0)
    for c in [*range(-8, 0), -40, -89] * 8:
        a, b = int(rng.integers(c, 0)), int(rng.integers(c - 3, 4)) / rng.choice([1, 1, 2])
        term = total = Fraction(1)
        for k in range(-a):
            total += (term := term * (a + k) * Fraction(b + k) * Fraction(x) / ((c + k) * (k + 1)))
        log_abs, sign = special.log_hyp2f1(b, a, c, x, return_sign=True)
        assert sign == (total > 0) - (total < 0), (a, b, c)
        if total:
            assert (
                log_error(log_abs, math.log(abs(total.numerator)) - math.log(total.denominator))
                < 1e-10
            )


def test_u_at_a_tiny_x():
    assert value_of("hyperu", -1.5, -1.5, 1e-150) == pytest.approx(math.gamma(2.5), rel=1e-12)


def test_limits_keep_their_sign():
    assert value_of("hyp2f1", -0.5, 3, 1.5, 1) == -INF  # Gamma(a) is negative
    assert value_of("hyperu", -0.5, 2, 0) == -INF
    assert value_of("hyperu", -3, 2, 0) == pytest.approx(-2 * 3 * 4)


@pytest.mark.parametrize("name", ["hyperu", "hyp2f1", "hyp1f1"])
def test_a_value_does_not_depend_on_its_neighbours(name):
    points = np.array([special_arguments(r) for r in read("signed") if r["function"] == name])
    function = getattr(special, f"log_{name}")
    together = np.transpose(function(*points.T, return_sign=True))
    assert_array_equal(together, [function(*point, return_sign=True) for point in points.tolist()])


def assert_cancels(*terms):
    assert np.max(np.abs(sum(terms)) / sum(map(np.abs, terms))) < 1e-10


@pytest.mark.parametrize("most", [5, 40])
def test_contiguous_relations(most):
    rng = np.random.default_rng(most)
    a, b, c = np.round(rng.uniform(-most, most, (3, 1500)) * 2**20) / 2**20  # so a + 1 is exact
    z = np.exp(rng.uniform(-4, 4, a.size))
    u = [value_of("hyperu", a + step, b, z) for step in (-1, 0, 1)]
    assert_cancels(u[0], (b - 2 * a - z) * u[1], a * (a - b + 1) * u[2])
    for x in (z, -z):
        m = [value_of("hyp1f1", a + step, b, x) for step in (-1, 0, 1)]
        assert_cancels((b - a) * m[0], (2 * a - b + x) * m[1], -a * m[2])
    f = [value_of("hyp2f1", a + step, b, c, x := 1 - z) for step in (-1, 0, 1)]
    assert_cancels((c - a) * f[0], (2 * a - c + (b - a) * x) * f[1], a * (x - 1) * f[2])


@pytest.mark.parametrize(
    "arguments", [(-6e-235, -45.5, -4.5, -1e61), (-8e-210, 2.75, -26.3, 1 - 2e-13)]
)
def test_a_tiny_parameter_is_not_lost_beside_a_large_one(arguments):
    with mp.workdps(400):
        expected = float(mp.log(abs(mp.hyp2f1(*arguments))))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it may decline
        found = special.log_hyp2f1(*arguments, return_sign=True)[0]
    assert math.isnan(found) or log_error(found, expected) < 1e-10


def test_a_negative_value_needs_return_sign():
    with pytest.warns(RuntimeWarning, match="1 point.* negative; pass return_sign=True"):
        assert_allclose(special.log_hyperu(-1, 3, [2.0, 5.0]), [np.nan, math.log(2)])
    out = np.empty(2), np.empty(2)
    assert special.log_hyp2f1(-1, 4, 1, [0.5, -0.5], out, return_sign=True) is out
    assert_allclose(out, [[0, math.log(3)], [-1, 1]], atol=1e-15)
    log_abs, sign = special.log_hyperu(-1, 3, pd.Series([2.0], ["a"]), return_sign=True)
    assert (log_abs["a"], sign["a"]) == (pytest.approx(0, abs=1e-14), -1)


def test_what_cannot_be_vouched_for_is_nan():
    with pytest.warns(RuntimeWarning, match="cannot reach its tolerance"):
        assert math.isnan(special.log_hyp2f1(-9e5, 9e5 + 0.5, 1.5, 0.5, return_sign=True)[0])


def test_a_table_across_a_zero():
    x = np.linspace(0.01, 9, 20_000)
    with pytest.warns(RuntimeWarning, match="negative"):
        found = special.tabulate("log_hyperu", -1, 3)(x)
    assert_allclose(found[x > 3], np.log(x[x > 3] - 3), atol=1e-10)
    assert np.isnan(found[x < 3]).all()
