"""Probabilities, quantiles, sampling, and models with memory."""

from __future__ import annotations

import itertools
from functools import partial

import numpy as np
from timing import PAPER, POINTS, best, families, heading, line, log_of, rate, sample

import nonstat_fast as nf


def probabilities() -> None:
    heading("Probabilities on 2^20 points")
    source = np.random.default_rng(0)
    p, out = source.random(POINTS), np.empty(POINTS)
    for family, shapes in families(PAPER).items():
        x, law = sample(shapes), nf.Model(**shapes).marginal()
        works = [partial(f, x, out=out) for f in (law.logpdf, law.cdf, law.sf)]
        logpdf, *times = best(*works, partial(law.ppf, p, out=out), rounds=12)
        for name, seconds, most in zip(("cdf", "sf", "ppf"), times, (3, 3, 10), strict=True):
            line(f"{family} {name} time / logpdf", seconds / logpdf, most, note=rate(seconds))
        ours, numpy = best(
            partial(law.rvs, POINTS, source), partial(source.standard_t, 6, POINTS), rounds=4
        )
        line(f"{family} rvs time / standard_t", ours / numpy, 3, note=rate(ours))


_CALLS = itertools.count()


def _spectrum(size: int) -> np.ndarray:
    """Of the correlation matrix of an AR(1) process."""
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return np.linalg.eigvalsh(0.6**lags)


def _first_call(shapes: dict[str, float], D: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """The core keeps the spectra that it has seen, so each call gets one that is new."""
    D = D ** (1 + next(_CALLS) / 1e6)
    nf.Model(**{**shapes, "N": len(D)}, D=D).marginal().logpdf(x, out=out)


def memory() -> None:
    heading("logpdf with D, N = 30, on 2^20 points")
    D, small, large, out = _spectrum(30), _spectrum(100), _spectrum(1000), np.empty(POINTS)
    for family, shapes in families({**PAPER, "N": 30}).items():
        x = sample(shapes)
        laws = (nf.Model(**shapes, D=given).marginal() for given in (D, None))
        first = partial(_first_call, shapes, x=x, out=out)
        warm, plain, log, cold = best(
            *(partial(law.logpdf, x, out=out) for law in laws),
            log_of(x, out),
            partial(first, D),
            rounds=12,
        )
        line(f"{family} warm time / without D", warm / plain, note=rate(warm))
        line(f"{family} first call / np.log", cold / log, 50, note=f"{cold * 1e3:.0f} ms")
        few, many = best(partial(first, small), partial(first, large), rounds=3, warm=False)
        note = f"{few * 1e3:.0f} and {many * 1e3:.0f} ms"
        line(f"{family} first call, 1,000 eigenvalues / 100", many / few, 10, note=note)
