"""The core's summary of a sample, ``Blocks``: made from arrays, and stored."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays.checks import real_array
from .._arrays.ufuncs import result_type
from .._core import Blocks
from .._storage.fields import Fields, Record

__all__ = [
    "Blocks",
    "Integers",
    "Weights",
    "block_edges",
    "digest_for",
    "from_record",
    "is_plain",
    "marks_record",
    "plain",
    "record",
    "recounted",
    "summarise",
    "without_gaps",
]

Integers = NDArray[np.int64]
Weights = NDArray[np.float64] | None  # for each row, or for each value
_MARKS = ("lows", "highs", "repeats", "picks")


def block_edges(steps: int, block: int | None = None, weights: Weights = None) -> Integers:
    """The first step of each block, and the end. The last block takes any remainder."""
    return np.array(_core.block_edges(steps, min(block or 0, 1 << 62), weights))


def is_plain(values: NDArray[Any]) -> bool:
    """Whether the core can read them as they are: floats or doubles, one after another."""
    flags, dtype = values.flags, values.dtype
    return dtype.isnative and dtype.char in "fd" and flags.c_contiguous and flags.aligned


def plain(values: NDArray[Any]) -> NDArray[Any]:
    return values if is_plain(values) else np.require(values, result_type(values), ["C", "A"])


def digest_for(intensities: bool, fitted_centre: bool = False) -> int:
    """The core's code for what a summary must keep of each value."""
    return int(
        getattr(_core.digests, "root" if intensities else "signed" if fitted_centre else "size")
    )


def without_gaps(
    values: NDArray[Any], edges: Integers, weights: Weights
) -> tuple[NDArray[Any], Integers, Weights]:
    """The values that are not masked, with their weights, and the edges of rows in values."""
    rows, width = np.clip(edges, 0, len(values)), math.prod(values.shape[1:])
    if not isinstance(values, np.ma.MaskedArray):
        return plain(values), rows * width, weights
    kept = ~np.ma.getmaskarray(values).reshape(len(values), width)
    if weights is not None:
        weights = np.broadcast_to(weights.reshape(len(values), -1), kept.shape)[kept]
    starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
    return plain(real_array("the values", values.compressed())), starts[rows], weights


def summarise(
    values: NDArray[Any],
    loc: float,
    edges: Integers,
    digest: int = _core.digests.size,
    weights: Weights = None,
    recording: _core.Recording | None = None,
) -> Blocks:
    """Reduce the rows between each pair of edges; edges may lie outside the array."""
    flat, cuts, weights = without_gaps(values, edges, weights)
    blocks = _core.summarise(flat, cuts.tolist(), loc, digest, weights, recording)
    blocks.check_finite()
    return blocks


def recounted(histogram: Blocks, values: NDArray[Any]) -> Blocks:
    """Other values in the bins of a histogram. As in NumPy, a bin holds its lower edge."""
    *exact, (loc, ends, _), _ = histogram.arrays()
    counts = np.histogram(values, np.append(ends[::2], ends[-1]))[0]
    return Blocks((*exact, (loc, ends, counts)))


def record(blocks: Blocks) -> Record:
    exponents, lowest, central, moments, odd, _, weighted, _, (_, ends, counts), _ = blocks.arrays()
    stored: Record = {"exponents": exponents, "lowest": lowest}
    if weighted:
        stored |= {"central": central, "weighted": weighted}
    else:
        stored["central"] = central.astype(np.int64)
    stored["moments"] = moments
    if odd is not None:
        stored["odd"] = odd
    if ends.size:
        stored |= {"cells": ends, "cell_counts": counts}
    return stored


def marks_record(blocks: Blocks) -> Record:
    """What a summary keeps for the check of its later fits."""
    marks = blocks.arrays()[9]
    return {} if marks is None else {"marks": dict(zip(_MARKS, marks, strict=True))}


def from_record(
    fields: Fields, loc: float = 0.0, one_sided: bool = False, marks: Fields | None = None
) -> Blocks:
    # Clipped, so that an exponent that is far out of range stays so as a C int.
    exponents = np.clip(fields.array("exponents", (None,), whole=True), -(1 << 30), 1 << 30)
    weighted = tuple(fields.array("weighted", (2,))) if "weighted" in fields.names() else None
    central = fields.array("central", (None,), whole=not weighted)
    lowest = fields.array("lowest", exponents.shape)
    shape = (len(central), len(exponents), _core.MOMENTS)
    odd = fields.array("odd", shape) if "odd" in fields.names() else None
    moments = fields.array("moments", shape)
    ends = counts = np.empty(0)
    if "cells" in fields.names():
        counts = fields.array("cell_counts", (len(central), None))
        ends = fields.numbers("cells", 2 * counts.size // max(1, len(central)))
    marked = None if marks is None else tuple(marks.array(name, (None,)) for name in _MARKS)
    cells = loc, ends, counts
    return Blocks((exponents, lowest, central, moments, odd, 0, weighted, one_sided, cells, marked))
