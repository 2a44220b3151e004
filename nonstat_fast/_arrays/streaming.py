"""Passes over arrays in RAM, on disk or on a Dask cluster, a piece at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import pairwise
from operator import add
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from .checks import real_array
from .libraries import library_of, stacked

T = TypeVar("T")
Task = Callable[[NDArray[Any], int], T]  # of a piece, and the number of its first row

# Masked values become NaN, are left out, which loses the numbers of the rows, or stay masked.
Masks = Literal["nan", "skip", "keep"]

_PIECE = 1 << 21  # values: 16 MB, so the few copies that a task makes stay small
_FAN_IN = 8  # results that one task adds: the tree is shallow, and no worker holds many


def as_sample(values: Any, masks: Masks = "nan") -> Any:
    """A real NumPy or Dask array with at least one axis."""
    if masks == "keep" and library_of(values) == "masked" and np.ma.is_masked(values):
        return np.ma.atleast_1d(values)
    if library_of(values) == "xarray":
        values = stacked(values).data
    if library_of(values) != "dask":
        return np.atleast_1d(real_array("the values", values))
    real_array("the values", np.empty(0, values.dtype))
    if any(map(math.isnan, values.shape)):
        values = values[...].copy().compute_chunk_sizes()
    return values if values.ndim else values[None]


def piece_rows(values: Any) -> int:
    """The rows in a piece that is small enough to copy."""
    return max(1, _PIECE // max(1, math.prod(values.shape[1:])))


def _total(*parts: T) -> T:
    return reduce(add, parts)


def _tree_sum(parts: list[Any]) -> Any:
    """Of delayed results, in order, with no worker gathering them all."""
    import dask

    join = dask.delayed(_total)  # type: ignore[attr-defined, unused-ignore]
    while len(parts) > 1:
        parts = [join(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    return parts[0].compute()


def _sum_pieces(task: Task[T], masks: Masks, values: Any, first_row: int) -> T:
    if masks == "skip" and library_of(values) == "masked":
        values = values.compressed()
    step = piece_rows(values)
    starts = range(0, max(1, len(values)), step)
    pieces = ((as_sample(values[i : i + step], masks), first_row + i) for i in starts)
    return reduce(add, (task(*piece) for piece in pieces))


def map_sum(task: Task[T], values: Any, masks: Masks = "nan") -> T:
    """The sum of a task over pieces that cover the array; they need not hold whole rows."""
    of_chunk = partial(_sum_pieces, task, masks)
    if library_of(values) != "dask":
        return of_chunk(values, 0)
    from dask.delayed import delayed

    starts, call = np.cumsum((0, *values.chunks[0])), delayed(of_chunk)
    chunks = np.ndenumerate(values.to_delayed())
    total: T = _tree_sum([call(chunk, int(starts[at[0]])) for at, chunk in chunks])
    return total


def _joined(chunks: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Masked entries become NaN."""
    return np.concatenate([real_array("the values", chunk) for chunk in chunks])


def _last_rows(count: int, *chunks: NDArray[Any]) -> NDArray[Any]:
    return _joined([chunk[-count:] for chunk in chunks])[-count:]


def _on_joined(task: Task[T], start: int, *chunks: NDArray[Any]) -> T:
    return task(_joined(chunks), start - sum(map(len, chunks[:-1])))


def map_rows(task: Task[T], table: Any, cuts: Sequence[int], overlap: int = 0) -> Iterator[Any]:
    """A task on the whole rows between cuts, with up to ``overlap`` earlier rows put in front.

    The cuts start at 0. For a Dask array the results are delayed.
    """
    if library_of(table) != "dask":
        for start, stop in pairwise(cuts):
            first = max(0, start - overlap)
            yield task(np.asarray(table[first:stop]), first)
        return
    from dask.delayed import delayed

    sizes = tuple(np.diff(cuts).tolist())
    chunks = table[: cuts[-1]].rechunk((sizes, -1)).to_delayed()[:, 0]
    call, lead = delayed(partial(_on_joined, task)), delayed(partial(_last_rows, overlap))
    for i, start in enumerate(cuts[:-1]):
        first = int(np.searchsorted(cuts, max(0, start - overlap), "right")) - 1
        yield call(int(start), *([lead(*chunks[first:i])] if first < i else []), chunks[i])


def sum_rows(task: Task[T], table: Any, cuts: Sequence[int], overlap: int = 0) -> T:
    """The sum, in order, of what ``map_rows`` gives."""
    parts = map_rows(task, table, cuts, overlap)
    total: T = _tree_sum(list(parts)) if library_of(table) == "dask" else reduce(add, parts)
    return total
