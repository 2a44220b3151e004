"""Every function, for every pattern of parameters and size, beside the fastest Student t here."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import student
from timing import GENERIC, RESULTS, best, heading, on_one_core, shapes_for

import nonstat_fast as nf

FUNCTIONS = ("logpdf", "cdf", "ppf", "expected_shortfall", "cf", "rvs", "loglik")
PATTERNS = (
    "one model",
    "a new model",
    "a spectrum",
    "a scale for each point",
    "shapes for each column",
    "shapes for each point",
)
SIZES = (1, 100, 10_000, 1_000_000)
SPECTRUM = np.linspace(0.2, 1.8, 30)
FAMILIES = {"GG": 1, "AA": 3}  # with their numbers of shapes


def _parameters(pattern: str, side: int) -> tuple[list[Any], Any]:
    """The three shapes and the scale, for a square table."""
    if pattern == "shapes for each column":
        return list(shapes_for(side)), 0.9
    if pattern == "shapes for each point":
        return list(shapes_for(side * side).reshape(3, side, side)), 0.9
    each = np.exp(np.random.default_rng(0).normal(size=(side, side)) / 3)
    return list(GENERIC.values()), each if pattern == "a scale for each point" else 0.9


def _ours(function: str, pattern: str, shapes: list[Any], scale: Any, x: np.ndarray) -> Any:
    """Where the law is new, its making is timed too."""
    drift = itertools.cycle((1 + np.arange(97) / 1000).tolist())
    new = pattern in ("a new model", "a spectrum")
    options = {"scale": scale, "spectrum": SPECTRUM if pattern == "a spectrum" else None}
    now = (lambda: (shapes[0] * next(drift), *shapes[1:])) if new else lambda: shapes
    if function == "loglik" or (function == "logpdf" and new):
        return lambda: getattr(nf, function)(x, *now(), **options)
    arguments = (x.shape, np.random.default_rng(0)) if function == "rvs" else (x,)
    if new:
        return lambda: getattr(nf.marginal(*now(), **options), function)(*arguments)
    return partial(getattr(nf.marginal(*shapes, scale=scale), function), *arguments)


def _time(work: Callable[[], object]) -> float:
    """The least of as many rounds as take a tenth of a second."""
    first = best(work, rounds=1)[0]
    return min(first, *best(work, rounds=min(200, int(0.1 / first)), warm=False))


def _cell(function: str, pattern: str, size: int) -> tuple[list[float], str]:
    """The ratio for each family, and the peer that was fastest."""
    side, source = math.isqrt(size), np.random.default_rng(0)
    shapes, scale = _parameters(pattern, side)
    x = source.standard_t(5.7, (side, side)) * 0.8 * scale
    if function == "ppf":
        x = source.random(x.shape)
    elif function == "expected_shortfall":
        x = 1 - 10 ** source.uniform(-3, -1, x.shape)
    peers = student.peers(function, x, shapes[-1], scale)
    works = [_ours(function, pattern, shapes[:count], scale, x) for count in FAMILIES.values()]
    times = {name: _time(work) for name, work in peers.items()}
    fastest = min(times, key=times.__getitem__)
    # Twice in turns, so that both sides meet the same machine.
    turns = [[_time(work) for work in (*works, peers[fastest])] for _ in range(1 + (size < 1e6))]
    *own, peer = np.min(turns, axis=0)
    return [time / min(peer, times[fastest]) for time in own], fastest


def _draw(ratios: np.ndarray) -> None:
    """[function, pattern, size, family] as one picture."""
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    figure = Figure((11.5, 7.2), layout="constrained")
    axes = figure.subplots(len(FAMILIES), len(FUNCTIONS), sharex=True, sharey=True)
    for (row, family), (column, function) in itertools.product(
        enumerate(FAMILIES), enumerate(FUNCTIONS)
    ):
        ax, own = axes[row, column], ratios[column, :, :, row]
        image = ax.imshow(own, cmap="RdBu_r", norm=LogNorm(1 / 100, 100), aspect="auto")
        for (i, j), ratio in np.ndenumerate(own):
            text = f"{ratio:.2f}"[1:] if ratio < 0.995 else f"{float(f'{ratio:.2g}'):g}"
            ink = "white" if abs(math.log10(ratio)) > 1.2 else "black"
            ax.text(j, i, text, ha="center", va="center", fontsize=8, color=ink)
        ax.set_title(f"{family} {function.removeprefix('expected_')}", fontsize=10)
        ax.set_xticks(range(len(SIZES)), ["1", "100", "$10^4$", "$10^6$"])
        ax.set_yticks(range(len(PATTERNS)), PATTERNS)
    figure.supxlabel("points", fontsize=10)
    label = "our time / that of the fastest Student t; blue is faster"
    figure.colorbar(image, ax=axes, location="top", shrink=0.5, aspect=40, label=label)
    RESULTS.mkdir(exist_ok=True)
    figure.savefig(RESULTS / "matrix.png", dpi=100)


@on_one_core()
def whole() -> None:
    heading(f"Time / the fastest Student t, as GG and AA, at {', '.join(map(str, SIZES))} points")
    ratios = np.empty((len(FUNCTIONS), len(PATTERNS), len(SIZES), len(FAMILIES)))
    for (i, function), (j, pattern) in itertools.product(enumerate(FUNCTIONS), enumerate(PATTERNS)):
        cells = [_cell(function, pattern, size) for size in SIZES]
        ratios[i, j] = [own for own, _ in cells]
        texts = (f"{gg:6.2f}{aa:6.2f} {peer:12}" for (gg, aa), peer in cells)
        print(f"  {function:19}{pattern:24}{''.join(texts)}".rstrip(), flush=True)
    _draw(ratios)
    heading(f"The picture: {RESULTS / 'matrix.png'}")
