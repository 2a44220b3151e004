"""Chebyshev moments of |x - loc| in each octave, for consecutive blocks of time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays.checks import Doubles
from .._arrays.ufuncs import result_type
from .._storage.fields import Fields, Record

Integers = NDArray[np.int64]

_ANGLES = np.pi * (np.arange(_core.MOMENTS) + 0.5) / _core.MOMENTS
_NODES = np.cos(_ANGLES)
# From sums of T_k to weights at the nodes: the transpose of Chebyshev interpolation.
_TO_WEIGHTS = np.cos(np.outer(np.arange(_core.MOMENTS), _ANGLES)) * (2 / _core.MOMENTS)
_TO_WEIGHTS[0] /= 2

MAX_BLOCKS = 2000


def block_count(steps: int) -> int:
    """Enough blocks to estimate a variance, each long enough to hold whole epochs."""
    return min(steps, int(np.clip(math.sqrt(steps) / 2, 20, 128)))


def block_edges(steps: int, block: int | None = None) -> Integers:
    """The first step of each block, and the end. The last block takes any remainder."""
    if block is None:
        count = max(1, block_count(steps))
        return np.arange(count + 1) * steps // count
    if steps // block < 5:
        raise ValueError(
            f"block={block} leaves fewer than 5 blocks in {steps} steps; use at most {steps // 5}"
        )
    length = block * math.ceil(steps // block / MAX_BLOCKS)
    return np.append(np.arange(steps // length) * length, steps)


def block_residuals(values: Doubles, counts: Doubles) -> Doubles:
    """Of ``values[block, i]``; the sum of their products estimates the total's covariance."""
    shares = counts[:, None] / counts.sum()
    with np.errstate(all="ignore"):
        residuals: Doubles = (values - shares * values.sum(axis=0)) / np.sqrt(1 - shares)
    return residuals


@dataclass(frozen=True, eq=False)
class Blocks:
    """An octave holds the values ``2**exponent * (3 + u) / 2`` with -1 <= u < 1."""

    exponents: Integers  # of the occupied octaves, ascending
    lowest: Doubles  # the least u in each
    moments: Doubles  # [block, octave, k]: the sum of T_k(u)
    central: Integers  # [block]: values equal to loc

    @staticmethod
    def empty(blocks: int = 0) -> Blocks:
        moments = np.zeros((blocks, 0, _core.MOMENTS))
        return Blocks(np.zeros(0, np.int64), np.zeros(0), moments, np.zeros(blocks, np.int64))

    @staticmethod
    def of(values: NDArray[Any], loc: float, edges: Integers) -> Blocks:
        """Reduce the rows between each pair of edges; edges may lie outside the array."""
        cuts = np.clip(edges, 0, len(values)) * math.prod(values.shape[1:])
        flat = np.require(values, result_type(values), ["C", "A"])
        exponents, lowest, moments, central, invalid = _core.moments(flat, cuts.tolist(), loc)
        if invalid:
            raise ValueError("the values hold NaN or infinity; drop those, or their rows, first")
        return Blocks(exponents, lowest, moments, central)

    @staticmethod
    def from_record(fields: Fields) -> Blocks:
        exponents = fields.array("exponents", (None,), whole=True)
        central = fields.array("central", (None,), whole=True)
        lowest = fields.array("lowest", exponents.shape)
        moments = fields.array("moments", (len(central), len(exponents), _core.MOMENTS))
        if (np.diff(exponents) <= 0).any() or (np.abs(exponents) > 1100).any():
            raise ValueError("the octaves of the blocks are out of order or out of range")
        # |T_k| <= 1, so no moment exceeds the count.
        if (central < 0).any() or (np.abs(moments) > moments[:, :, :1] * (1 + 1e-9)).any():
            raise ValueError("the moments of the blocks belong to no sample")
        return Blocks(exponents, lowest, moments, central)

    def record(self) -> Record:
        return {name: getattr(self, name) for name in ("exponents", "lowest", "central", "moments")}

    def __len__(self) -> int:
        return len(self.central)

    def _widened(self, exponents: Integers) -> Blocks:
        places = np.searchsorted(exponents, self.exponents)
        lowest = np.ones(len(exponents))
        moments = np.zeros((len(self), len(exponents), _core.MOMENTS))
        lowest[places], moments[:, places] = self.lowest, self.moments
        return Blocks(exponents, lowest, moments, self.central)

    def _aligned(self, other: Blocks) -> tuple[Blocks, Blocks]:
        exponents = np.union1d(self.exponents, other.exponents)
        first, second = self._widened(exponents), other._widened(exponents)
        return replace(first, lowest=np.minimum(first.lowest, second.lowest)), second

    def __add__(self, other: Blocks) -> Blocks:
        """More values in the same blocks."""
        a, b = self._aligned(other)
        return replace(a, moments=a.moments + b.moments, central=a.central + b.central)

    def followed_by(self, other: Blocks) -> Blocks:
        a, b = self._aligned(other)
        moments = np.concatenate([a.moments, b.moments])
        return replace(a, moments=moments, central=np.concatenate([a.central, b.central]))

    def merged(self, starts: Sequence[int]) -> Blocks:
        """Join the blocks from each start up to the next."""
        moments, central = (np.add.reduceat(a, starts) for a in (self.moments, self.central))
        return replace(self, moments=moments, central=central)

    def coarsened(self, count: int) -> Blocks:
        """At most ``count`` blocks, by joining the smallest neighbours."""
        if len(self) <= count:
            return self
        starts, sizes = list(range(len(self))), self.counts().tolist()
        while len(starts) > count:
            i = int(np.argmin(np.add(sizes[:-1], sizes[1:])))
            sizes[i] += sizes.pop(i + 1)
            del starts[i + 1]
        return self.merged(starts)

    def select(self, part: slice) -> Blocks:
        moments = self.moments[part]
        used = moments[:, :, 0].any(axis=0)
        return Blocks(self.exponents[used], self.lowest[used], moments[:, used], self.central[part])

    def counts(self) -> Doubles:
        counts: Doubles = self.moments[:, :, 0].sum(axis=1) + self.central
        return counts

    def log_nodes(self) -> Doubles:
        """[octave, node]: log |x - loc| at the interpolation nodes."""
        logs: Doubles = self.exponents[:, None] * math.log(2) + np.log((3 + _NODES) / 2)
        return logs

    def weights(self) -> Doubles:
        """[block, octave, node]: a smooth function's sum over a block is its weighted sum here."""
        weights: Doubles = np.einsum("bok,kn->bon", self.moments, _TO_WEIGHTS)
        return weights
