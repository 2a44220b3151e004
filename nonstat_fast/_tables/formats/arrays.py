"""Formats that store typed columns: Parquet and npy."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import limits
from ..cells.numerals import is_number, presumed_decimal, proven_decimal
from ..grid import Grid, spread
from ..messages import unpacking
from ..names import name_columns
from ..options import ReadOptions

_SAMPLE_CELLS = 200

Labelled = list[tuple[str, NDArray[Any]]]


def read_parquet(data: bytes, options: ReadOptions, notices: list[str]) -> Grid:
    """A Parquet table. A stored pandas index comes first, as it does in a CSV file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with unpacking("Parquet"):
        reader: Any = pq.ParquetFile
        file = reader(pa.BufferReader(data))
        about = file.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limits.check_shape(about.num_rows, about.num_columns)
    limits.check_bytes(size)
    with unpacking("Parquet"):
        table = file.read(use_threads=False)
        table.validate(full=True)
        frame = table.to_pandas(use_threads=False)
        labelled = [] if isinstance(frame.index, pd.RangeIndex) else index_levels(frame.index)
        labelled += [(joined_label(label), stored_cells(series)) for label, series in frame.items()]
    grid = grid_of(labelled, options, notices)
    if frame.columns.nlevels > 1:
        for column, label in zip(grid.columns[::-1], frame.columns[::-1], strict=False):
            column.levels = tuple(map(str, label))
    return grid


def read_npy(data: bytes, options: ReadOptions, notices: list[str]) -> Grid:
    """A vector, a matrix with a row for each time step, or a vector of records."""
    if b"'|O'" in data.partition(b"\n")[0]:
        raise ValueError("the array holds pickled objects; save it again with dtype float")
    with unpacking("npy"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.nbytes == 0:
        raise ValueError("the array is empty; save it again")
    limits.check_shape(1, array.shape[1] if array.ndim == 2 else 1)
    if array.dtype.names:
        labelled = [(name, array[name]) for name in array.dtype.names]
    else:
        matrix = array.reshape(-1, 1) if array.ndim == 1 else array
        labelled = [("", cells) for cells in matrix.T] if matrix.ndim == 2 else []
    if not labelled or any(cells.ndim != 1 for _, cells in labelled):
        raise ValueError(
            f"the array has shape {array.shape}; save one with a row for each time step "
            "and a column for each series"
        )
    for _, cells in labelled:
        if cells.dtype.kind not in "iufbMUS" or cells.dtype.itemsize == 0:
            raise ValueError(f"the array holds {cells.dtype.name}; save it again with dtype float")
    with unpacking("npy"):
        labelled = [(label, _native(cells)) for label, cells in labelled]
    return grid_of(labelled, options, notices)


def _spells_numbers(cells: NDArray[Any]) -> bool:
    filled = cells[~pd.isna(cells)]
    sample = filled[spread(len(filled), _SAMPLE_CELLS)]
    return any(isinstance(cell, str) and is_number(cell.strip()) for cell in sample)


def _native(cells: NDArray[Any]) -> NDArray[Any]:
    if cells.dtype.kind in "US":
        return cells.astype(str).astype(object)
    return cells.astype("datetime64[us]") if cells.dtype.kind == "M" else cells


def index_levels(index: pd.Index) -> Labelled:
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    return [(joined_label(level.name), stored_cells(pd.Series(level))) for level in levels]


def joined_label(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(part) for part in parts if part is not None)


def stored_cells(series: pd.Series) -> NDArray[Any]:
    if isinstance(series.dtype, pd.CategoricalDtype) and series.cat.categories.dtype.kind == "M":
        series = series.astype(series.cat.categories.dtype)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    elif isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind == "M":
        series = series.array.__arrow_array__().to_pandas(date_as_object=False)
    cells: NDArray[Any]
    if series.dtype.kind in "iuf":
        cells = series.to_numpy(dtype=np.float64, na_value=np.nan)
    elif series.dtype.kind == "M" and series.dt.tz is None:
        cells = series.to_numpy("datetime64[us]" if series.dt.unit == "ns" else None)
    else:
        cells = series.to_numpy(dtype=object, copy=True)
        missing = series.isna().to_numpy()
        if pd.api.types.infer_dtype(cells[~missing]) == "decimal":
            return np.where(missing, np.nan, cells).astype(np.float64)
        cells[missing] = None
    return cells


def grid_of(labelled: Labelled, options: ReadOptions, notices: list[str]) -> Grid:
    if not labelled or not len(labelled[0][1]):
        raise ValueError("the table is empty; save or export it again")
    labels, arrays = zip(*labelled, strict=True)
    limits.check_shape(1, len(arrays))
    # A column of words or dates says nothing of the decimal mark, and may have millions of cells.
    stored = [cells for cells in arrays if cells.dtype == object and _spells_numbers(cells)]
    rows = list(zip(*([str(cell).strip() for cell in cells] for cells in stored), strict=True))
    decimal = (
        options.decimal
        or proven_decimal(rows)
        or presumed_decimal(((f"row {i}", row) for i, row in enumerate(rows, 1)), notices)
    )
    places = np.arange(1, len(arrays[0]) + 1, dtype=np.int64)
    return Grid(name_columns(labels, arrays, notices), places, "row", decimal)
