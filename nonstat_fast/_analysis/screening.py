"""Looks a table over before it is analysed, and says what is left out or wrong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._checks import Doubles
from .._containers import library_of
from .._fitting.sources import as_sample
from .._streaming import piece_rows, sum_rows
from .returns import Recipe, Returns

MIN_STEPS = 20


def listing(names: Sequence[Any], most: int | None = 8) -> str:
    shown = ", ".join(map(str, names[:most]))
    return shown if most is None or len(names) <= most else f"{shown} and {len(names) - most} more"


def drop_hint(names: Sequence[Any]) -> str:
    return f"(--drop {','.join(map(str, names[:8]))}{',...' * (len(names) > 8)})"


@dataclass(frozen=True, eq=False)
class Table:
    values: Any  # (rows, series), NumPy or Dask
    columns: Any  # pandas indexes, or None
    index: Any

    @staticmethod
    def of(table: Any) -> Table:
        columns = index = None
        if library_of(table) == "xarray" and table.ndim == 2:
            index, columns = (table.get_index(dim) for dim in table.dims)
        elif library_of(table) == "pandas":
            table = table.to_frame() if table.ndim == 1 else table
            index, columns = table.index, table.columns
            odd = [name for name, dtype in table.dtypes.items() if dtype.kind not in "fiub"]
            if odd:
                raise ValueError(
                    f"the column(s) {listing(odd)} hold no real numbers; make dates the index, "
                    "and drop or convert the others"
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
        return Table(values, columns, index)

    def names(self, columns: Any) -> list[Any]:
        return list(np.asarray(columns).tolist() if self.columns is None else self.columns[columns])

    def row_name(self, row: int) -> str:
        if self.index is None or self.index.dtype.kind in "iu":
            return f"row {row + 1} of the data"
        return str(self.index[row]).removesuffix(" 00:00:00")


@dataclass(frozen=True, eq=False)
class Census:
    rows: int  # that are not wholly empty
    present: NDArray[np.intp]
    infinite: Doubles  # for each series, the first row with an infinity, or inf
    nonpositive: Doubles

    @staticmethod
    def of(piece: NDArray[Any], first_row: int) -> Census:
        def first(found: NDArray[np.bool_]) -> Doubles:
            return np.where(found.any(axis=0), first_row + found.argmax(axis=0), np.inf)

        present = ~np.isnan(piece)
        rows = int(present.any(axis=1).sum())
        return Census(rows, present.sum(axis=0), first(np.isinf(piece)), first(piece <= 0))

    def __add__(self, other: Census) -> Census:
        return Census(
            self.rows + other.rows,
            self.present + other.present,
            np.minimum(self.infinite, other.infinite),
            np.minimum(self.nonpositive, other.nonpositive),
        )


def _refuse(table: Table, columns: Any, first_rows: Doubles, what: str, mend: str) -> None:
    bad = columns[np.isfinite(first_rows[columns])]
    if len(bad):
        names, where = table.names(bad), table.row_name(int(first_rows[bad[0]]))
        raise ValueError(
            f"{what} in series {listing(names)}, first at {where}; {mend}, or drop the series "
            f"{drop_hint(names)}"
        )


def screen(
    table: Table, prices: bool, horizon: int, local: int | None, max_missing: float | None
) -> tuple[Returns, bool, list[str]]:
    """The usable returns, whether all the values were positive, and notes on what was dropped."""
    if max_missing is None:
        max_missing = min(0.1, 1 / table.values.shape[1])
    if not 0 <= _checks.number("max_missing", max_missing) <= 1:
        raise ValueError(f"max_missing is a share from 0 to 1, not {max_missing:g}")
    rows, notes = len(table.values), []
    cuts = [*range(0, rows, piece_rows(table.values)), rows]
    census = sum_rows(Census.of, table.values, cuts)

    gappy = (census.rows - census.present > max_missing * census.rows) | (census.present == 0)
    share = f"{100 * max_missing:.3g}%"
    columns = np.flatnonzero(~gappy)
    if not len(columns):
        raise ValueError(
            f"every series lacks more than {share} of its values; fill the gaps, or "
            "raise max_missing (--max-missing)"
        )
    if gappy.any():
        notes.append(
            f"Dropped {gappy.sum()} series with more than {share} gaps "
            f"(--max-missing): {listing(table.names(np.flatnonzero(gappy)), None)}."
        )
    _refuse(table, columns, census.infinite, "infinite values", "mend them")
    if prices:
        mend = "if these are returns leave out prices (--prices); else mend them"
        _refuse(table, columns, census.nonpositive, "prices that are not positive", mend)

    returns = Returns(table.values, Recipe(columns, prices, horizon, local))
    T, K, lost = len(returns), len(columns), returns.steps - len(returns)
    hint = " A lower max_missing (--max-missing) drops series instead." * (lost > returns.steps / 4)
    if lost:
        notes.append(f"Dropped {lost:,} incomplete rows of {returns.steps:,}.{hint}")
    if T <= K or T < MIN_STEPS:
        gaps = f" ({lost:,} had gaps: try a lower --max-missing)" * bool(lost)
        raise ValueError(
            f"T = {T} complete rows{gaps} are too few for K = {K} series: the correlation matrix "
            f"needs T > K, and the fit T >= {MIN_STEPS}; use more rows or fewer series "
            "(--columns), and check that rows are time steps"
        )
    return returns, bool(np.isinf(census.nonpositive[columns]).all()), notes
