"""Reduces arrays in memory, on disk or on a Dask cluster in the same way."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.streaming import map_sum
from .blocks import Blocks, Integers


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
