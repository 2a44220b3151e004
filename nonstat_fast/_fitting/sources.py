"""The passes of a fit over an array that the core cannot read as it is, such as a Dask array."""

from __future__ import annotations

from functools import partial
from typing import Any

from numpy.typing import NDArray

from .. import _core
from .._arrays.libraries import library_of
from .._arrays.streaming import map_sum
from .blocks import Blocks, Integers, Weights, plain, summarise


def _part(weights: Weights, piece: NDArray[Any], row: int) -> Weights:
    return None if weights is None else weights[row : row + len(piece)]


def _summarise(
    loc: float, edges: Integers, digest: int, weights: Weights, piece: NDArray[Any], row: int
) -> Blocks:
    return summarise(piece, loc, edges - row, digest, _part(weights, piece, row))


def _survey(
    low: float, high: float, stride: int, weights: Weights, piece: NDArray[Any], row: int
) -> _core.Survey:
    return _core.survey(plain(piece), low, high, stride, row, _part(weights, piece, row))


class Passes:
    """The edges of the blocks are in rows."""

    def __init__(self, values: Any, edges: Integers, weights: Weights = None) -> None:
        if weights is not None and weights.ndim > 1 and library_of(values) == "dask":
            values = values.rechunk(dict.fromkeys(range(1, values.ndim), -1))  # into whole rows
        self._values, self._edges, self._weights = values, edges, weights
        self.size = int(values.size)

    def survey(self, low: float, high: float, stride: int) -> _core.Survey:
        return map_sum(partial(_survey, low, high, stride, self._weights), self._values)

    def summarise(self, loc: float, digest: int) -> Blocks:
        return map_sum(partial(_summarise, loc, self._edges, digest, self._weights), self._values)
