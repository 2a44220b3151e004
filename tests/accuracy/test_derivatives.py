"""The derivatives of the log density against arbitrary precision, and against identities."""

import math

import mpmath as mp
import numpy as np
import pytest
from reference.tables import Law, read

import nonstat_fast as nf
from nonstat_fast import _core

INF = math.inf
SHAPES = ("N", "df_epoch", "df_ensemble")
STEP = math.log(2) / 3  # that of the lattice, on which points with a spectrum share their work


def jets(dim, inverse, u, spectrum=(), step=0.0, size=1):
    """Value, gradient and Hessian of log E[S^-d exp(-e^u / S)] in (2/N, 2/df, 2/df, u)."""
    return _core.generator_jets(dim, list(spectrum), inverse, u, step, size)


def error(got, want):
    return abs(got - float(want)) / max(1, abs(float(want)))


def from_jets(law, q, dim):
    """The table's columns, by the chain rule."""
    tied = {"df_epoch": law.m is None, "df_ensemble": law.M is None}
    sigma = np.mean(law.spectrum or 1) * math.prod(m / df for df, m in law.algebraic)
    shapes = [getattr(law, name) for name in SHAPES]
    jet = jets(dim, [2 / s for s in shapes], math.log(q / 2 / sigma), law.spectrum or ())[0]
    found = {"log_generator": jet[0] - dim / 2 * math.log(2 * math.pi * sigma), "in_q": jet[4]}
    for i, (name, value) in enumerate(zip(SHAPES, shapes, strict=True)):
        moves = 0 if name == "N" or value == INF else 2 / (value - 2) if tied[name] else -1
        found[f"in_{name}"] = -2 / value * jet[1 + i] - moves * (jet[4] + dim / 2)
    return found


def from_loglik(law, q, copies):
    """The same from x = loc - scale * sqrt(q). Several copies go through a grid."""
    keywords = {**law.keywords(), "spectrum": law.spectrum}
    keywords.pop("D", None)
    total = nf.loglik(np.full(copies, -4 * math.sqrt(q)), scale=4, **keywords)
    found = {name: getattr(law, name) * total.grad[name] for name in SHAPES}
    found = {
        f"in_{name}": 0 if math.isnan(slope) else slope / copies for name, slope in found.items()
    }
    found["log_generator"] = total.value / copies + math.log(4)
    found["in_q"] = -(4 * total.grad["scale"] / copies + 1) / 2
    return found, 4 * total.grad["loc"] / copies


@pytest.mark.parametrize("family", ["GG", "GA", "AG", "AA"])
@pytest.mark.parametrize(("memory", "tolerance"), [(False, 1e-10), (True, 1e-8)])
def test_the_table(family, memory, tolerance):
    errors = []
    for row in read("derivatives"):
        law, q, dim = Law.from_row(row), float(row["q"]), int(row["dim"])
        if law.family != family or bool(law.spectrum) != memory:
            continue
        routes = [from_jets(law, q, dim)]
        for copies in (1, 50) if dim == 1 else ():
            found, in_loc = from_loglik(law, q, copies)
            errors.append((error(in_loc, 2 * float(row["in_q"]) / math.sqrt(q)), "loc", str(row)))
            routes.append(found)
        errors += [(error(r[name], row[name]), name, str(row)) for r in routes for name in r]
    assert errors
    assert not [miss for miss in errors if not miss[0] <= tolerance]


def closed_form(n, h, d, z):
    """E[S^-d exp(-z / S)] for S = G_n / G_h, with one or both shapes infinite."""
    if n < INF:
        return (
            2
            * (n * z) ** ((n - d) / 2)
            * n**d
            * mp.besselk(n - d, 2 * mp.sqrt(n * z))
            / mp.gamma(n)
        )
    return mp.exp(-z) if h == INF else mp.rf(h, d) / h**d * (1 + z / h) ** -(h + d)


