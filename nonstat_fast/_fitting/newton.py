"""Newton's method within bounds.

A general-purpose optimiser needs several times as many evaluations on the flat ridge between N
and the df, and stops short of bounds that here stand for infinity.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._arrays.checks import Doubles
from .likelihood import SCALE, Derivatives, Likelihood

_GAIN = 1e-13  # a step that promises less, in the mean log-likelihood, is the last
_NOISE = 1e-10  # below this a promised gain may be an artefact of the finite differences
_MAX_STEPS = 200


@dataclass(frozen=True)
class Optimum:
    theta: Doubles
    value: float
    converged: bool


def _ascent(
    local: Derivatives, at_lower: NDArray[np.bool_], at_upper: NDArray[np.bool_]
) -> Doubles:
    """The Newton step, with the curvature made negative and blocked coordinates held."""
    gradient = local.gradient
    moving = ~(at_lower & (gradient <= 0) | at_upper & (gradient >= 0))
    while moving.any():
        hessian = local.hessian[np.ix_(moving, moving)]
        units = 1 / np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-12))
        values, vectors = np.linalg.eigh(hessian * np.outer(units, units))
        along = vectors.T @ (units * gradient[moving]) / np.maximum(np.abs(values), 1e-7)
        step = np.zeros_like(gradient)
        step[moving] = units * (vectors @ along)
        blocked = at_lower & (step < 0) | at_upper & (step > 0)
        if not blocked.any():
            return step
        moving &= ~blocked
    return np.zeros_like(gradient)


def maximise(
    likelihood: Likelihood,
    start: Doubles,
    free: list[int],
    bounds: tuple[Doubles, Doubles] | None = None,
) -> Optimum:
    """Climb from ``start`` in the coordinates ``free``."""
    lower, upper = (bound[free] for bound in bounds or (likelihood.lower, likelihood.upper))
    theta = start.copy()
    theta[free] = np.clip(theta[free], lower, upper)
    value = likelihood(theta)
    if not free or not math.isfinite(value):
        return Optimum(theta, value, math.isfinite(value))

    for _ in range(_MAX_STEPS):
        local, here = likelihood.derivatives(theta, free), theta[free]
        if not np.isfinite(local.hessian).all():
            break
        step = _ascent(local, here <= lower, here >= upper)
        gain = float(local.gradient @ step) / 2
        size = max(1.0, abs(value))
        with np.errstate(all="ignore"):
            trust = np.where(np.equal(free, SCALE), 2.0, 0.2 + here) / np.abs(step)
            room = np.abs((np.where(step < 0, lower, upper) - here) / step)
        length = min(1.0, float(np.nanmin(np.append(trust, room))))
        for _ in range(25):
            trial = theta.copy()
            ends = np.where(step < 0, lower, upper)
            trial[free] = np.where(
                room <= length, ends, np.clip(here + length * step, lower, upper)
            )
            reached = likelihood(trial)
            # A step too short to measure is taken on trust: it is the last, or ends on a bound.
            if reached > value or (length * gain < _GAIN * size and reached > value - _GAIN * size):
                break
            length /= 3
        else:
            return Optimum(theta, value, gain < _NOISE * size)
        stalled = reached - value < _GAIN * size and not (room <= length).any()
        theta, value = trial, reached
        if gain < _GAIN * size or stalled:
            return Optimum(theta, value, gain < _NOISE * size)
    return Optimum(theta, value, False)
