"""Parameters that differ from point to point, and models that are used once."""

from __future__ import annotations

from functools import partial

import numpy as np
import student
from scipy import stats
from timing import GENERIC, best, heading, line, peak_growth, rate, sample

import nonstat_fast as nf


def arrays() -> None:
    heading("logpdf, AA, with a scale for each of 2^20 points: time / that with one scale")
    source, x, model = np.random.default_rng(0), sample(GENERIC), nf.Model(**GENERIC)
    scale = np.exp(source.normal(size=len(x)) / 3)
    one, kept, stateless, made = best(
        partial(model.marginal(0, 1.3).logpdf, x),
        partial(model.marginal(0, scale).logpdf, x),
        partial(nf.logpdf, x, **GENERIC, scale=scale),
        lambda: model.marginal(0, scale).logpdf(x),
    )
    line("a marginal that exists", kept / one, 3, note=rate(kept))
    line("nf.logpdf", stateless / one, 3)
    line("a new marginal, which copies the scales", made / one)

    heading("nf.logpdf, AA, with N and both df for each point: time / Student's t with a df each")
    jax = student.load_jax()
    for size in (1000, 100_000):
        N, df_epoch, df_ensemble = source.uniform([2, 5, 3], [10, 15, 10], (size, 3)).T.copy()
        jitted = partial(
            jax.jit(jax.scipy.stats.t.logpdf), *map(jax.numpy.asarray, (x[:size], df_ensemble))
        )
        ours, peer, scipy = best(
            partial(nf.logpdf, x[:size], N, df_epoch, df_ensemble),
            lambda jitted=jitted: jitted().block_until_ready(),
            partial(stats.t.logpdf, x[:size], df_ensemble),
        )
        line(f"{size:,} points, in JAX", ours / peer, 5, note=rate(ours, size))
        line(f"{size:,} points, in SciPy", ours / scipy)

    heading("Peak MB beyond input and output, with N and a scale for each point")
    for size in (10**6, 10**7):
        setup = f"x, out = np.full({size}, 2, 'f4'), np.ones({size})"
        line(f"{size:.0e} points", peak_growth(setup, "nf.logpdf(x, x, 6, scale=x, out=out)"))


def new_models() -> None:
    heading("A new AA model and one call: time / the same call of scipy.stats.t")
    x = sample(GENERIC, 1000)
    calls = (
        ("logpdf", x, "logpdf", 0.5),
        ("ppf", 0.99, "ppf", 2),
        ("expected_shortfall", 0.99, "ppf", 2),
    )
    for method, argument, theirs, most in calls:
        ours, peer = best(
            lambda m=method, a=argument: getattr(nf.Model(**GENERIC).marginal(), m)(a),
            partial(getattr(stats.t, theirs), argument, 5.7),
            rounds=300,
        )
        line(
            f"{method} of {np.size(argument):,}, by {theirs}",
            ours / peer,
            most,
            note=f"{ours * 1e6:.0f} us",
        )

    heading("A new AA model and logpdf: time / Student's t in numba-stats, which needs no table")
    from numba_stats import t

    for size in (100, 1000, 100_000):
        x = sample(GENERIC, size)
        ours, peer = best(
            lambda x=x: nf.Model(**GENERIC).marginal().logpdf(x),
            partial(t.logpdf, x, 5.7, 0.0, 1.0),
            rounds=100,
        )
        line(f"{size:,} points", ours / peer, note=f"{ours * 1e6:.0f} us")
