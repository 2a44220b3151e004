"""Typed columns, as npy files and frames have them."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells.numerals import is_number, presumed_decimal, proven_decimal
from ..grid import Grid, name_columns, pd, spread
from ..limits import COLUMN_STEPS, check_columns
from ..messages import unpacking
from ..reading import Reading

_SAMPLE_CELLS = 200
_SHORT_ROWS = 2000  # Copying so many values is quicker than making a Series of them.

Labelled = list[tuple[str, NDArray[Any]]]


def read_npy(data: bytes, reading: Reading) -> Grid:
    """A vector, a matrix with a row for each time step, or a vector of records."""
    if b"'|O'" in data.partition(b"\n")[0]:
        raise ValueError("the array holds pickled objects; save it again with dtype float")
    with unpacking("npy"):
        array = np.load(io.BytesIO(data), allow_pickle=False)  # which fills only what is there
    if array.nbytes == 0:
        raise ValueError("the array is empty; save it again")
    reading.budget.table(array.shape[0] if array.ndim else 1, math.prod(array.shape[1:]))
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
    return grid_of(labelled, reading)


def _spells_numbers(cells: NDArray[Any]) -> bool:
    filled = cells[~pd.isna(cells)]
    sample = filled[spread(len(filled), _SAMPLE_CELLS)]
    return any(isinstance(cell, str) and is_number(cell.strip()) for cell in sample)


def _native(cells: NDArray[Any]) -> NDArray[Any]:
    if cells.dtype.kind in "US":
        return cells.astype(str).astype(object)
    return cells.astype("datetime64[us]") if cells.dtype.kind == "M" else cells


def index_levels(index: Any) -> Labelled:
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    return [(joined_label(level.name), stored_cells(pd.Series(level))) for level in levels]


def joined_label(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(str(part) for part in parts if part is not None)


def column_cells(frame: Any, convert: Callable[[Any], NDArray[Any]]) -> list[NDArray[Any]]:
    """Each column, converted. Short columns of floats are taken together, which is quicker."""
    if len(frame) > _SHORT_ROWS:
        return [convert(series) for _, series in frame.items()]
    floats = [isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in frame.dtypes]
    if all(floats):  # Selecting columns is slow in a frame that keeps each apart.
        return list(frame.to_numpy(np.float64).T)
    together = iter(frame.iloc[:, floats].to_numpy(np.float64).T)
    others = (convert(series) for _, series in frame.iloc[:, np.logical_not(floats)].items())
    return [next(together if is_float else others) for is_float in floats]


def stored_cells(series: Any) -> NDArray[Any]:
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
            return np.asarray(np.where(missing, np.nan, cells), np.float64)
        cells[missing] = None
    return np.asarray(cells)


def grid_of(labelled: Labelled, reading: Reading) -> Grid:
    if not labelled or not len(labelled[0][1]):
        raise ValueError("the table is empty; save or export it again")
    labels, arrays = zip(*labelled, strict=True)
    check_columns(len(arrays))
    reading.budget.work(COLUMN_STEPS * len(arrays))
    # A column of words or dates says nothing of the decimal mark, and may have millions of cells.
    stored = [cells for cells in arrays if cells.dtype == object and _spells_numbers(cells)]
    rows = list(zip(*([str(cell).strip() for cell in cells] for cells in stored), strict=True))
    decimal = (
        reading.options.decimal
        or proven_decimal(rows)
        or presumed_decimal(((f"row {i}", row) for i, row in enumerate(rows, 1)), reading)
    )
    places = np.arange(1, len(arrays[0]) + 1, dtype=np.int64)
    return Grid(reading, name_columns(labels, arrays, reading), places, "row", decimal)
