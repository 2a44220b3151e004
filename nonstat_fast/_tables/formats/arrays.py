"""Formats that store typed columns: Parquet and npy."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.numerals import presumed_decimal, proven_decimal
from ..grid import Grid
from ..messages import unpacking
from ..names import name_columns
from ..options import ReadOptions

Labelled = list[tuple[str, NDArray[Any]]]


def read_parquet(data: bytes, options: ReadOptions, notices: list[str]) -> Grid:
    """A Parquet table. A stored pandas index comes first, as it does in a CSV file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with unpacking("Parquet"):
        reader: Any = pq.ParquetFile
        table = reader(pa.BufferReader(data)).read(use_threads=False)
        table.validate(full=True)
        frame = table.to_pandas(use_threads=False)
        columns = list(frame.items())
        if not isinstance(frame.index, pd.RangeIndex):
            levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
            columns = [(level.name, pd.Series(level)) for level in levels] + columns
        labelled = [(_label(label), _cells(series)) for label, series in columns]
    return _grid(labelled, options, notices)


def read_npy(data: bytes, options: ReadOptions, notices: list[str]) -> Grid:
    """A vector, a matrix with a row for each time step, or a vector of records."""
    if b"'|O'" in data.partition(b"\n")[0]:
        raise ValueError("the array holds pickled objects; save it again with dtype float")
    with unpacking("npy"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    if array.nbytes == 0:
        raise ValueError("the array is empty; save it again")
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
    return _grid(labelled, options, notices)


def _native(cells: NDArray[Any]) -> NDArray[Any]:
    if cells.dtype.kind in "US":
        return cells.astype(str).astype(object)
    return cells.astype("datetime64[us]") if cells.dtype.kind == "M" else cells


def _label(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(part) for part in parts if part is not None)


def _cells(series: pd.Series) -> NDArray[Any]:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    cells: NDArray[Any]
    if series.dtype.kind in "iuf":
        cells = series.to_numpy(dtype=np.float64, na_value=np.nan)
    elif series.dtype.kind == "M" and series.dt.tz is None:
        cells = series.to_numpy()
    else:
        cells = series.to_numpy(dtype=object, copy=True)
        missing = series.isna().to_numpy()
        if pd.api.types.infer_dtype(cells[~missing]) == "decimal":
            return np.where(missing, np.nan, cells).astype(np.float64)
        cells[missing] = None
    return cells


def _grid(labelled: Labelled, options: ReadOptions, notices: list[str]) -> Grid:
    if not labelled or not len(labelled[0][1]):
        raise ValueError("the table is empty; save or export it again")
    labels, arrays = zip(*labelled, strict=True)
    texts = [[str(cell).strip() for cell in cells] for cells in arrays if cells.dtype == object]
    rows = list(zip(*texts, strict=True))
    decimal = (
        options.decimal
        or proven_decimal(rows)
        or presumed_decimal(((f"row {i}", row) for i, row in enumerate(rows, 1)), notices)
    )
    places = np.arange(1, len(arrays[0]) + 1, dtype=np.int64)
    return Grid(name_columns(labels, arrays, notices), places, "row", decimal)
