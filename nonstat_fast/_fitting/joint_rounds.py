"""The rounds of a joint fit, each of which improves the shape, the mean and the form of C."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .._laws.whitening import Whitening, is_singular
from .blocks import Blocks, Integers, Weights, summarise
from .panel import effective_count
from .problem import Estimate, Problem

_MAX_ROUNDS = 500
_SETTLED = 1e-7  # the largest change in a round, in whitened units
_TIE = 1e-11  # mean log-likelihoods this close are those of one maximum
COLLAPSE = (
    "C collapses: some series are combinations of others, or constant, in most rows; drop those "
    "series, or use a longer horizon"
)


def _median(ascending: Doubles) -> Doubles:
    size = ascending.shape[-1]
    return ascending[..., (size - 1) // 2] / 2 + ascending[..., size // 2] / 2


def units_for(reach: Doubles) -> Doubles:
    """A power of two near each series' spread. Dividing by it is exact, and keeps C in range."""
    # The variance, and what is computed from it, must stay well within the range of doubles.
    far = np.flatnonzero((reach > 1e150) | ((reach > 0) & (reach < 1e-150)))
    if len(far):
        raise ValueError(
            f"series {far[0]} has a spread of about {reach[far[0]]:.0e}, so its variance is beyond "
            "the range of doubles; fit the returns in another unit"
        )
    units: Doubles = np.ldexp(1.0, np.frexp(reach)[1])
    return units


def _lengths(columns: Doubles) -> Doubles:
    lengths: Doubles = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    return lengths


