"""A stressed portfolio, against integrals over the variance in arbitrary precision."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nonstat_fast as nf

INF = math.inf


def gamma(N):
    return lambda S: N / 2 * (mp.log(S) - S)


def two_exponentials(S):
    """The sum of those with the means 1/2 and 2."""
    return mp.log(S) - S / 2 + mp.log(-mp.expm1(-1.5 * S))


# Each model, and the log density of its log S, up to a constant.
LAWS = {
    "GG": (nf.Model(4.25), gamma(4.25)),
    "GG with a pole": (nf.Model(0.5), gamma(0.5)),
    "GG, nearly normal": (nf.Model(1e7), gamma(1e7)),
    "GA": (nf.Model(3, df_ensemble=0.5, M=6), lambda S: 1.5 * mp.log(S) - 1.75 * mp.log(2 + S)),
    "AA": (nf.Model(INF, 4, 5, m=2, M=2), lambda S: -2 * mp.log(S) - 2 / mp.sqrt(S)),
    "memory": (nf.Model(4, D=[1, 1, 4, 4]), two_exponentials),
}


def stressed(model, known, value):
    joint = model.joint(np.eye(known + 1))
    return joint.conditional(dict.fromkeys(range(known), value)).portfolio([1])


def log_integral(f):
    """Of exp(f), which has one peak, by the trapezoid rule."""
    peak, reach = mp.mpf(0), mp.mpf(1024)
    while (fall := 2 * f(peak) - f(peak - reach) - f(peak + reach)) > 0.3 or reach > 0.2:
        if fall > 0:
            reach /= 2
        peak = max(peak - reach, peak, peak + reach, key=f)
    top, total = f(peak), 1
    for step in (-reach, reach):
        y = peak + step
        while (term := mp.exp(f(y) - top)) > 1e-15:
            total, y = total + term, y + step
    return top + mp.log(total * reach)


def log_normal_tail(z):
    return mp.log(mp.ncdf(-z)) if z < 1e8 else -z * z / 2


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("known", "value"), [(1, -3), (2, 1e-30), (1, 2e4), (150, 1.5)])
def test_tails_quantiles_and_shortfall(name, known, value):
    model, log_prior = LAWS[name]
    law = stressed(model, known, value)

    def log_mean(of):
        def f(y):
            S = mp.exp(y)
            return log_prior(S) - known * (y + mp.mpf(value) ** 2 / S) / 2 + of(S)

        return log_integral(f)

    with mp.workdps(30):
        total = log_mean(lambda S: 0)
        for p in (1e-100, 0.01, 0.4):
            z = -float(law.ppf(p))
            tail = float(mp.exp(log_mean(lambda S, z=z: log_normal_tail(z / mp.sqrt(S))) - total))
            assert_allclose([p, law.cdf(-z)], tail, rtol=1e-10)
        z = mp.mpf(float(law.value_at_risk(0.99)))
        beyond = mp.exp(log_mean(lambda S: (mp.log(S / (2 * mp.pi)) - z * z / S) / 2) - total)
        assert_allclose(law.expected_shortfall(0.99), float(beyond) / 0.01, rtol=1e-10)


@pytest.mark.parametrize("value", [0, 5, 3e4])
def test_a_normal_law_ignores_the_stress(value):
    law, p = stressed(nf.Model(INF), 1, value), np.array([1e-300, 1e-20, 0.2, 0.5 - 1e-13, 0.9])
    z = stats.norm.ppf(p)
    assert_allclose(law.ppf(p), z, rtol=1e-11)
    assert_allclose(law.cdf(z), p, rtol=1e-10)
    assert_allclose(law.expected_shortfall(p), stats.norm.pdf(z) / (1 - p), rtol=1e-10)


def test_students_law_at_every_steepness():
    law, z = stressed(nf.Model(INF, 3, m=3), 300, 0), np.linspace(-4, 0, 400)
    assert_allclose(law.cdf(z), stats.t.cdf(z, 303, scale=math.sqrt(3 / 303)), rtol=1e-10)


@pytest.mark.parametrize("name", LAWS)
def test_the_ends_and_the_middle(name):
    law = stressed(LAWS[name][0], 3, 2)
    assert_array_equal(law.cdf([-INF, -1e300, 0, 1e300, INF, np.nan]), [0, 0, 0.5, 1, 1, np.nan])
    assert_array_equal(law.ppf([0, 0.5, 1, -1, np.nan]), [-INF, 0, INF, np.nan, np.nan])
    assert_array_equal(law.expected_shortfall([0, 1, 1.5]), [0, INF, np.nan])
    assert_allclose(*law.expected_shortfall([0.5, 0.5 + 1e-12]), rtol=1e-10)
