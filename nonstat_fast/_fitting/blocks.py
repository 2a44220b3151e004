"""The core's summary of a sample, ``Blocks``: made from arrays, and stored."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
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
    "plain",
    "record",
    "summarise",
]

Integers = NDArray[np.int64]
Weights = NDArray[np.float64] | None  # for each row, or for each value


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


def summarise(
    values: NDArray[Any],
    loc: float,
    edges: Integers,
    digest: int = _core.digests.size,
    weights: Weights = None,
) -> Blocks:
    """Reduce the rows between each pair of edges; edges may lie outside the array."""
    cuts = np.clip(edges, 0, len(values)) * math.prod(values.shape[1:])
    blocks = _core.summarise(plain(values), cuts.tolist(), loc, digest, weights)
    blocks.check_finite()
    return blocks


def record(blocks: Blocks) -> Record:
    exponents, lowest, central, moments, odd, _, weighted, _ = blocks.arrays()
    stored: Record = {"exponents": exponents, "lowest": lowest, "central": central.astype(np.int64)}
    if weighted:
        stored |= {"central": central, "weighted": weighted}
    return {**stored, "moments": moments, **({} if odd is None else {"odd": odd})}


def from_record(fields: Fields, one_sided: bool = False) -> Blocks:
    # Clipped, so that an exponent that is far out of range stays so as a C int.
    exponents = np.clip(fields.array("exponents", (None,), whole=True), -(1 << 30), 1 << 30)
    weighted = tuple(fields.array("weighted", (2,))) if "weighted" in fields.names() else None
    central = fields.array("central", (None,), whole=not weighted)
    lowest = fields.array("lowest", exponents.shape)
    shape = (len(central), len(exponents), _core.MOMENTS)
    odd = fields.array("odd", shape) if "odd" in fields.names() else None
    moments = fields.array("moments", shape)
    return Blocks((exponents, lowest, central, moments, odd, 0, weighted, one_sided))
