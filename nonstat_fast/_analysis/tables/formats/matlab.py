"""MATLAB files: a matrix or some vectors, with the dates and names that are stored beside them."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells.dates import direction
from ..cells.kinds import Kind, kind_of
from ..findings import refusal
from ..grid import Grid
from ..limits import Budget, check_columns
from ..messages import listed, named, quoted, unpacking
from ..names import by_name_or_place
from ..reading import Reading
from .arrays import Labelled, grid_of
from .matlab_file import HEADER, MatlabFile

_ORDERS = {b"\0\x01IM": "<", b"\x01\0MI": ">"}
# Version 4 has no mark. It starts with five integers in either byte order: a small code for the
# type, the rows, the columns, 1 if it is complex or else 0, and the length of the name.
_VERSION_4 = re.compile(rb"(?s).\0{3}.{8}[\0\1]\0{3}[^\0]\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[^\0]")
_CLOSES = ("adjclose", "adj_close", "close", "cl")
# A matrix this many times wider than it is long holds channels by samples, as EEG tools save them.
_WIDE = 10
_CONVERT = "save dates with datenum, names with cellstr, and a table with table2array or writetable"

Variables = dict[str, NDArray[Any]]


class _CountedFile(io.BytesIO):
    """Each read counts as work, since a few packed bytes can hold a million variables."""

    def __init__(self, data: bytes, budget: Budget) -> None:
        super().__init__(data)
        self._budget = budget

    def read(self, size: int | None = -1) -> bytes:
        self._budget.work(1)
        return super().read(size)


def is_matlab(data: bytes) -> bool:
    return data[HEADER - 4 : HEADER] in _ORDERS or bool(_VERSION_4.match(data))


def read_matlab(data: bytes, reading: Reading) -> Grid:
    with unpacking("a MATLAB file"):
        if order := _ORDERS.get(data[HEADER - 4 : HEADER]):
            stored = dict(MatlabFile(order, reading.budget).variables(memoryview(data)[HEADER:]))
        else:
            from scipy.io import loadmat  # which reads version 4 in plain Python

            stored = loadmat(_CountedFile(data, reading.budget), squeeze_me=True)
        every = dict(_flattened(stored, ""))
    variables = {name: v for name, v in every.items() if v is not None}
    if not (numbers := {name: v for name, v in variables.items() if v.dtype != object}):
        raise refusal("the file holds no vector or matrix of numbers; " + _CONVERT)
    vectors = {name: v for name, v in variables.items() if v.ndim == 1}
    wanted = reading.options.table
    name = _largest(numbers) if wanted is None else by_name_or_place(wanted, list(numbers), "table")
    if numbers[name].ndim == 1:
        labelled = [(n, v) for n, v in vectors.items() if len(v) == len(numbers[name])]
        labelled = [(n, v) for n, v in labelled if wanted is None or n == name or _tells_time(v)]
        used = [n for n, _ in labelled]
    else:
        labelled, used = _columns(name, numbers[name], vectors, reading)
    reading.budget.table(len(labelled[0][1]), len(labelled))
    others = [other for other in variables if other not in used]
    rest = ", and not {}; for another, pass {table}." if others else "."
    reading.note("Read {}" + rest, named("variable", used), listed(others, None))
    if unread := [name for name in every if name not in variables]:
        template = "Cannot read {}, so any dates in there do not order the rows; "
        reading.note(template + _CONVERT + ".", named("variable", unread, None))
    return grid_of(labelled, reading)


def _flattened(fields: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Real vectors and matrices, and lists of text, also from inside structs. Others are None."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif not name or name.startswith("__") or (value is not None and np.size(value) < 2):
            continue  # MATLAB's own, or a setting such as the sampling rate
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufOU" and value.ndim <= 2:
            is_text = value.dtype.kind == "U"
            yield prefix + name, np.char.strip(value).astype(object) if is_text else value
        else:
            yield prefix + name, None


def _largest(numbers: Variables) -> str:
    """If several are as large, the one that is named as a close is."""
    largest = max(numbers, key=lambda name: numbers[name].size)
    if numbers[largest].ndim == 1:
        return largest
    # Returns have one row less than their prices.
    least = numbers[largest].size - max(numbers[largest].shape)
    rivals = [name for name, v in numbers.items() if v.size >= least and v.ndim == 2]
    closes = [name for close in _CLOSES for name in rivals if name.lower().split(".")[-1] == close]
    if len(rivals) > 1 and not closes:
        template = "variables {} all hold tables; choose one, as in {table:{}}"
        raise refusal(template, listed(rivals), rivals[0])
    return (closes or rivals)[0]


def _tells_time(vector: NDArray[Any]) -> bool:
    if vector.dtype == object:
        return kind_of(vector[0]) is Kind.DATE
    return direction(vector) != 0 and bool((vector[1:] != vector[:-1]).all())


def _columns(
    name: str, matrix: NDArray[Any], vectors: Variables, reading: Reading
) -> tuple[Labelled, list[str]]:
    """A matrix's columns behind their dates, and the variables that this took."""
    times = {len(v): n for n, v in reversed(vectors.items()) if _tells_time(v)}
    names = {len(v): n for n, v in vectors.items() if v.dtype == object and not _tells_time(v)}
    rows, width = matrix.shape
    across = (width in times and rows < width) or (rows in names and width not in names)
    if (rows not in times or width in times) and (across or width >= _WIDE * rows):
        matrix, rows, width = matrix.T, width, rows
        reading.note("Took each of the {} rows of {} as a series.", width, quoted(name))
    check_columns(width)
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