@pytest.mark.parametrize(("n", "h"), [(INF, INF), (0.3, INF), (2.2, INF), (INF, 0.4), (INF, 3.5)])
@pytest.mark.parametrize("dim", [1, 2, 7, 100])
@pytest.mark.parametrize("spectrum", [(), (0, 0.5, 2.5)])
def test_at_infinite_shapes(n, h, dim, spectrum):
    """A factor of mean 1 and small variance v adds v / 2 times the second derivative in it."""
    if spectrum and n < INF:
        spectrum = ()
    d, spread = mp.mpf(dim) / 2, np.mean(np.square(spectrum or 1))
    for z in (1e-9, 0.02, 0.7, 9.0, 150.0):
        jet = jets(dim, [1 / n, 1 / h, 0], math.log(z), spectrum)[0]
        with mp.workdps(40):
            shapes = mp.mpf(n), mp.mpf(h), d
            here = closed_form(*shapes, mp.mpf(z))
            for index, power in ((3, 1), (1, -1)) if n == INF else ((3, 1),):

                def scaled(g, z=z, power=power, shapes=shapes):
                    return g ** (power * d) * closed_form(*shapes, z * g**power)

                want = mp.diff(scaled, 1, 2) / (2 * here) * (spread if index == 1 else 1)
                assert error(jet[index], want) < 1e-10


@pytest.mark.parametrize("seed", range(12))
def test_the_hessian_is_the_derivative_of_the_gradient(seed):
    source = np.random.default_rng(seed)
    point, dim = np.append(np.exp(source.uniform(-4, 1, 3)), source.uniform(-9, 1)), 1 + seed % 4
    spectrum = source.exponential(size=5) if seed % 3 == 0 else ()

    def at(p):
        return jets(dim, p[:3], p[3], spectrum, step=STEP, size=24)

    hessian = np.zeros((24, 4, 4))
    columns, rows = np.tril_indices(4)
    hessian[:, rows, columns] = hessian[:, columns, rows] = at(point)[:, 5:]
    for i, step in enumerate(np.eye(4) * 1e-4 * np.append(point[:3], 1)):
        difference = (at(point + step) - at(point - step))[:, 1:5] / (2 * step[i])
        np.testing.assert_allclose(hessian[:, i], difference, rtol=1e-5, atol=1e-5)


SPECTRA = {
    "short": [0, 0.4, 3],
    "long": np.random.default_rng(0).exponential(size=1000),
    "one large": np.r_[300, np.linspace(0.8, 1.2, 99)],
    "spread": np.geomspace(1e-30, 1, 7),
}


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize(
    "shapes",
    [(0.7, 5, 3), (np.nextafter(4, 0), INF, INF), (4, 7, INF), (5.3, 400, 300), (90, 6, 6)],
)
def test_a_grid_with_a_spectrum_agrees_with_the_quadrature(name, shapes):
    spectrum, u = SPECTRA[name], -9 + STEP * np.arange(64)
    sigma = np.mean(spectrum) * math.prod(1 - 2 / df for df in shapes[1:])
    model = nf.Model(*shapes, spectrum=spectrum)
    want = model.log_generator(2 * sigma * np.exp(u[::7]), 1, method="exact")
    got = jets(1, [2 / s for s in shapes], u[0], spectrum, STEP, len(u))[::7, 0]
    np.testing.assert_allclose(got - math.log(2 * math.pi * sigma) / 2, want, 1e-11, 1e-11)


@pytest.mark.parametrize("step", [STEP, STEP / 4, 0.3])
@pytest.mark.parametrize("spectrum", [(), SPECTRA["short"]], ids=["plain", "spectrum"])
@pytest.mark.parametrize("inverse", [(0.4, 0, 0), (1.5, 0.2, 0.6), (0.01, 0.02, 0)])
def test_shared_nodes_give_what_each_point_has_alone(inverse, spectrum, step):
    alone = [jets(3, inverse, -12 + step * i, spectrum)[0] for i in range(0, 70, 3)]
    shared = jets(3, inverse, -12, spectrum, step, 70)[::3]
    np.testing.assert_allclose(shared, alone, 1e-8, 1e-8)
    np.testing.assert_allclose(shared[:, 4], np.array(alone)[:, 4], 1e-10)  # however small it is
