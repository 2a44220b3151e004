"""What one pass over the rotated amplitudes collects."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays.checks import Doubles
from .._fitting.blocks import Blocks, Integers, summarise
from .epochs import epoch_statistics
from .rotation import Rotation

THRESHOLDS = (3, 5, 10)  # standard deviations; a Gaussian passes them with 3e-3, 6e-7 and 2e-23

# Histogram bins are even in asinh(2x): 1/4096 wide at the centre, and 1/2048 of x in the tails.
# They reach 3e5. An amplitude is at most sqrt(T), so that holds 9e10 steps.
_PER_UNIT, _HALF = 2048, 14 * 2048


def histogram_edges() -> Doubles:
    return np.sinh(np.arange(-_HALF, _HALF + 1) / _PER_UNIT) / 2


@dataclass(frozen=True, eq=False)
class Tally:
    blocks: Blocks
    held_out: Blocks
    histogram: Integers
    beyond: Integers  # counts of |amplitude| past each of THRESHOLDS
    changes: Doubles  # for each standardised series, the sum of its squared steps
    fourth: Doubles  # the sum of its fourth powers
    largest: Doubles  # its largest size
    largest_at: Integers  # and the row of that
    epochs: list[Doubles]

    @staticmethod
    def of(
        rotation: Rotation,
        edges: Integers,
        hold_out: Callable[[Doubles, int], Blocks],
        epoch: int | None,
        returns: Doubles,
        first: int,
    ) -> Tally:
        standardised = rotation.standardise(returns)
        amplitudes = rotation.rotate(standardised)
        bins = (np.arcsinh(2 * amplitudes.ravel()) * _PER_UNIT + _HALF).astype(np.intp)
        sizes, squares = np.abs(amplitudes), standardised**2
        return Tally(
            summarise(amplitudes, 0.0, edges - first),
            hold_out(amplitudes, first),
            np.bincount(np.clip(bins, 0, 2 * _HALF - 1), minlength=2 * _HALF),
            np.array([np.count_nonzero(sizes > threshold) for threshold in THRESHOLDS]),
            np.square(np.diff(standardised, axis=0)).sum(axis=0),
            np.einsum("tk,tk->k", squares, squares),
            np.sqrt(squares.max(axis=0)),
            first + squares.argmax(axis=0),
            [epoch_statistics(standardised, epoch)] if epoch else [],
        )

    def __add__(self, other: Tally) -> Tally:
        return Tally(
            self.blocks + other.blocks,
            self.held_out + other.held_out,
            self.histogram + other.histogram,
            self.beyond + other.beyond,
            self.changes + other.changes,
            self.fourth + other.fourth,
            np.maximum(self.largest, other.largest),
            np.where(other.largest > self.largest, other.largest_at, self.largest_at),
            self.epochs + other.epochs,
        )
