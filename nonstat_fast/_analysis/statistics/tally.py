"""What one pass over the rotated amplitudes collects."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ..._arrays.checks import Doubles
from ..._fitting.blocks import Blocks, Integers, summarise
from . import levels
from .epochs import epoch_statistics
from .extremes import Extremes
from .persistence import MOST_ROWS
from .rotation import Rotation
from .swings import WindowSums
from .wide import WideRotation

THRESHOLDS = (3, 5, 10)  # standard deviations; a Gaussian passes them with 3e-3, 6e-7 and 2e-23

# Histogram bins are even in asinh(2x): 1/4096 wide at the centre, and 1/2048 of x in the tails.
# They reach 3e5. An amplitude is at most sqrt(T K), so that holds 9e10 values.
_PER_UNIT, _HALF = 2048, 14 * 2048


def histogram_edges() -> Doubles:
    return np.sinh(np.arange(-_HALF, _HALF + 1) / _PER_UNIT) / 2


def _histogram(amplitudes: Doubles, scratch: Doubles) -> Integers:
    places = np.arcsinh(np.multiply(amplitudes, 2, out=scratch), out=scratch)
    places *= _PER_UNIT
    places += _HALF
    bins = np.clip(places, 0, 2 * _HALF - 1, out=places).astype(np.intp)
    return np.bincount(bins.ravel(), minlength=2 * _HALF)


@dataclass(frozen=True, eq=False)
class Tally:
    blocks: Blocks
    leading: Blocks  # the amplitudes of the largest eigenvalue alone
    histogram: Integers
    beyond: Integers  # counts of |amplitude| past each of THRESHOLDS
    row_variances: list[Doubles]  # the mean square of the amplitudes, in the first MOST_ROWS
    extremes: Extremes
    head: list[Doubles]  # the first rows of some standardised series
    windows: WindowSums
    epochs: list[Doubles]

    @staticmethod
    def of(
        rotation: Rotation | WideRotation,
        edges: Integers,
        length: int,
        epochs: bool,
        returns: Doubles,
        first: int,
    ) -> Tally:
        standardised = rotation.correlations.standardise(returns)
        squares = standardised**2
        extremes = Extremes.of(standardised, squares, first)
        head = [levels.sample(standardised, first)]
        inside = [epoch_statistics(standardised, length)] if epochs else []
        amplitudes = rotation.rotate(standardised, first)
        np.square(amplitudes, out=squares)
        return Tally(
            summarise(amplitudes, 0.0, edges - first),
            summarise(amplitudes[:, 0], 0.0, edges - first),
            _histogram(amplitudes, scratch=standardised),
            np.array([np.count_nonzero(squares > threshold**2) for threshold in THRESHOLDS]),
            [squares[: max(0, MOST_ROWS - first)].mean(axis=1)],
            extremes,
            head,
            WindowSums.of(squares, length),
            inside,
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))
