"""The passes of a fit over an array that the core cannot read as it is, such as a Dask array."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from numpy.typing import NDArray

from .. import _core
from .._arrays.streaming import map_sum
from .blocks import Blocks, Integers, plain, summarise


def _summarise(loc: float, edges: Integers, signed: bool, piece: NDArray[Any], row: int) -> Blocks:
    return summarise(piece, loc, edges - row, signed)


def _survey(low: float, high: float, stride: int, piece: NDArray[Any], row: int) -> _core.Survey:
    return _core.survey(plain(piece), low, high, stride, row)


@dataclass(frozen=True, eq=False)
class Passes:
    values: Any
    edges: Integers  # of the blocks, in rows

    @property
    def size(self) -> int:
        return int(self.values.size)

    def survey(self, low: float, high: float, stride: int) -> _core.Survey:
        return map_sum(partial(_survey, low, high, stride), self.values)

    def summarise(self, loc: float, signed: bool = False) -> Blocks:
        return map_sum(partial(_summarise, loc, self.edges, signed), self.values)
