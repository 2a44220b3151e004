"""The radial law and fits to intensities, and their N beside the estimates from moments."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import special, stats
from timing import best, heading, line, micro, shapes_for

import nonstat_fast as nf

WINDOW = 256


def _laws() -> None:
    heading("The radial law with an N for each of 10,000 points: time / scipy.stats.f")
    N, df, _ = shapes_for(10_000)
    dims = np.random.default_rng(0).uniform(2, 20, N.size)
    for label, dim, epoch in (("K", 8.8, math.inf), ("KummerU, a dim each", dims, df)):
        x = nf.radial(dim, N, epoch).rvs(random_state=0)
        for name, at in (("isf", 1e-6), ("sf", x), ("logpdf", x)):
            ours, peer = best(
                lambda n=name, at=at, d=dim, e=epoch: getattr(nf.radial(d, N, e), n)(at),
                partial(getattr(stats.f, name), at, dim, N),
                rounds=5,
            )
            line(f"{label}: {name}", ours / peer, 5 if name == "isf" else None, note=micro(ours))


def _fits() -> None:
    heading(f"2,000 windows of {WINDOW} intensities: time / that of as many signed values")
    for family, model in (("GG", nf.Model(4)), ("GA", nf.Model(4, df_ensemble=8))):
        signed = model.marginal().rvs((WINDOW, 2000), 0)
        for dim in (2, 8.8, 40):
            x = model.radial(dim).rvs(signed.shape, 0)
            ours, peer = best(
                partial(nf.fit_many, x, family, dim=dim),
                partial(nf.fit_many, signed, family),
                rounds=3,
            )
            line(f"{family}, dim {dim}", ours / peer, 1.5, note=f"{micro(ours / 2000)} a window")
    signed, x = model.marginal().rvs(5000, 0), model.radial(8.8).rvs(5000, 0)
    ours, peer = best(partial(nf.loglik, x, 4, 8, dim=8.8), partial(nf.loglik, signed, 4, 8))
    line("loglik, 5,000 values", ours / peer, note=micro(ours))


def _inverse_orders(x: np.ndarray, looks: float) -> dict[str, np.ndarray]:
    """Estimates of 1 / order for each column. A negative one stands for no texture."""
    mean, logs = x.mean(axis=0), np.log(x)
    grid = np.linspace(1e-9, 20, 200_001)
    excess = logs.var(axis=0, ddof=1) - special.polygamma(1, looks)
    return {
        "likelihood": 2 / nf.fit_many(x, "GG", dim=2 * looks).N,
        "second moment": (x**2).mean(axis=0) / mean**2 / (1 + 1 / looks) - 1,
        "x log x": (x * logs).mean(axis=0) / mean - logs.mean(axis=0) - 1 / looks,
        "variance of log x": np.interp(excess, special.polygamma(1, 1 / grid), grid),
    }


def _errors() -> None:
    heading(f"Root mean square error of 1/N in 4,000 windows of {WINDOW}, as a share of 1/N")
    rng = np.random.default_rng(0)
    for looks in (1, 4.4):
        for N in (1, 3, 10):
            x = rng.gamma(N / 2, 1, (WINDOW, 4000)) * rng.gamma(looks, 1, (WINDOW, 4000))
            errors = (
                f"{name} {np.sqrt(np.mean((np.maximum(found, 0) * N / 2 - 1) ** 2)):.3f}"
                for name, found in _inverse_orders(x, looks).items()
            )
            print(f"  {looks} looks, N = {N}:", ", ".join(errors))


def section() -> None:
    _laws()
    _fits()
    _errors()
