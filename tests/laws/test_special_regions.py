"""Each special function across every border between two of its methods, against mpmath."""

import math
from functools import partial

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.tables import log_error

from nonstat_fast import special
from nonstat_fast.special import grad_log_kv, log_hyp1f1, log_hyp2f1, log_hyperu, log_kv


def besselk(v, x):
    """mpmath's own loses digits, unannounced, where x is near a large order."""
    with mp.extradps(int(min(abs(v), x) / 2)):
        return mp.besselk(v, x)


EXACT = {"kv": besselk, "hyperu": mp.hyperu, "hyp2f1": mp.hyp2f1, "hyp1f1": mp.hyp1f1}
TOLERANCE = {"kv": 5e-14, "hyperu": 5e-14, "hyp2f1": 5e-14, "hyp1f1": 2e-13}


@pytest.fixture(autouse=True)
def forty_digits():
    with mp.workdps(40):
        yield


def signed(name, *arguments):
    if name == "hyp1f1":
        return log_hyp1f1(*arguments, return_sign=True)
    log = getattr(special, f"log_{name}")(*arguments)
    return log, np.ones_like(log)


def check(name, points):
    for point, got, sign in zip(points, *signed(name, *np.array(points, float).T), strict=True):
        want = EXACT[name](*map(float, point))
        assert sign == mp.sign(want), point
        assert log_error(got, mp.log(abs(want))) <= TOLERANCE[name], point


# A point on each border, and which of its arguments crosses it.
BORDERS = {
    "Temme, trapezoid": ("kv", (0.3, 2), 1),
    "Temme, trapezoid, high order": ("kv", (24.4, 2), 1),
    "Temme's half order": ("kv", (2.5, 0.7), 0),
    "Temme's first term": ("kv", (0.51, 1e-19), 1),
    "Temme, Debye": ("kv", (25, 1e-7), 0),
    "trapezoid, Debye": ("kv", (8.8, 23.4), 1),
    "trapezoid, Debye, order 0": ("kv", (0, 25), 1),
    "Debye's steep form": ("kv", (30, 3e-99), 1),
    "U: trapezoid, asymptotic": ("hyperu", (2, 1.5, 50.5), 2),
    "U: trapezoid, asymptotic, large p": ("hyperu", (10, 41, 400), 2),
    "U: Stirling": ("hyperu", (12, 0.3, 4), 0),
    "U: quadrature, small x": ("hyperu", (2.5, 7.25, 1e-100), 2),
    "U: quadrature, tiny a": ("hyperu", (1e-100, 0.5, 2), 0),
    "Gauss, conformal": ("hyp2f1", (1.5, 2.3, 4.1, 0.5), 3),
    "Gauss, conformal, x < 0": ("hyp2f1", (1.5, -2.3, 4.1, -0.25), 3),
    "Gauss cancels": ("hyp2f1", (4, 25, 5, -0.1), 3),
    "Gauss at large c": ("hyp2f1", (0.7, 1.1, 40, 0.8), 2),
    "Gauss diverges": ("hyp2f1", (2, 2, 1024, -30), 3),
    "conformal's reflection": ("hyp2f1", (1.5, 2.5, 4, -3), 2),
    "conformal, connection": ("hyp2f1", (1.5, 2.3, 4.1, 0.9), 3),
    "conformal, connection, x < 0": ("hyp2f1", (1.5, 2.3, 4.1, -9), 3),
    "conformal, logarithmic": ("hyp2f1", (1.5, 2.5, 6, 0.9), 3),
    "conformal, logarithmic, s < 0": ("hyp2f1", (3, 4.5, 5.5, 0.9), 3),
    "connection, quadrature": ("hyp2f1", (1, 2, 3.001, 0.99999), 2),
    "logarithmic, quadrature": ("hyp2f1", (1.3, 2.3, 4, -1e6), 1),
    "large gammas": ("hyp2f1", (20.3, 29.2, 50.5, -1e4), 2),
    "integral, recurrence": ("hyp2f1", (70.5, 80, 70.5, 0.9999), 2),
    "1F1: direct, Kummer": ("hyp1f1", (0.8, 1.5, -2), 2),
    "1F1: direct, Kummer, large a": ("hyp1f1", (40, 3, -0.15), 2),
    "1F1: direct, Kummer, large b": ("hyp1f1", (1.5, 300, -150), 2),
    "1F1: short, middle": ("hyp1f1", (4.6, 1.2, -8), 2),
    "1F1: middle, long": ("hyp1f1", (-3.3, 2, 40), 2),
    "1F1: series, asymptotic": ("hyp1f1", (2.5, 3, 44), 2),
    "1F1: series, asymptotic, x < 0": ("hyp1f1", (3.5, 2.25, -58.25), 2),
    "1F1: series, scalar": ("hyp1f1", (150, 2.5, 700), 2),
    "1F1: wide series, equation": ("hyp1f1", (-26.5, 3, 40), 2),
    "1F1: series, integral": ("hyp1f1", (150, 900, -3000), 2),
}


