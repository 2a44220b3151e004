"""Standard errors, intervals and a model criterion that hold for a composite likelihood.

Pooled values are not independent, so the curvature H of their log-likelihood overstates the
information. The variance J of its gradient is measured between blocks of time, and the estimate's
covariance is the sandwich H^-1 J H^-1.
"""

from __future__ import annotations

import math

import numpy as np

from .._arrays.checks import Doubles
from .blocks import block_residuals
from .likelihood import ENSEMBLE, EPOCH, SCALE, Likelihood
from .newton import maximise
from .problem import Problem


def errors_to_ends(residuals: Doubles, level: float) -> tuple[float, float]:
    """How many standard errors an interval reaches below and above a sum over blocks.

    A few wild blocks make the error itself uncertain, and low just when the sum is. Student's
    quantile therefore gets Satterthwaite's degrees of freedom, and Hall's transformation for skew.
    """
    from scipy.special import stdtrit

    if not residuals.any():
        return 0.0, 0.0
    unit = residuals / math.hypot(*residuals)
    blocks, skew = len(unit), float(np.clip(np.sum(unit**3), -0.25, 0.25))
    freedom = 2 / max(float(np.sum(unit**4)) - 1 / blocks, 2 / (blocks - 1))
    quantile = float(stdtrit(freedom, (1 + level) / 2))

    def reach(side: int) -> float:
        shifted = side * quantile - skew / 6
        root = float(np.cbrt(1 + skew * shifted))
        return max(0.0, side * 3 * shifted / (1 + root + root * root))

    return reach(1), reach(-1)


class Uncertainty:
    """Around a maximum ``theta`` of ``likelihood``."""

    def __init__(self, problem: Problem, likelihood: Likelihood, theta: Doubles) -> None:
        self._problem, self._likelihood, self._theta = problem, likelihood, theta
        self._free, sample = problem.free, problem.sample
        counts, size = sample.blocks.counts(), len(problem.free)
        local = likelihood.derivatives(theta, sorted({*self._free, SCALE}))
        scores = np.einsum("bt,ti->bi", sample.block_weights, local.scores[:, :size])
        if problem.standardised:
            squares = sample.block_weights[:, :-1] @ np.exp(sample.log_nodes)
            scores += np.outer((squares - counts) / 2, local.hessian[:size, -1])
        self._residuals = block_residuals(scores, counts)
        self._variability = np.einsum("bi,bj->ij", self._residuals, self._residuals)
        self._curvature = -sample.count * local.hessian[:size, :size]
        # On a boundary the curvature need not be definite; the mean squared score stands in.
        own = local.scores[:, :size]
        self._information = sample.count * np.einsum("t,ti,tj->ij", sample.weights, own, own)

    def _sandwich(self, basis: Doubles) -> tuple[Doubles, Doubles]:
        """H^-1 and the sandwich, for movement within the span of ``basis[:, k]``."""
        curvature = basis.T @ self._curvature @ basis
        if not np.isfinite(curvature).all():
            return (np.full_like(self._curvature, np.nan),) * 2
        if len(curvature) and np.linalg.eigvalsh(curvature)[0] <= 0:
            curvature = basis.T @ self._information @ basis
        inverse = basis @ np.linalg.pinv(curvature, rcond=1e-13, hermitian=True) @ basis.T
        return inverse, inverse @ self._variability @ inverse

    def _basis(self, tied: bool, wanted: int | None = None) -> Doubles:
        """All free directions but those at infinity; ``tied`` moves the two df only together."""
        columns = {
            index: column
            for index, column in zip(self._free, np.eye(len(self._free)), strict=True)
            if index in (SCALE, wanted) or self._theta[index] > 0
        }
        if tied and EPOCH in columns and ENSEMBLE in columns:
            columns[EPOCH] = columns[EPOCH] + columns.pop(ENSEMBLE)
        return np.reshape(list(columns.values()), (len(columns), len(self._free))).T

    @property
    def on_diagonal(self) -> bool:
        return self._problem.exchangeable and self._theta[EPOCH] == self._theta[ENSEMBLE] > 0

    def penalty(self) -> float:
        """tr(H^-1 J): what the fit gains by chance, and so the composite likelihood's AIC term."""
        inverse, _ = self._sandwich(self._basis(self.on_diagonal))
        return float(np.trace(inverse @ self._variability))

    def stderr(self, index: int) -> float:
        """Of the parameter, by the delta method."""
        value = self._likelihood.value_of(index, self._theta[index])
        if math.isinf(value):
            return value
        if self.on_diagonal and index in (EPOCH, ENSEMBLE):  # no gradient tells the two apart
            low, high = self.interval(index, math.erf(0.5**0.5))
            return max(value - low, high - value)
        place = self._free.index(index)
        variance = self._sandwich(self._basis(self.on_diagonal))[1][place, place]
        return float(np.sqrt(variance) * (value if index == SCALE else self._theta[index] ** -2))

    def interval(self, index: int, level: float) -> tuple[float, float]:
        """Where the profile likelihood, deflated by the sandwich, is within its quantile."""
        place = self._free.index(index)
        inverse, sandwich = self._sandwich(self._basis(self._problem.exchangeable, index))
        naive, honest = inverse[place, place], sandwich[place, place]
        if len(self._residuals) > 1 and naive > 0 and 0 <= honest < math.inf:
            below, above = errors_to_ends(self._residuals @ inverse[place], level)
            unit_drop = honest / naive / (2 * self._problem.sample.count)
            ends = [
                self._end(index, z * z * unit_drop, z * math.sqrt(honest)) for z in (-below, above)
            ]
        else:
            ends = [self._likelihood.lower[index], math.inf]
        low, high = sorted(self._likelihood.value_of(index, end) for end in ends)
        return low, high

    def _end(self, index: int, drop: float, step: float) -> float:
        """The coordinate, on the side of ``step``, at which the profile has fallen by ``drop``."""
        from scipy.optimize import brentq

        likelihood, centre = self._likelihood, self._theta[index]
        if not (drop > 0 and step):
            return float(centre)
        top, others = likelihood(self._theta), [i for i in self._free if i != index]
        lower, upper = likelihood.lower.copy(), likelihood.upper.copy()
        path = {centre: (self._theta, -1.0)}

        def excess(at: float) -> float:
            if at not in path:
                start = path[min(path, key=lambda known: abs(known - at))][0].copy()
                start[index] = at
                if self._problem.exchangeable:
                    if index == EPOCH:
                        lower[ENSEMBLE] = at
                    elif index == ENSEMBLE:
                        upper[EPOCH] = at
                    elif start[EPOCH] == start[ENSEMBLE]:  # the diagonal may have become a saddle
                        start[EPOCH:SCALE] *= (0.8, 1.2)
                best = maximise(likelihood, start, others, (lower, upper))
                path[at] = best.theta, math.sqrt(np.clip((top - best.value) / drop, 0, 1e6)) - 1
            return path[at][1]

        limit = centre + math.copysign(12, step)
        if index != SCALE:
            limit = (likelihood.lower if step < 0 else likelihood.upper)[index]
        inner, step = centre, math.copysign(min(abs(step), 0.5), step)
        while inner != limit:
            outer = (max if step < 0 else min)(inner + step, limit)
            if excess(outer) > 0:
                return float(brentq(excess, inner, outer, xtol=1e-4 * abs(outer - centre)))
            inner, step = outer, 2 * step
        return 0.0 if index != SCALE and step < 0 else math.copysign(math.inf, step)