def _half_step(ascending: Doubles) -> float:
    """Half the distance from rows at the centre to their neighbours, passing over a few strays."""
    others = ascending[ascending.searchsorted(0.0, "right") :]
    return float(others[min(len(ascending) - len(others), len(others)) // 4]) / 2


def near_and_floor(ascending: Doubles, K: int, count: float) -> tuple[float, float]:
    """Two distances from the centre that keep the fit from the pole.

    Near a pole a row's weight is about 1/q, and the mean would fall onto the nearest row.
    Within the first distance a row's pull on the mean grows no further. Within the second it is
    censored; that one is tiny unless rows repeat there, as the zero returns of holidays do.
    """
    near = float(_median(ascending)) * min(0.2, math.sqrt(10 * min(K, 4) / count))
    if not near > 0:
        raise ValueError("most rows are identical, so they have no density; drop the repeats")
    close = ascending[: ascending.searchsorted(near)]
    repeats = len(close) > 1 and (close[1:] - close[:-1]).min() <= 1e-12 * near
    return near, near if repeats else near / 1000


class Location(NamedTuple):
    """The mean and C. With factors, C is ``matrix @ matrix.T + diag(specific)``."""

    mean: Doubles
    matrix: Doubles
    specific: Doubles | None

    def suits(self, K: int, factors: int | None) -> bool:
        return self.matrix.shape == (K, factors or K) and (self.specific is None) == (not factors)


class Rounds:
    """ECM for the rows of a finite table, which it holds with a series in each row."""

    def __init__(self, table: Doubles, problem: Problem, weights: Weights = None) -> None:
        self._weights, self._count = weights, effective_count(len(table), weights)
        self._problem, series = problem, np.ascontiguousarray(table.T)
        mean = _median(np.sort(series))
        # Starting from clipped values keeps a few huge rows from hiding all the others.
        sizes = np.sort(np.abs(series - mean[:, None]))
        reach = sizes[:, int(0.95 * (len(table) - 1))]
        reach = np.where(reach > 0, reach, sizes[:, -1])
        self._units = units_for(reach)
        self._series, self._mean = series / self._units[:, None], mean / self._units
        centred, reach = self._series - self._mean[:, None], (reach / self._units)[:, None]
        # A row that equals the medians, if enough do to pull the fit; the bounds are ``fit``'s.
        equal = np.flatnonzero(~centred.any(axis=0))
        self._tie = int(equal[0]) if len(equal) >= max(4, 0.01 * len(table)) else None
        self._pinned = False  # whether the mean has been put on that row
        clipped = np.minimum(np.maximum(centred, -reach, out=centred), reach, out=centred)
        self._root, self._largest = np.eye(len(mean)), math.inf
        shares = 1 / len(table) if weights is None else weights / weights.sum()
        if not self._multiply_by(start := (clipped * shares) @ clipped.T):
            Whitening(start)  # which says what is wrong with it
            raise ValueError(COLLAPSE)

    def _multiply_by(self, scatter: Doubles) -> bool:
        """Give C this form in its own whitened units; False if that leaves it singular."""
        from scipy.linalg.lapack import dpotrf, dtrtri

        factor, failed = dpotrf(scatter, lower=1, clean=1)
        self._root = self._root @ factor
        self._inverse = dtrtri(self._root, lower=1)[0]
        return not (failed or is_singular(self._inverse * _lengths(self._root.T)))

    def _whiten(self) -> None:
        from scipy.linalg.blas import dtrmm

        K, T = self._series.shape
        centred = (self._series - self._mean[:, None]).T
        self._whitened = dtrmm(1.0, self._inverse, centred, 1, 1, 1, overwrite_b=1).T
        self._radii = _lengths(self._whitened)
        self._ascending = ascending = np.sort(self._radii)
        self._typical = (ascending.item((T - 1) // 2) + ascending.item(T // 2)) / 2
        self._near, self._floor = near_and_floor(ascending, K, self._count)

    def _pin_to_tie(self, tie: int) -> None:
        """On a grid, a mean within a quarter step of a repeated row would fit it as a peak."""
        half = _half_step(np.sort(_lengths(self._whitened - self._whitened[:, tie, None])))
        if self._radii[tie] <= half / 2 and half > self._near:
            self._pinned, self._mean = True, self._series[:, tie] + 0.0
            self._whiten()

    def _censored(self) -> tuple[Doubles, float]:
        """The distances, with 0 for those within the resolution; and that."""
        floor = _half_step(self._ascending) if self._pinned else self._floor
        some = self._ascending[0] < floor
        return np.where(self._radii < floor, 0.0, self._radii) if some else self._radii, floor

    def summarised(self, edges: Integers, unit: float) -> tuple[Problem, Blocks]:
        """The problem and the summary of the last distances, in this unit."""
        radii, floor = self._censored()
        return replace(self._problem, resolution=floor / unit), summarise(
            radii / unit, 0.0, edges, weights=self._weights
        )

    def _move(self, found: Estimate, options: _core.FitOptions, last: bool) -> bool:
        """Reweight the rows. True if that would change nothing; then, or if last, nothing moves."""
        pulls, roots, for_mean, for_scatter = _core.row_weights(
            options, found.parameters, self._radii, self._weights, self._near, self._floor
        )
        K = len(self._mean)
        shift = np.zeros(K) if self._pinned else self._whitened @ pulls
        spread = self._whitened * roots
        change = spread @ spread.T  # the scatter at unit trace for each series, less the identity
        change *= K / change.trace()
        change.flat[:: K + 1] -= 1
        largest = max(abs(shift).max() / self._typical, abs(change).max())
        if largest < _SETTLED or last:
            return bool(largest < _SETTLED)
        # Steps are lengthened until one gains nothing on the last, as beside a pole. Within this
        # bound no eigenvalue of the change is large enough to carry that of the scatter past 0.
        self._largest = largest if largest < self._largest else 0
        if self._largest and K * largest < 0.5:
            shift, change = shift * for_mean, change * for_scatter
        change.flat[:: K + 1] += 1
        self._mean = self._mean + self._root @ shift
        if not self._multiply_by(change):
            raise ValueError(COLLAPSE)
        return False

    def run(self, start: Location | None = None) -> tuple[Estimate, bool]:
        """The shape and the size of C, and whether the rounds settled."""
        if start is not None and start.suits(len(self._mean), None):
            self._mean, self._root = start.mean / self._units, np.eye(len(self._mean))
            self._multiply_by(start.matrix / np.outer(self._units, self._units))
        near = None
        for left in reversed(range(_MAX_ROUNDS)):
            self._whiten()
            if self._tie is not None and not self._pinned:
                self._pin_to_tie(self._tie)
            radii, floor = self._censored()
            blocks = _core.summarise(radii, (0, len(radii)), 0.0, _core.digests.size, self._weights)
            options = self._problem.options(floor)
            found = Estimate(*_core.fit_summary(blocks, 0.0, options, near)[0])
            if settled := self._move(found, options, not left):
                # The rounds only climbed, so a search may find a higher maximum.
                searched = Estimate(*_core.fit_summary(blocks, 0.0, options, None)[0])
                higher = searched.loglik > found.loglik + _TIE * blocks.counts()[0]
                found, settled = searched, not higher or self._move(searched, options, not left)
            if settled:
                break
            near = found.parameters
        return found, settled

    def log_root_det(self) -> float:
        return float(np.log(self._root.diagonal()).sum() + np.log(self._units).sum())

    def mean_and_C(self, scale: float) -> tuple[Doubles, Doubles]:
        C = self._root @ self._root.T * scale**2 * np.outer(self._units, self._units)
        return self._mean * self._units, C
