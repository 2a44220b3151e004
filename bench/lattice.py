"""Laws that are used once: one for each point or column, and a new N under a known spectrum."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
import student
from timing import GENERIC, best, heading, line, micro, on_one_core, sample, shapes_for

import nonstat_fast as nf

SIDE = 100  # of a square table


def _beside_student(function: str, shapes: np.ndarray, most: float | None) -> None:
    source = np.random.default_rng(0)
    x = {
        "ppf": source.random((SIDE, SIDE)),
        "expected_shortfall": 1 - 10 ** source.uniform(-3, -1, (SIDE, SIDE)),
    }.get(function, sample(GENERIC, SIDE * SIDE).reshape(SIDE, SIDE))
    if function == "loglik":
        ours = partial(nf.loglik, x, *shapes, scale=0.9)
    else:
        ours = partial(getattr(nf.marginal(*shapes, scale=0.9), function), x)
    own, *peers = best(ours, *student.peers(function, x, shapes[-1], 0.9).values(), rounds=15)
    line(function, own / min(peers), most, note=f"{own / x.size * 1e9:.0f} ns a point")


def _for_each_point() -> None:
    heading("AA, a law for each of 10,000 points: time / the fastest Student t")
    shapes = shapes_for(SIDE * SIDE).reshape(3, SIDE, SIDE)
    targets = {"logpdf": 2.2, "loglik": 1.2, "cdf": 1.5, "ppf": 2, "expected_shortfall": 2}
    for function, most in targets.items():
        _beside_student(function, shapes, most)
    x = sample(GENERIC, SIDE * SIDE).reshape(SIDE, SIDE)
    wide = np.exp(np.random.default_rng(0).uniform(math.log(2.1), math.log(1e6), shapes.shape))
    own, mild = best(partial(nf.logpdf, x, *wide), partial(nf.logpdf, x, *shapes))
    line("logpdf, shapes from 2.1 to 1e6 / mild ones", own / mild, 3)

    heading("AA, 100 laws of 100 points: time / the fastest Student t")
    for function, target in {"logpdf": 3, "cdf": 0.3, "ppf": None}.items():
        _beside_student(function, shapes_for(SIDE), target)


@numba.njit
def _ours_in_a_loop(x: np.ndarray, shapes: np.ndarray) -> float:
    total = 0.0
    for i in range(len(x)):
        total += nf.logpdf(x[i], shapes[0, i], shapes[1, i], shapes[2, i])
    return total


@numba.njit
def _student_in_a_loop(x: np.ndarray, df: np.ndarray) -> float:
    total = 0.0
    for i in range(len(x)):
        half = (df[i] + 1) / 2
        total += math.lgamma(half) - math.lgamma(df[i] / 2) - math.log(math.pi * df[i]) / 2
        total -= half * math.log1p(x[i] * x[i] / df[i])
    return total


def _one_value() -> None:
    heading("AA, one value from numba at new shapes: time / Student's t in numba")
    x, shapes = sample(GENERIC, 5000), shapes_for(5000)
    own, peer = best(partial(_ours_in_a_loop, x, shapes), partial(_student_in_a_loop, x, shapes[2]))
    line("logpdf", own / peer, note=f"{own / len(x) * 1e9:.0f} ns")


def _spectrum() -> None:
    heading("A known spectrum of 30 eigenvalues at a new N: time / the same call without one")
    spectrum = np.linspace(0.2, 1.8, 30)
    drift = itertools.cycle((4.3 * (1 + np.arange(97) / 1000)).tolist())
    x, source = sample(GENERIC, 2500), np.random.default_rng(0)
    table = sample(GENERIC, 250 * 200).reshape(250, -1)
    for family, df in ("GG", ()), ("AA", (9.1, 5.7)):

        def law(df: tuple[float, ...] = df, **options: Any) -> Any:
            return nf.Model(next(drift), *df, **options).marginal()

        works: dict[str, tuple[Callable[..., object], float]] = {
            "loglik": (lambda df=df, **options: nf.loglik(x, next(drift), *df, **options), 3),
            "fit": (partial(nf.fit, x, family), 3),
            "fit_many": (partial(nf.fit_many, table, family), 3),
            "value_at_risk": (lambda law=law, **options: law(**options).value_at_risk(0.99), 5),
            "cdf": (lambda law=law, **options: law(**options).cdf(x), 5),
            "rvs": (lambda law=law, **options: law(**options).rvs(len(x), source), 5),
        }
        for name, (work, most) in works.items():
            own, plain = best(partial(work, spectrum=spectrum), work, rounds=10)
            line(f"{family} {name}", own / plain, most, note=micro(own))


@on_one_core()
def section() -> None:
    _for_each_point()
    _one_value()
    _spectrum()
