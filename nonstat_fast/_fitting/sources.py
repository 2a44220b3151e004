"""Reduces arrays in memory, on disk or on a Dask cluster in the same way."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from functools import reduce as fold
from operator import add
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._containers import library_of
from .blocks import Blocks, Integers

T = TypeVar("T")

_SLAB = 1 << 21  # values handled at a time
_FAN_IN = 8


def as_sample(values: Any) -> Any:
    """A real NumPy or Dask array with at least one axis."""
    if library_of(values) == "xarray":
        values = values.data
    if library_of(values) != "dask":
        return np.atleast_1d(_checks.real_array("the values", values))
    _checks.real_array("the values", np.empty(0, values.dtype))
    if any(map(math.isnan, values.shape)):
        values = values[...].copy().compute_chunk_sizes()
    return values if values.ndim else values[None]


def slabs(values: NDArray[Any], first_row: int = 0) -> Iterator[tuple[NDArray[Any], int]]:
    """Runs of rows that are small enough to copy, each with the number of its first row."""
    rows = max(1, _SLAB // max(1, math.prod(values.shape[1:])))
    for start in range(0, max(1, len(values)), rows):
        yield values[start : start + rows], first_row + start


def _reduce_slabs(function: Callable[[NDArray[Any], int], T], values: Any, first_row: int) -> T:
    return fold(add, (function(*slab) for slab in slabs(np.asarray(values), first_row)))


def _total(*parts: T) -> T:
    return fold(add, parts)


def map_sum(function: Callable[[NDArray[Any], int], T], values: Any) -> T:
    """The sum, in row order, of ``function(piece, first_row)`` over pieces that cover the array.

    Dask chunks are summed in a tree, so that no worker gathers them all.
    """
    if library_of(values) != "dask":
        return _reduce_slabs(function, values, 0)
    import dask

    delayed: Any = dask.delayed
    starts = np.cumsum((0, *values.chunks[0]))
    task, join = delayed(partial(_reduce_slabs, function)), delayed(_total)
    parts = [task(chunk, int(starts[at[0]])) for at, chunk in np.ndenumerate(values.to_delayed())]
    while len(parts) > 1:
        parts = [join(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    total: T = parts[0].compute()
    return total


def _piece_blocks(loc: float, edges: Integers, piece: NDArray[Any], first_row: int) -> Blocks:
    return Blocks.of(piece, loc, edges - first_row)


def reduce(values: Any, loc: float, edges: Integers) -> Blocks:
    return map_sum(partial(_piece_blocks, loc, edges), values)


def _piece_share(size: int, piece: NDArray[Any], first_row: int) -> float:
    with np.errstate(all="ignore"):
        return float(piece.sum(dtype=np.float64)) / size


def mean(values: Any) -> float:
    result = map_sum(partial(_piece_share, values.size), values)
    if not math.isfinite(result):
        raise ValueError(
            "the values hold NaN or infinity, or overflow when summed; drop those values, or "
            "their rows, first"
        )
    return result
