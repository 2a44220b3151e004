"""MATLAB files: a matrix or some vectors, with the dates and names that are stored beside them."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..cells.dates import direction
from ..cells.kinds import Kind, kind_of
from ..grid import Grid
from ..messages import flag, listed, named, quoted, unpacking
from ..options import ReadOptions
from .arrays import grid_of

_KIND = "a MATLAB file"
_HEADER, _COMPRESSED = 128, 15  # bytes before the first variable; the type of a packed one
_PIECE = 1 << 16
_CLOSES = ("adjclose", "adj_close", "close", "cl")
# A matrix this many times wider than it is long holds channels by samples, as EEG tools save them.
_WIDE = 10

Variables = dict[str, NDArray[Any]]


def is_matlab(data: bytes, name: str) -> bool:
    """Version 4 has no mark, but starts with a small integer."""
    marked = data[124:_HEADER] in (b"\0\x01IM", b"\x01\0MI")
    return marked or (name.lower().endswith(".mat") and data[:4].count(0) > 2)


def read_matlab(data: bytes, options: ReadOptions, notices: list[str]) -> Grid:
    from scipy.io import loadmat

    _check_size(data)
    with unpacking(_KIND):
        variables = dict(_flattened(loadmat(io.BytesIO(data), simplify_cells=True), ""))
    numbers = {name: v for name, v in variables.items() if v.dtype != object}
    if not numbers:
        raise ValueError(
            "the file holds no matrix of numbers; save a table or timetable with writetable, "
            "or convert it with table2array"
        )
    vectors = {name: v for name, v in variables.items() if v.ndim == 1}
    name = _choose(numbers, options.table)
    if numbers[name].ndim == 1:
        labelled = [(n, v) for n, v in vectors.items() if len(v) == len(numbers[name])]
        if options.table is not None:
            labelled = [(n, v) for n, v in labelled if n == name or _tells_time(v)]
        used = [n for n, _ in labelled]
    else:
        labelled, used = _columns(name, numbers[name], vectors, notices)
    others = [other for other in variables if other not in used]
    notices.append(
        f"Read {named('variable', used)}"
        + (f", and not {listed(others)}; for another, pass --table." if others else ".")
    )
    return grid_of(labelled, options, notices)


def _check_size(data: bytes) -> None:
    """Unpack each variable once without keeping it, since SciPy sets no limit."""
    order = {b"IM": "<II", b"MI": ">II"}.get(data[_HEADER - 2 : _HEADER])
    at, total = _HEADER, 0
    while order and at + 8 <= len(data):
        kind, size = struct.unpack_from(order, data, at)
        at += 8
        stream, end = zlib.decompressobj(), min(at + size, len(data))
        for start in range(at, end if kind == _COMPRESSED else at, _PIECE):
            with unpacking(_KIND):
                total += len(stream.decompress(data[start : min(end, start + _PIECE)]))
            limits.check_bytes(total, len(data))
        at += size


def _flattened(fields: dict[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """Real vectors and matrices, and lists of text, also from inside structs."""
    for name, value in fields.items():
        if name.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.size > 1:
            if value.dtype.kind in "iuf" and value.ndim <= 2:
                yield prefix + name, value
            elif value.ndim == 1 and all(isinstance(item, str) for item in value):
                yield prefix + name, np.array([item.strip() for item in value], object)


def _choose(numbers: Variables, wanted: str | None) -> str:
    """The variable that was asked for, or else the largest, if no other is as large."""
    if wanted is not None:
        by_key = {str(place): name for place, name in enumerate(numbers, 1)}
        by_key |= {name.casefold(): name for name in numbers} | {name: name for name in numbers}
        if (found := by_key.get(wanted) or by_key.get(wanted.casefold())) is None:
            raise ValueError(
                f"--table: no matrix is called {quoted(wanted)}; there are {listed(list(numbers))}"
            )
        return found
    largest = max(numbers, key=lambda name: numbers[name].size)
    if numbers[largest].ndim == 1:
        return largest
    # Returns have one row less than their prices.
    rows, width = numbers[largest].shape
    rivals = [name for name, v in numbers.items() if v.size >= rows * width - max(rows, width)]
    rivals = [name for name in rivals if numbers[name].ndim == 2]
    closes = [name for close in _CLOSES for name in rivals if name.lower().split(".")[-1] == close]
    if len(rivals) > 1 and not closes:
        raise ValueError(
            f"variables {listed(rivals)} all hold tables; "
            f"choose one, as in {flag('table', rivals[0])}"
        )
    return (closes or rivals)[0]


def _tells_time(vector: NDArray[Any]) -> bool:
    if vector.dtype == object:
        return kind_of(vector[0]) is Kind.DATE
    return direction(vector) != 0 and bool((vector[1:] != vector[:-1]).all())


def _columns(
    name: str, matrix: NDArray[Any], vectors: Variables, notices: list[str]
) -> tuple[list[tuple[str, NDArray[Any]]], list[str]]:
    """A matrix's columns behind their dates, and the variables that this took."""
    times = {len(v): n for n, v in reversed(vectors.items()) if _tells_time(v)}
    names = {len(v): n for n, v in vectors.items() if v.dtype == object and not _tells_time(v)}
    rows, width = matrix.shape
    across = (width in times and rows < width) or (rows in names and width not in names)
    if (rows not in times or width in times) and (across or width >= _WIDE * rows):
        matrix, rows, width = matrix.T, width, rows
        notices.append(f"Took each of the {width} rows of {quoted(name)} as a series.")
    limits.check_shape(rows, width)
    used, labels = [name], [""] * width
    # A matrix may have its dates as a first column that the names leave out.
    if found := names.get(width) or names.get(width - 1):
        labels = ["", *vectors[found]][-width:]
        used.append(found)
    labelled = list(zip(labels, matrix.T, strict=True))
    if rows in times:
        labelled.append(("date", vectors[times[rows]]))
        used.append(times[rows])
    return labelled, used
