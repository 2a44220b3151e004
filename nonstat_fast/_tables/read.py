"""Read a table of time series from a file of any supported format."""

from __future__ import annotations

import gzip
import os
from pathlib import Path

import numpy as np
import pandas as pd

from .cells.kinds import Kind, kind_of
from .formats.arrays import read_npy, read_parquet
from .formats.decoding import decode_lines
from .formats.parsing import parse_records
from .formats.splitting import split_lines
from .formats.workbook import read_sheet
from .grid import Column, Floats, Grid
from .messages import named, unpacking
from .names import find_columns
from .options import ReadOptions
from .shapes.ordering import rows_in_order
from .shapes.series import read_series
from .shapes.time_axis import find_time_axis, is_counter

_DETECT = ReadOptions()
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password; save it as plain xlsx or CSV",
    b"\xfd7zXZ\0": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"\x89HDF": "HDF5; save the table as CSV, Parquet or npy",
    b"ARROW1": "Feather; save the table as CSV, Parquet or npy",
    b"%PDF-": "a PDF; save the table as CSV or xlsx",
}


def read_table(
    path: str | os.PathLike[str], options: ReadOptions = _DETECT
) -> tuple[pd.DataFrame, list[str]]:
    """Read the series in a file, and say what was skipped, reordered or retyped on the way.

    The table has float64 columns with str names, NaN for gaps and the oldest row first. Its
    index is a DatetimeIndex if the file has dates, and otherwise a RangeIndex.

    Raises OSError if the file cannot be opened, ImportError if its format needs a package that
    is not installed, and ValueError with a one-line message for anything wrong with its content.
    """
    notices: list[str] = []
    grid = _read_grid(Path(path), options, notices)
    dropped = {column.name for column in find_columns(grid.columns, options.drop, "--drop")}
    wanted = find_columns(grid.columns, options.columns, "--columns")
    present = [column for column in grid.columns if column.name not in dropped]

    # Numbers that the user asks for are a series, however much they look like times.
    asked = {column.name for column in wanted if column.is_numeric}
    axis = find_time_axis(grid, [c for c in present if c.name not in asked], options, notices)
    left_out = dropped | {column.name for column in (axis.columns if axis else [])}
    columns = [column for column in wanted or present if column.name not in left_out]
    if not wanted:
        columns = _without_counters(columns, grid, notices)

    series = read_series(grid, columns, options, notices)
    matrix = np.array(list(series.values())).T
    index = None
    if axis is None:
        if not options.date_column:
            _refuse_transposed(list(series))
            notices.append("Found no dates, so the first row counts as the oldest.")
        _note_total(matrix, grid, notices)
    else:
        rows = rows_in_order(axis.times, matrix, grid, notices)
        if not np.array_equal(rows, np.arange(len(matrix))):
            matrix = matrix[rows]
        if axis.times.dtype.kind == "M":
            index = pd.DatetimeIndex(axis.times[rows])
    return pd.DataFrame(matrix, index=index, columns=list(series), copy=False), notices


def _read_grid(path: Path, options: ReadOptions, notices: list[str]) -> Grid:
    """Tell the format from the first bytes, since extensions are often wrong."""
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        with unpacking("gzip"):
            data = gzip.decompress(data)
    for magic, description in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise ValueError(f"the file is {description}")
    if data.startswith(b"PK\x03\x04"):
        if b"xl/" not in data:
            raise ValueError("the file is a zip archive but not xlsx; unpack it, or save it as CSV")
        return parse_records(read_sheet(data, options, notices), options, ".", notices)
    if options.sheet is not None:
        raise ValueError("--sheet is for xlsx workbooks, and this file is not one")
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(data, options, notices)
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, options, notices)
    lines = decode_lines(data, options.encoding, notices)
    del data
    records, delimiter = split_lines(lines, options)
    return parse_records(records, options, "." if delimiter == "," else None, notices)


def _without_counters(columns: list[Column], grid: Grid, notices: list[str]) -> list[Column]:
    counters = [column.name for column in columns if is_counter(column, grid)]
    if counters:
        notices.append(
            f"Skipped {named('column', counters)} as row numbers; "
            "to keep a column, name it in --columns."
        )
    return [column for column in columns if column.name not in counters]


def _refuse_transposed(names: list[str]) -> None:
    if len(names) > 1 and all(kind_of(name) is Kind.DATE for name in names):
        raise ValueError(
            "the dates run along the header; transpose the table so that each series is a "
            "column, or pass --date-column none if these are the names of the series"
        )


def _note_total(matrix: Floats, grid: Grid, notices: list[str]) -> None:
    """Without dates, only its values give away a row of totals that has no label."""
    with np.errstate(all="ignore"):
        sums = np.nansum(matrix[:-1], axis=0)
        is_total = len(matrix) > 5 and sums.any() and np.allclose(matrix[-1], sums, 1e-4, 0)
    if is_total:
        notices.append(
            f"Kept {grid.where(-1)}, which equals the sum of the others; "
            "if it is a total, delete it."
        )
