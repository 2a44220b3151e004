"""Calls at new parameters, or with parameters for each point, beside the targets set for them."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import student
from scipy import stats
from timing import GENERIC, best, heading, line, micro, on_one_core, peak_growth, sample, shapes_for

import nonstat_fast as nf

SPECTRUM = np.linspace(0.2, 1.8, 30)


def _anew(call: Callable[..., object]) -> Callable[[], object]:
    """The call at shapes that differ each time, as in an optimiser."""
    drift = itertools.cycle((1 + np.arange(97) / 1000).tolist())
    return lambda: call(4.3 * (f := next(drift)), 9.1 * f, 5.7 * f)


def _compare(work: str, ours: Any, peer: Any, most: float | None, rounds: int = 100) -> None:
    own, other = best(ours, peer, rounds=rounds)
    line(work, own / other, most, note=f"{micro(own)} against {micro(other)}")


def laws() -> None:
    heading("A law for each of 10,000 points, AA: time / scipy.stats.t with a df for each")
    source, size = np.random.default_rng(0), 10_000
    shapes, x = shapes_for(size), sample(GENERIC, size)
    law, df = nf.marginal(*shapes), shapes[-1]
    far = x * 1e20
    _compare("logsf at 1e20", partial(law.logsf, far), partial(stats.t.logsf, far, df), None, 10)
    _compare("isf(1e-100)", partial(law.isf, 1e-100), partial(stats.t.isf, 1e-100, df), None, 10)
    _compare("var", law.var, partial(stats.t.var, df), None, 10)
    draws = partial(stats.t.rvs, df, random_state=source)
    _compare("rvs", partial(law.rvs, random_state=source), draws, 3)

    heading("Peak MB beyond input and output, with N and a scale for each point")
    for size in (10**6, 10**7):
        setup = f"x, out = np.full({size}, 2, 'f4'), np.ones({size}); x[::2] = 3"
        line(f"logpdf, {size:.0e}", peak_growth(setup, "nf.logpdf(x, x, 6, scale=x, out=out)"))
        grown = peak_growth(setup, "nf.loglik(x, x, 6, scale=x)")
        line(f"loglik, {size:.0e}", grown - 16e-6 * size)


def new_shapes() -> None:
    heading("New AA shapes at each call: time / nf.loglik")
    for spectrum, size in itertools.product((None, SPECTRUM), (100, 1000, 5000)):
        x = sample(GENERIC, size)
        works = (_anew(partial(f, x, spectrum=spectrum)) for f in (nf.logpdf, nf.loglik))
        _compare(f"nf.logpdf, {size:,} values{'' if spectrum is None else ', spectrum'}", *works, 1)
    x = sample(GENERIC, 1000)
    frozen = _anew(lambda *shapes: nf.Model(*shapes).marginal().logpdf(x))
    _compare("a new Model and logpdf of 1,000 values", frozen, _anew(partial(nf.loglik, x)), 2)

    heading("A new AA model and its first call: time / scipy.stats.t")
    for method, at, theirs, most in (
        ("ppf", 0.99, "ppf", 0.7),
        ("expected_shortfall", 0.99, "ppf", 0.7),
        ("cdf", -2.5, "cdf", None),
    ):
        ours = _anew(lambda *s, m=method, at=at: getattr(nf.Model(*s).marginal(), m)(at))
        _compare(f"{method}, by {theirs}", ours, partial(getattr(stats.t, theirs), at, 5.7), most)


@on_one_core()
def gradients() -> None:
    heading("loglik and its gradient, AA: time / JAX's value_and_grad for Student's t")
    for size in (250, 1000, 5000, 100_000):
        x = sample(GENERIC, size)
        scale = np.exp(np.random.default_rng(0).normal(size=size) / 3)
        for label, own in (("one scale", 0.9), ("a scale for each", scale)):
            ours = _anew(partial(nf.loglik, x, loc=0.01, scale=own))
            most = 1 if 1000 <= size <= 5000 else None
            _compare(f"{size:,} values, {label}", ours, student.jax_gradient(x, 5.7, own), most)
    for size in (1000, 20_000):
        x, shapes = sample(GENERIC, size), shapes_for(size)
        peer = student.jax_gradient(x, shapes[-1], 0.9)
        _compare(f"shapes for each of {size:,}", partial(nf.loglik, x, *shapes), peer, 6, 10)
    for columns in (20, 400):
        x, shapes = sample(GENERIC, 250 * columns).reshape(250, -1), shapes_for(columns)
        peer = student.jax_gradient(x, shapes[-1], 0.9)
        _compare(
            f"shapes for {columns} columns of 250", partial(nf.loglik, x, *shapes), peer, 3, 20
        )


@on_one_core()
def floats() -> None:
    heading("float32 logpdf of 2^20 points, AA: time / JAX's float32 Student t")
    x, jax = sample(GENERIC).astype(np.float32), student.load_jax()
    jitted = jax.jit(jax.scipy.stats.t.logpdf)
    for loc in (0.0, 0.01):
        arguments = [jax.numpy.asarray(value, np.float32) for value in (x, 5.7, loc, 0.9)]
        ours = partial(nf.Model(**GENERIC).marginal(loc, 0.9).logpdf, x)
        _compare(f"loc = {loc}", ours, lambda a=arguments: jitted(*a).block_until_ready(), 1)
