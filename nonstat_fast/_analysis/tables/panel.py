"""A table in any container, as its values and its labels. The guesses about values work on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._arrays import checks
from ..._arrays.libraries import library_of
from ..._arrays.streaming import as_sample
from .grid import Floats, Integers, Mask, Stamps
from .messages import MOST_SERIES, listed
from .options import ReadOptions


@dataclass(eq=False)
class Panel:
    values: Any  # (rows, series), NumPy or Dask
    columns: Any  # pandas indexes, or None
    index: Any
    options: ReadOptions = field(default_factory=ReadOptions)
    max_missing: float | None = None
    times: Stamps | None = None
    rows: Integers | None = None  # those on the calendar, if not all; the others hold only NaN
    breaks: Mask | None = None  # for each of those, whether a market was closed just before it
    excused: Floats | float = 0.0  # for each series, the gaps whose cost other series bear
    paired: bool = False  # each series had a column of dates beside it
    coded: bool = False  # some gaps were written as a code, such as -99.99

    @staticmethod
    def of(table: Any, own: bool = False) -> Panel:
        """`own` says that nothing else holds the table, which then needs no copy."""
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
        values = as_sample(table)
        if values.ndim != 2 or not values.size:
            raise ValueError(
                f"the table must have a row for each time step and a column for each series, but "
                f"its shape is {values.shape}"
            )
        if isinstance(table, np.memmap):
            values = table
        elif own:
            values.setflags(write=True)  # pandas hands out a read-only view
        elif not is_streamed(values):  # it is cleaned in place, and some results are made later
            values = np.array(values, None if values.dtype.kind == "f" else float)
        return Panel(values, columns, index)

    @property
    def prices(self) -> bool:
        return bool(self.options.prices)

    @property
    def open_rows(self) -> Any:
        return slice(None) if self.rows is None else self.rows

    def close(self, rows: Integers) -> tuple[int, str]:
        """Take these rows off the calendar. Gives their number, and the name of the first."""
        self.values[rows] = np.nan
        self.rows = np.setdiff1d(np.arange(len(self.values))[self.open_rows], rows, True)
        return len(rows), self.row_name(int(rows.min()))

    def allowed_gaps(self) -> float:
        """The share of gaps above which a series is dropped."""
        if self.max_missing is None:
            # A gap removes its row from all K series, so at 1/K a series costs as many values as
            # it brings. The cap keeps one series of a few from costing more than a tenth of the
            # rows. A series that looked complete until its codes were read may cost a quarter.
            return float(min(0.25 if self.coded else 0.1, 1 / self.values.shape[1]))
        if not 0 <= checks.number("max_missing", self.max_missing) <= 1:
            raise ValueError(f"max_missing is a share from 0 to 1, not {self.max_missing:g}")
        return self.max_missing

    def names(self, columns: Any) -> list[Any]:
        labels = np.asarray(columns) if self.columns is None else self.columns[columns]
        return list(labels.tolist())

    def row_name(self, row: int) -> str:
        if self.index is None or self.index.dtype.kind in "iu":
            return f"row {row + 1} of the data"
        return str(self.index[row]).removesuffix(" 00:00:00")


def is_streamed(values: Any) -> bool:
    return library_of(values) == "dask" or isinstance(values, np.memmap)
