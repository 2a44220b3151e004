"""Speeds up a climb whose steps shrink slowly, such as EM: Varadhan and Roland's SQUAREM (2008)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._arrays.checks import Doubles

# The log-likelihood at a point, and the next point. It may raise ValueError for a point outside
# its domain.
Step = Callable[[Doubles], tuple[float, Doubles]]

_MOST_CYCLES = 1000  # a cap; some tens are usual
_GROWTH = 4  # of the longest leap that is tried, as in the paper
_SHORTENINGS = 6
_QUICK = 0.1  # if the squares of the steps fall by this factor, little more is to be gained


def _tried(step: Step, point: Doubles) -> tuple[float, Doubles]:
    try:
        value, following = step(point)
    except ValueError:
        return -math.inf, point
    return value if np.isfinite(following).all() else -math.inf, following


def climb(step: Step, point: Doubles, tolerance: float) -> tuple[Doubles, bool]:
    """Until two cycles in a row gain less than the tolerance. It also tells whether they did."""
    value, first = step(point)
    longest, calm = 1.0, 0
    for _ in range(_MOST_CYCLES):
        for _ in range(_SHORTENINGS):
            reached, second = _tried(step, first)
            if reached > value - tolerance:
                break
            first = point + (first - point) / 3
        else:
            return point, reached > -math.inf
        if reached - value < tolerance / 100:  # no leap that is tried would make that count
            return first, True
        move, bend = first - point, second - 2 * first + point
        if reached - value < tolerance and np.square(second - first).sum() < _QUICK * (move @ move):
            return first, True
        length = min(longest, math.sqrt(float(move @ move) / max(float(bend @ bend), 1e-300)))
        best = reached, first, second
        leap = second
        if length > 1:  # one plain step after a leap takes out what it has overshot
            leap = _tried(step, point + 2 * length * move + length**2 * bend)[1]
        landed, following = _tried(step, leap)
        if landed >= reached:
            best = landed, leap, following
        if length == longest:
            longest = longest * _GROWTH if landed >= reached else max(1, longest / _GROWTH)
        elif landed < reached:
            longest = max(1, length / _GROWTH)
        calm = calm + 1 if best[0] - value < tolerance else 0
        value, point, first = best
        if calm == 2:
            return point, True
    return point, False