@pytest.mark.parametrize(("name", "point", "which"), BORDERS.values(), ids=BORDERS)
def test_borders(name, point, which):
    points = np.tile(np.array(point, float), (5, 1))
    points[:, which] *= [1 - 1e-3, 1 - 1e-13, 1, 1 + 1e-13, 1 + 1e-3]
    check(name, points)


# The borders that an error bound draws have no formula, so these lines run right across them.
@pytest.mark.parametrize(
    ("name", "parameters", "x"),
    [
        ("kv", (150.3,), np.linspace(96, 103, 15)),
        ("hyperu", (0.7, 1.0), np.geomspace(1e-40, 1e4, 20)),
        ("hyperu", (0.4, 200.5), np.linspace(100, 260, 15)),
        ("hyp2f1", (2, 3, 5.0001), 1 - np.geomspace(1e-6, 1e6, 30)),
        ("hyp2f1", (1, 2 + 1e-7, 4), -np.geomspace(10, 1e12, 20)),
        ("hyp2f1", (1.5, 2.5, 5.02), 1 - np.geomspace(1e-6, 1e6, 30)),
        ("hyp2f1", (60.2, 75.5, 90), 1 - np.geomspace(1e-4, 1e4, 20)),
        ("hyp2f1", (7.5, 30, 0.4), 1 - np.geomspace(1e-12, 0.99, 20)),
        ("hyp1f1", (-12.3, 1.5), np.linspace(0.1, 150, 40)),
        ("hyp1f1", (7 + 1e-11, 2), -np.geomspace(1, 1e4, 30)),
    ],
)
def test_lines(name, parameters, x):
    check(name, [(*parameters, value) for value in x])


def draws(name, n):
    rng = np.random.default_rng(list(name.encode()))

    def spread(low, high):
        return np.exp(rng.uniform(math.log(low), math.log(high), n))

    def shape(high):  # a third are halves of integers
        return np.where(rng.random(n) < 0.3, np.ceil(2 * spread(0.1, high)) / 2, spread(0.02, high))

    a, either = shape(30), rng.choice([-1, 1], (2, n))
    return {
        "kv": (shape(200) * either[0], spread(1e-4, 300)),
        "hyperu": (a, shape(30) * either[0], spread(1e-5, 1e3)),
        "hyp2f1": (a, shape(30) * either[0], a + shape(60), 1 - spread(1e-5, 1e5)),
        "hyp1f1": (a * either[0], shape(30), spread(1e-2, 1e3) * either[1]),
    }[name]


@pytest.mark.parametrize("name", EXACT)
def test_random_points(name):
    check(name, np.transpose(draws(name, 60)))


@pytest.mark.parametrize("name", [*EXACT, "gradient"])
def test_a_value_does_not_depend_on_its_neighbours(name):
    def values(*arguments):
        return np.array(grad_log_kv(*arguments) if name == "gradient" else signed(name, *arguments))

    columns = np.array(draws("kv" if name == "gradient" else name, 1500))
    want, order = values(*columns), np.random.default_rng(0).permutation(1500)
    assert_array_equal(values(*columns[:, order]), want[:, order])
    assert_array_equal(np.transpose([values(*point) for point in columns.T.tolist()]), want)
    for i in range(5):  # what is prepared once for fixed parameters
        assert_array_equal(values(*columns[:-1, i], columns[-1])[:, i], want[:, i])


@pytest.mark.parametrize("x", [1e-300, -1e-18, 1e-18, 3e-9, -1e-7])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("hyp2f1", (1, 1, 2)),
        ("hyp2f1", (0.3, -700.5, 2)),
        ("hyp2f1", (2e3, 5e3, 9e5)),
        ("hyp1f1", (1, 2)),
        ("hyp1f1", (-800.5, 0.25)),
        ("hyp1f1", (0.01, 5e4)),
    ],
)
def test_a_tiny_logarithm_keeps_its_digits(name, parameters, x):
    with mp.workdps(400):
        want = float(mp.log(EXACT[name](*parameters, x)))
    assert_allclose(signed(name, *parameters, x)[0], want, rtol=1e-14)


def test_so_it_does_at_extreme_parameters():
    # The first term of the series is all there is.
    assert_allclose(log_hyp1f1([3, 1e-120], [1e20, 2], [-5, 1e-20]), [-1.5e-19, 5e-141], rtol=1e-14)
    assert_allclose(log_hyp2f1(1e-120, 3, 2, [1e-20, -1e-20]), [1.5e-140, -1.5e-140], rtol=1e-14)


