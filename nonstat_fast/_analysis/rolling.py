"""N through time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Doubles
from .._fitting.blocks import Blocks, Integers
from .._fitting.problem import Problem, Search, parameters
from .._fitting.sample import Sample

_MAX_WINDOWS = 400


@dataclass(frozen=True, eq=False)
class Rolling:
    """GG fitted to the amplitudes of each window, with a scale of its own.

    ``end`` holds the label, or the number, of each window's last row. N is NaN where a fit did
    not converge.
    """

    window: int
    end: Any
    N: Doubles
    scale: Doubles


def default_window(T: int, K: int) -> int:
    """About 30 windows that do not overlap, if each can have 1,000 values."""
    return min(T, max(T // 32, math.ceil(1000 / K), 40))


def window_starts(T: int, window: int) -> Integers:
    """Windows overlap by three quarters, and the last one ends with the data."""
    step = max(1, window // 4, math.ceil((T - window) / _MAX_WINDOWS))
    return np.arange(T - window, -1, -step)[::-1]


def roll(blocks: Blocks, edges: Integers, window: int, labels: Any) -> Rolling:
    """``edges`` are those of the blocks, and include both ends of every window."""
    starts = window_starts(int(edges[-1]), window)
    N, scale = np.full((2, len(starts)), np.nan)
    last = None
    for i, start in enumerate(starts):
        part = blocks.select(slice(*np.searchsorted(edges, [start, start + window])))
        if not len(part.exponents):
            continue
        problem = Problem(Sample(part.merged([0])), "GG", {})
        likelihood = problem.likelihood()
        search = Search(problem, likelihood)
        if last is None or not (last := search.polish(last.theta)).converged:
            last = search.best()
        if last.converged and (last.theta < likelihood.upper).all():
            model, scale[i] = parameters(problem, likelihood, last.theta)
            N[i] = model.N
    return Rolling(window, labels[starts + window - 1], N, scale)
