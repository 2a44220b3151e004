"""The search for the maximum of a copula's likelihood."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._arrays.checks import Doubles
from .._laws import moments
from .._laws.model import Model
from .._laws.whitening import Whitening, as_correlation
from .options import shape_names

_LEAST_SHAPE = 0.2  # below it the quantiles of ordinary probabilities near the overflow
_SETTLED = 1e-3  # a gain in the log-likelihood: that of a step of 0.04 standard errors
_ROUGH = 0.1  # after such a gain in C about a hundredth of it is left
_NUDGE = 1e-5  # for differences: the tables' rounding and the curvature then cost alike
_LENGTHS = 1, 1 / 3, 1 / 9, 1 / 81  # of a step, tried in turn
_MAX_STEPS = 200  # a cap; fewer than ten are usual
# The search is over log(1 + _STRETCH / shape), in which infinity is 0 and the likelihood near a
# parabola.
_STRETCH = 10
_FARTHEST = math.log1p(_STRETCH / _LEAST_SHAPE)


def _shapes(names: list[str], point: Doubles) -> Any:
    inverses = (np.expm1(point) / _STRETCH).tolist()
    return {n: 1 / t if t > 1e-12 else math.inf for n, t in zip(names, inverses, strict=True)}


class _Trial:
    """The rows as amplitudes, at some shapes."""

    def __init__(self, u: Doubles, shapes: Any) -> None:
        # A copula has no scale, and Student's m keeps the amplitudes smooth as a df passes 2.
        self._model = Model(**shapes, m=shapes.get("df_epoch"), M=shapes.get("df_ensemble"))
        marginal = self._model.marginal()
        self._z = marginal.ppf(u)
        self._margins = marginal.logpdf(self._z) @ np.ones(u.shape[1])

    def at(self, C: Whitening) -> tuple[Doubles, Doubles]:
        """Each row's log density, and its q."""
        q = C.squares(self._z, np.zeros(C.size))[0]
        return self._model.log_generator(q, C.size) - C.log_root_det - self._margins, q

    def _step(self, R: Doubles, q: Doubles) -> Doubles:
        """Fisher's scoring. The information of a change D is a |D|^2 + b tr(D)^2 in whitened units,
        and a term R L R, with a diagonal L, keeps the diagonal of R at 1.
        """
        K, weights = len(R), np.exp(moments.log_weight(self._model, np.log(q), len(R)))
        spread, scores = self._z * np.sqrt(weights / len(q))[:, None], weights * q
        slope, a = spread.T @ spread - R, np.mean(scores**2) / (K * (K + 2))
        of_size = np.mean((scores - K) ** 2) / (2 * K)
        b = (of_size - a) / K
        # Not by np.linalg.solve, whose LU needs megabytes of stack in OpenBLAS.
        from scipy.linalg import lapack

        sides = np.column_stack([-slope.diagonal(), np.ones(K)])
        first, second = lapack.dposv(R * R, sides)[1].T
        trace = (scores.mean() - K + first.sum()) / (of_size - b * second.sum())
        step: Doubles = (slope + R * (first + b * trace * second) @ R - b * trace * R) / a
        return step

    def best(self, C: Whitening, tolerance: float) -> tuple[Doubles, Whitening]:
        """Climbs from C, until a step gains less than the tolerance."""
        terms, q = self.at(C)
        for _ in range(_MAX_STEPS):
            step, gain = self._step(C.matrix, q), 0.0
            for length in _LENGTHS:
                try:
                    moved = Whitening(as_correlation(C.matrix + length * step))
                except ValueError:  # the step was too long for a correlation matrix
                    continue
                if (gain := ((found := self.at(moved))[0] - terms).sum()) > -_SETTLED:
                    C, (terms, q) = moved, found
                    break
            if not gain > tolerance:
                break
        return terms, C


def _newton_step(point: Doubles, slope: Doubles, curvature: Doubles) -> Doubles:
    """It holds the shapes that are infinite, and would pass that bound."""
    free = np.flatnonzero((point > 0) | (slope > 0))
    while True:
        step = np.zeros(len(point))
        step[free] = np.linalg.pinv(curvature[np.ix_(free, free)]) @ slope[free]
        if not (leaving := (point[free] == 0) & (step[free] < 0)).any():
            return step
        free = free[~leaving]


def _search(
    u: Doubles, names: list[str], point: Doubles, C: Whitening
) -> tuple[Doubles, Whitening, bool]:
    """By BFGS over the profile, whose slope is that at its own C. The rows' scores give the first
    curvature. The last result tells whether it settled.
    """
    terms, C = _Trial(u, _shapes(names, point)).best(C, _ROUGH)
    moved = slope = curvature = np.empty(0)
    for _ in range(_MAX_STEPS):
        near = (_Trial(u, _shapes(names, own)) for own in point + _NUDGE * np.eye(len(point)))
        scores = np.array([trial.at(C)[0] - terms for trial in near]) / _NUDGE
        if not np.isfinite(scores).all():
            break
        before, slope = slope, scores.sum(axis=1)
        if not moved.size or (fall := before - slope) @ moved <= 0:
            curvature = np.atleast_2d(np.cov(scores)) * len(u)
        else:
            pull = curvature @ moved
            curvature += np.outer(fall, fall) / (fall @ moved) - np.outer(pull, pull) / (
                pull @ moved
            )
        step = _newton_step(point, slope, curvature)
        promise = slope @ step / 2
        # Where a step would pass a bound it ends there, and none is longer than 1.
        room = np.where(step < 0, point / -step, 1 / step).min(initial=1, where=step != 0)
        for length in _LENGTHS if promise > _SETTLED else ():
            goal = np.minimum(point + length * room * step, _FARTHEST)
            goal[goal < 1e-12] = 0
            found, own = _Trial(u, _shapes(names, goal)).best(C, _ROUGH)
            if (found - terms).sum() > 0 and (moved := goal - point).any():
                point, terms, C = goal, found, own
                break
        else:
            return point, C, bool(promise < _ROUGH)
    return point, C, False


def _first_guess(u: Doubles) -> Whitening:
    """The correlation of the normal scores. It says what is wrong if that is singular."""
    scores = Model(math.inf).marginal().ppf(u)
    return Whitening(as_correlation(Whitening(scores.T @ scores).matrix))


def maximise(u: Doubles, family: str) -> tuple[Any, Doubles, bool]:
    """The shapes by their names, C, and whether the search settled within its limits."""
    names = shape_names(family)
    first = names[:1] + names[1:][-1:]  # AA starts from GA, which it contains
    with np.errstate(all="ignore"):
        point, C, settled = _search(u, first, np.ones(len(first)), _first_guess(u))
        if family == "AA":
            point, C, settled = _search(u, names, np.insert(point, 1, 0), C)
    point[1:].sort()
    return _shapes(names, point), C.matrix.copy(), settled and point.max() < _FARTHEST
