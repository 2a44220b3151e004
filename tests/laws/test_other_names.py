"""Each call in docs/other-names.md gives its law's textbook density."""

import math
import re

import mpmath as mp
import numpy as np
import pytest
from mpmath import besselk, exp, gamma, hyperu, pi, sqrt
from pages import ROOT, examples, run

import nonstat_fast as nf

PAGE = ROOT / "docs" / "other-names.md"
CALLS = dict(re.findall(r"^\| (.*?) \|.*\| `(nf\..*)` \|$", PAGE.read_text("utf-8"), re.MULTILINE))


def generalised_k(x, v, L, mu):
    z = L * v * x / mu
    return 2 / (x * gamma(L) * gamma(v)) * z ** ((L + v) / 2) * besselk(v - L, 2 * sqrt(z))


def g0(x, alpha, L, gamma):
    constant = L**L / (gamma**alpha * mp.beta(L, -alpha))
    return constant * x ** (L - 1) / (gamma + L * x) ** (L - alpha)


def kummer_u(x, L, l, k, c):
    rate = L * l / (k * c)
    constant = gamma(L + k) / (gamma(L) * mp.beta(l, k))
    return constant * rate**L * x ** (L - 1) * hyperu(L + k, L - l + 1, rate * x)


def variance_gamma(x, v, sigma):
    z, order = x * sqrt(2 / v) / sigma, 1 / v - 0.5
    return 2 * (z / 2) ** order * besselk(order, z) / (sqrt(2 * pi * v) * sigma * gamma(1 / v))


def q_gaussian(x, q, beta):
    norm = sqrt(pi / (q - 1)) * gamma((3 - q) / (2 * q - 2)) / gamma(1 / (q - 1))
    return sqrt(beta) / norm * (1 + (q - 1) * beta * x * x) ** (1 / (1 - q))


def horseshoe(x, tau):
    z = x * x / (2 * tau * tau)
    return exp(z) * mp.e1(z) / (sqrt(2 * pi**3) * tau)


def triple_gamma(x, a, c, tau):
    phi = tau * tau * c / a
    constant = gamma(c + 0.5) / (sqrt(2 * pi * phi) * mp.beta(a, c))
    return constant * hyperu(c + 0.5, 1.5 - a, x * x / (2 * phi))


TEXTBOOK = {
    "gamma": (
        lambda x, L, mu: (L / mu) ** L * x ** (L - 1) * exp(-L * x / mu) / gamma(L),
        {"L": 4.4, "mu": 3.0},
    ),
    "K": (lambda x, v, mu: generalised_k(x, v, 1, mu), {"v": 0.7, "mu": 3.0}),
    "generalised K": (generalised_k, {"v": 2.3, "L": 4.4, "mu": 3.0}),
    "gamma-gamma": (
        lambda x, alpha, beta: generalised_k(x, alpha, beta, 1),
        {"alpha": 4.2, "beta": 1.4},
    ),
    "G0": (g0, {"alpha": -0.8, "L": 4.4, "gamma": 2.5}),
    "Fisher-Snedecor": (
        lambda x, a, s, mu: g0(x, -s, a, (s - 1) * mu),
        {"a": 1.7, "s": 3.2, "mu": 3.0},
    ),
    "KummerU": (kummer_u, {"L": 4.4, "l": 2.6, "k": 3.1, "c": 1.7}),
    "variance-gamma": (variance_gamma, {"v": 0.6, "sigma": 1.3}),
    "Laplace": (lambda x, b: exp(-x / b) / (2 * b), {"b": 1.3}),
    "Student's t": (
        lambda x, df: (1 + x * x / df) ** (-(df + 1) / 2) / (sqrt(df) * mp.beta(0.5, df / 2)),
        {"df": 1.5},
    ),
    "q-Gaussian": (q_gaussian, {"q": 1.8, "beta": 0.7}),
    "horseshoe": (horseshoe, {"tau": 0.3}),
    "triple gamma": (triple_gamma, {"a": 0.1, "c": 0.3, "tau": 2.0}),
}


@pytest.mark.parametrize("name", sorted({*CALLS, *TEXTBOOK}))
def test_the_call_gives_the_textbook_density(name):
    density, parameters = TEXTBOOK[name]
    law, x = eval(CALLS[name], {"nf": nf, "inf": math.inf}, parameters), np.geomspace(1e-3, 60, 7)
    with mp.workdps(25):
        expected = [float(density(mp.mpf(at), **parameters)) for at in x]
    np.testing.assert_allclose(law.pdf(x), expected, rtol=1e-12)


def test_the_fitted_parameters_are_the_usual_ones():
    rng, L = np.random.default_rng(0), 4.4
    speckle = rng.gamma(L, 1 / L, 400_000)
    fit = nf.fit(
        speckle * 2.5 / rng.gamma(3, 1, speckle.size), "GA", dim=2 * L, fixed={"N": np.inf}
    )
    df = fit.model.df_ensemble
    np.testing.assert_allclose([-df / 2, L * df * fit.t_scale], [-3, 2.5], rtol=0.02)
    fit = nf.fit(speckle * 1.7 * rng.f(5.2, 6.2, speckle.size), "GA", dim=2 * L)
    found = fit.model.N / 2, fit.model.df_ensemble / 2, 2 * L * fit.t_scale
    np.testing.assert_allclose(found, [2.6, 3.1, 1.7], rtol=0.03)


def test_the_recipes_give_their_true_values(tmp_path):
    checks = """
from scipy import special
assert found == count == 64 and 0.5 < false_alarms / 1e-4 < 2 and not flagged[:, :60].any()
assert abs(order - 5) < 0.2
fading = rng.gamma(alpha, 1 / alpha, 2_000_000) * rng.gamma(beta, 1 / beta, 2_000_000)
assert abs(special.ndtr(-np.sqrt(2 * snr * fading)).mean() / error_rate - 1) < 0.03

# Not the model: lognormal texture, wrongly stated looks, and gaps.
image = rng.lognormal(0, 0.3, shape) * rng.gamma(6, 1, shape)
image[:100] = np.nan
assert 0.3 < detect(image, looks=4)[100:].mean() / 1e-4 < 2.5
"""
    run(tmp_path, "-c", "\n".join(examples(PAGE)) + checks)
    assert (tmp_path / "detection.jpg").exists()
