"""The variance of the amplitudes from one window of time to the next, without any model."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays.checks import Doubles

_FLOOR = 1e-3  # of the variance: a window that stands still must not rule the logarithms


def default_length(T: int) -> int:
    """The paper's month of trading days, if the table holds ten of them."""
    return min(25, T // 10)


class Swings(NamedTuple):
    """What ``Statistics.swings`` gives; the fields are described there."""

    length: int
    size: float
    gaussian_size: float
    neighbours: float


@dataclass(frozen=True, eq=False)
class WindowSums:
    """Sums over whole windows, for each eigenvector. Those of consecutive pieces add."""

    count: int
    sums: Doubles  # of v, v^2, log v, (log v)^2, and of log v times that of the next window
    first: Doubles  # log v in the first window, as a row or none
    last: Doubles

    @staticmethod
    def of(squares: Doubles, length: int) -> WindowSums:
        count = len(squares) // length
        v = squares[: count * length].reshape(count, length, squares.shape[1]).mean(axis=1)
        logs = np.log(v + _FLOOR)
        terms = v, v * v, logs, logs * logs, logs[:-1] * logs[1:]
        sums = np.array([term.sum(axis=0) for term in terms])
        return WindowSums(count, sums, logs[:1].copy(), logs[-1:].copy())

    def __add__(self, other: WindowSums) -> WindowSums:
        if not (self.count and other.count):
            return self if self.count else other
        sums = self.sums + other.sums
        sums[-1] += (self.last * other.first)[0]
        return WindowSums(self.count + other.count, sums, self.first, other.last)

    def swings(self, length: int) -> Swings:
        n, (v, v2, logs, logs2, products) = self.count, self.sums
        mean = logs / n
        lagged = products - mean * (2 * logs - self.first[0] - self.last[0]) + (n - 1) * mean**2
        spread = logs2 - n * mean**2
        varies = spread > 1e-12 * logs2  # the rest is rounding
        size = np.median(np.sqrt(np.maximum(n * v2 / v**2 - 1, 0)))
        neighbours = np.median(lagged[varies] / spread[varies]) if varies.any() else 0.0
        return Swings(length, float(size), math.sqrt(2 / length), float(neighbours))
