"""Reduces arrays in memory, on disk or on a Dask cluster in the same way."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._containers import library_of
from .._streaming import map_sum
from .blocks import Blocks, Integers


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
