"""The likelihood and the fits, at the sizes that users have, beside Student's t."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import student
from scipy import stats
from timing import (
    GENERIC,
    PAPER,
    best,
    heading,
    line,
    micro,
    on_average_core,
    on_threads,
    peak_growth,
    sample,
)

import nonstat_fast as nf


def _table(rows: int, columns: int) -> np.ndarray:
    return sample(PAPER, rows * columns).reshape(rows, columns)


def _each(fit: Callable[[np.ndarray], object], samples: np.ndarray) -> None:
    for x in samples:
        fit(x)


def single() -> None:
    """Each peer is set beside a fit of ours that treats the centre as it does."""
    peers = (
        ("scipy.stats.t.fit, about 0", partial(stats.t.fit, floc=0), 0, (40, None, 10)),
        ("L-BFGS, with the centre", student.lbfgs, "fit", (None,) * 3),
    )
    families = "GG", "GA", "AA"
    for size in (250, 2500):
        heading(f"Fits of {size:,} values, over 8 samples: times faster than Student's t")
        samples = _table(8, size)
        for name, peer, loc, floors in peers:
            fitters = peer, *(partial(nf.fit, family=f, loc=loc) for f in families)
            theirs, *times = best(*(partial(_each, f, samples) for f in fitters), rounds=9)
            for family, time, least in zip(families, times, floors, strict=True):
                line(f"{family}, by {name}", theirs / time, least=least, note=micro(time / 8))

    heading("A million values")
    x = sample(PAPER)
    out, law = np.empty_like(x), nf.Model(**PAPER).marginal()
    update, logpdf = best(lambda: nf.Summary().update(x), partial(law.logpdf, x, out=out))
    line("Summary.update time / logpdf", update / logpdf, 2.5)
    x = x[:1_000_000]
    fits = partial(nf.fit, x, "AA"), partial(nf.fit, x, "AA", loc="fit")
    lbfgs, ours, centred = best(partial(student.lbfgs, x), *fits, rounds=10)
    line("AA, with the centre: times faster than L-BFGS", lbfgs / centred, note=micro(centred))
    line("the same at our default centre, the mean", lbfgs / ours, least=10, note=micro(ours))


def many() -> None:
    heading("fit_many, 250 values a column: time / 12 Newton steps for Student's t under vmap")
    table = _table(250, 2000)
    works = {f: partial(nf.fit_many, table, f, loc=0) for f in ("GG", "GA", "AA")}
    jax, *times = best(student.jax_newton(table), *works.values(), rounds=4)
    for family, time, most in zip(works, times, (0.2, None, 0.7), strict=True):
        line(family, time / jax, most, note=f"{micro(time / 2000)} a column")
    # The same columns have just filled the cache of shapes. These are new to it.
    fresh = iter(np.split(sample(PAPER, 250 * 10_000)[250 * 2000 :].reshape(250, -1), 4, axis=1))
    (time,) = best(lambda: nf.fit_many(next(fresh), "AA", loc=0), rounds=4, warm=False)
    line("AA, on other columns each time", time / jax, 0.7, note=f"{micro(time / 2000)} a column")

    gains = [on_average_core(works["GG"]) / on_threads(2, works["GG"]) for _ in range(7)]
    line("speed of two threads / one", float(np.median(gains)), least=1.7)
    small, large = best(
        works["GG"], partial(nf.fit_many, _table(250, 20_000), "GG", loc=0), rounds=3
    )
    line("time of 20,000 columns / 2,000", large / small, note="in proportion: 10")
    setup = "x = np.random.default_rng(0).laplace(size=(250, {})); nf.fit_many(x[:, :9], 'GG')"
    for columns in (2000, 20_000):
        grown = peak_growth(setup.format(columns), "fits = nf.fit_many(x, 'GG', loc=0)")
        line(f"MB beyond the table of {columns * 2e-3:g} MB", grown)


def weighted() -> None:
    heading("A fit with fading weights: time / that with none")
    for shape in (2500,), (1_000_000,), (250, 400), (2500, 400):
        x = sample(GENERIC, math.prod(shape)).reshape(shape)
        weights = 0.5 ** (np.arange(len(x))[::-1] / (len(x) / 6))
        for fit in (nf.fit, nf.fit_many, nf.fit_joint)[: 3 if x.ndim > 1 else 1]:
            own = x[:, :20] if fit is nf.fit_joint else x
            ours, plain = best(partial(fit, own, "GA", weights=weights), partial(fit, own, "GA"))
            line(f"{fit.__name__}, {own.shape}", ours / plain, 1.5, note=micro(ours))


def risk() -> None:
    heading("A risk job on 2,500 rows")
    table = sample(GENERIC, 2500 * 500).reshape(2500, 500)
    fits = nf.fit_many(table, "GG")
    ours, peer = best(
        lambda: fits.marginal().value_at_risk(0.99), partial(nf.fit_many, table, "GG")
    )
    line("VaR of 500 columns: time / their GG fits", ours / peer, 0.2, note=micro(ours))
    model = nf.Model(**GENERIC)
    rows = model.joint(0.3 + 0.7 * np.eye(50)).rvs(2500, 0)
    u = model.marginal().cdf(rows)
    ours, peer = best(partial(nf.fit_copula, u, "GA"), partial(nf.fit_joint, rows, "GA"))
    line("fit_copula, GA, K = 50: time / fit_joint", ours / peer, 5, note=micro(ours))


def joint() -> None:
    heading("fit_joint on 2,500 rows: time / 15 EM steps for a Student t in NumPy")
    for K in (2, 5, 50):
        law = nf.Model(**GENERIC).joint(0.3 + 0.7 * np.eye(K))
        rows = law.rvs(2500, np.random.default_rng(0))
        works = {f: partial(nf.fit_joint, rows, f) for f in ("GG", "GA", "AA")}
        peer, *times = best(partial(student.em, rows), *works.values(), rounds=10)
        for family, time in zip(works, times, strict=True):
            note = f"{micro(time)} against {micro(peer)}"
            line(f"{family}, K = {K}", time / peer, 1 if K == 5 else None, note=note)