def test_large_c():
    def integrand(a, b, c, x, root):
        t = root**5 / c
        return 5 * root ** (5 * b - 1) * (1 - t) ** (c - b - 1) * (1 - x * t) ** -a

    points = [(2.6, 0.2, 912_345, 0.004), (0.3, 4.5, 7e5, 0.999), (0.2, 3.3, 8.8e5, -4e5)]
    with mp.workdps(30):  # Euler's integral in (c t)^(1/5), as mpmath's own series are too slow
        for a, b, c, x in points:
            total = mp.quad(partial(integrand, *map(mp.mpf, (a, b, c, x))), [0, 0.5, 1, 1.5, 2, 3])
            want = mp.log(total / mp.beta(b, c - mp.mpf(b))) - b * mp.log(c)
            assert log_error(log_hyp2f1(a, b, c, x), want) <= 5e-14
    want = mp.loggamma(900_001) - mp.loggamma(900_001 + mp.mpf(0.03))
    assert log_error(log_hyperu(0.03, -900_000, 0), want) <= 1e-15


def test_any_positive_series():
    points = [
        (300, 200, 1.5, 0.8),
        (3, 3, 2, 0.5),
        (40, 900, 0.01, 1 - 1e-13),
        (2e-8, 5, 1e-8, 0.99999),
        (6, 6, 6, 0.9999),
        (2000.5, 3000, 7, 0.01),
        (-1, -1, 2, 0.5),
        (-30, -45.5, 0.5, 0.99),
        (-2.25, -2.75, 3, 0.9),
        (-200, 8, 2.5, -1e30),
    ]
    check("hyp2f1", points)


def test_hyp1f1_at_large_x():
    points = [
        (-0.75, 40, -3e5),
        (3, 5, 1e11),
        (1, 2, 1e300),
        (2.5, 0.5, -1e300),
        (-7.5, 2, 1e7),
        (-6, 1.5, 1e40),
        (9, 4, -2e5),
        (900.5, 3, -1e6),
        (-900.5, 3, 2e5),
        (2.5, 1e6, 5e5),
    ]
    check("hyp1f1", points)


def test_hyp1f1_obeys_its_recurrence_at_large_x_and_b():
    rng = np.random.default_rng(0)
    a = np.exp(rng.uniform(0.1, 9, 120)) * rng.choice([-1, 1], 120)
    b = np.round(np.exp(rng.uniform(7, 17, 120)))
    x = np.maximum(b * np.exp(rng.uniform(-2, 2, 120)), 1e5) * rng.choice([-1, 1], 120)
    # DLMF 13.3.4: M(a, b) - M(a - 1, b) - (x / b) M(a, b + 1) = 0
    logs, signs = log_hyp1f1([a, a - 1, a], [b, b, b + 1], x, return_sign=True)
    top = logs.max(axis=0)
    first, second, third = signs * np.exp(logs - top)
    residual = np.abs(first - second - x / b * third) / np.maximum(1, np.abs(x / b))
    assert (residual <= 1e-12 * np.maximum(1, np.abs(top))).all()


@pytest.mark.parametrize(
    ("v", "x"),
    [
        (1e-9, 0.5),
        (-0.3, 1e-3),
        (0.5, 2),
        (3, 1e-200),
        (1e-3, 1e-305),
        (24.99, 0.1),
        (25.01, 0.1),
        (15.1, 19.92),
        (15.1, 19.93),
        (1e-7, 24.9),
        (1e-7, 25.1),
        (-90.25, 60),
        (60, 1e-150),
        (2, 1e12),
    ],
)
def test_gradient(v, x):
    with mp.workdps(50):
        v, x, step = mp.mpf(v), mp.mpf(x), mp.mpf(10) ** -12
        k = besselk(v, x)
        in_v = (besselk(v + step, x) - besselk(v - step, x)) / (2 * step * k)
        in_x = -besselk(abs(v) - 1, x) / k - abs(v) / x
    assert_allclose(grad_log_kv(float(v), float(x)), [float(in_v), float(in_x)], rtol=1e-11)


def test_gradient_obeys_the_recurrence():
    v, x = np.abs(draws("kv", 2000))
    want = -v / x - np.exp(log_kv(v - 1, x) - log_kv(v, x))
    assert_allclose(grad_log_kv(v, x)[1], want, rtol=1e-11)


def test_gradient_at_the_ends():
    inf = math.inf
    in_v, in_x = grad_log_kv([0, 2, -2, 2, 0], [0, 0, 0, inf, 3])
    assert (in_v.tolist(), in_x[:4].tolist()) == ([0, inf, -inf, 0, 0], [-inf, -inf, -inf, -1])
    assert_allclose(grad_log_kv(1e308, 1.5e308), [math.asinh(2 / 3), -math.hypot(1, 2 / 3)])
