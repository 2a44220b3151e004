"""N through time."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays.checks import Doubles
from ..._fitting.blocks import Blocks, Integers
from ..._fitting.summarised import fit_windows

_MAX_WINDOWS = 400  # each is a fit, and a plot cannot show many more


@dataclass(frozen=True, eq=False)
class Rolling:
    """GG fitted to the amplitudes in each of many moving windows; made by ``Analysis.rolling``.

    Attributes
    ----------
    window
        The time steps in a window.
    end
        The label, or the number, of each window's last row.
    N, scale
        The estimates for each window. N is NaN where a fit did not converge.

    Examples
    --------
    >>> returns = nf.Model(N=4).joint(np.eye(5)).rvs(4000, random_state=0)
    >>> returns[2000:] *= 3
    >>> rolling = nf.analyze(returns, window=1000).rolling
    >>> print(rolling.end[-1], round(rolling.scale[-1] / rolling.scale[0]))
    3999 3
    """

    window: int
    end: Any
    N: Doubles
    scale: Doubles


def default_window(T: int, K: int) -> int:
    """About 30 windows that do not overlap, if each can have 1,000 values and 40 steps.

    With fewer values N is mostly noise, and in fewer steps the variance has no time to change.
    """
    return min(T, max(T // 32, math.ceil(1000 / K), 40))


def window_starts(T: int, window: int) -> Integers:
    """Windows overlap by three quarters, and the last one ends with the data."""
    step = max(1, window // 4, math.ceil((T - window) / _MAX_WINDOWS))
    return np.arange(T - window, -1, -step)[::-1]


def roll(blocks: Blocks, edges: Integers, window: int, labels: Any) -> Rolling:
    """``edges`` are those of the blocks, and include both ends of every window."""
    starts = window_starts(int(edges[-1]), window)
    windows = [slice(*np.searchsorted(edges, [start, start + window])) for start in starts]
    N, scale = fit_windows(blocks, windows)
    return Rolling(window, labels[starts + window - 1], N, scale)
