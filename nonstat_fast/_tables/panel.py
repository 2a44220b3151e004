"""A table in any container, as its values and its labels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays.libraries import library_of
from .._arrays.streaming import as_sample
from .messages import MOST_SERIES, listed


@dataclass(frozen=True, eq=False)
class Panel:
    values: Any  # (rows, series), NumPy or Dask
    columns: Any  # pandas indexes, or None
    index: Any

    @staticmethod
    def of(table: Any) -> Panel:
        columns = index = None
        if library_of(table) == "xarray" and table.ndim == 2:
            index, columns = (table.get_index(dim) for dim in table.dims)
        elif library_of(table) == "pandas":
            table = table.to_frame() if table.ndim == 1 else table
            index, columns = table.index, table.columns
            odd = [name for name, dtype in table.dtypes.items() if dtype.kind not in "fiub"]
            if odd:
                raise ValueError(
                    f"the column(s) {listed(odd, MOST_SERIES, quote=False)} hold no real numbers; "
                    "make dates the index, and drop or convert the others"
                )
        if index is not None and index.dtype.kind == "M" and not index.is_monotonic_increasing:
            raise ValueError("the dates are not in ascending order; call sort_index() first")
        values = as_sample(table)
        if values.ndim != 2 or not values.size:
            raise ValueError(
                f"the table must have a row for each time step and a column for each series, but "
                f"its shape is {values.shape}"
            )
        if library_of(values) != "dask" and not isinstance(table, np.memmap):
            values = np.array(values)  # some results are made later, on demand
        return Panel(values, columns, index)

    def names(self, columns: Any) -> list[Any]:
        return list(np.asarray(columns).tolist() if self.columns is None else self.columns[columns])

    def row_name(self, row: int) -> str:
        if self.index is None or self.index.dtype.kind in "iu":
            return f"row {row + 1} of the data"
        return str(self.index[row]).removesuffix(" 00:00:00")
