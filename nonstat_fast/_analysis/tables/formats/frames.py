"""Frames of pandas, polars, Arrow, Dask and xarray."""

from __future__ import annotations

import datetime
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._arrays.libraries import is_dask_frame
from ..cells import dates
from ..cells.kinds import Kind, kind_of
from ..grid import Column, Grid, Labels, Stamps, pd
from ..options import ReadOptions
from ..reading import Reading
from .arrays import column_cells, grid_of, index_levels, joined_label, stored_cells


def as_pandas(table: Any, dates_to_index: bool) -> Any:
    """A frame of any of these libraries, with time along the rows.

    Polars has no index, so `dates_to_index` makes one of its first column of dates.
    """
    if is_dask_frame(table):
        table = table.compute()
    elif type(table).__module__.startswith("pyarrow."):
        table = table.to_pandas()
    if isinstance(table, pd.Series | pd.DataFrame):
        return table.to_frame() if table.ndim == 1 else table
    if hasattr(table, "dims"):
        return _from_xarray(table)
    table = table.lazy().collect() if hasattr(table, "lazy") else table.to_frame()
    columns = {}
    for series in table.iter_columns():
        columns[series.name] = pd.Series(series.to_numpy())
        if zone := getattr(series.dtype, "time_zone", None):
            columns[series.name] = columns[series.name].dt.tz_localize("UTC").dt.tz_convert(zone)
    frame = pd.DataFrame(columns)
    dated = [name for name, series in columns.items() if series.dtype.kind == "M"]
    return frame.set_index(dated[0]) if dated and dates_to_index else frame


def _from_xarray(table: Any) -> Any:
    table = table.reset_coords(drop=True)
    if hasattr(table, "data_vars"):
        return table.to_dataframe()
    if table.ndim != 2:
        return table.to_dataframe("value" if table.name is None else table.name)
    frame = table.to_pandas()
    across = is_dated(frame.columns) and not is_dated(frame.index)
    return frame.T if across else frame


def frame_grid(frame: Any, reading: Reading) -> Grid:
    """A frame's columns. Its labels stay as they are, so repeated ones get no notice."""
    numbered = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    plain = pd.DataFrame(frame) if frame.attrs else frame  # pandas would copy them for each column
    names = frame.columns.tolist()
    labelled = list(zip(map(joined_label, names), column_cells(plain, _cells), strict=True))
    grid = grid_of(labelled, replace(reading, findings=[]))
    reading.budget.stored += frame.size * 8
    for column, label in zip(grid.columns, names, strict=True):
        if numbered:
            column.name, column.label = str(label), ""
        elif isinstance(label, tuple):
            column.levels = tuple(map(str, label))
    levels = []
    if frame.index.nlevels > 1 or frame.index.has_duplicates:
        for place, (label, cells) in enumerate(index_levels(frame.index), -frame.index.nlevels):
            levels.append(Column(label or "index", cells, place, label))
    labels = Labels(frame.index, frame.columns, index_times(frame.index), levels)
    return replace(grid, reading=reading, labels=labels)


def _cells(series: Any) -> NDArray[Any]:
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        return _instants(pd.DatetimeIndex(series))
    return series.to_numpy(np.float64) if series.dtype == bool else stored_cells(series)


def is_dated(index: Any) -> bool:
    """Whether the type of an index says that it holds dates."""
    if isinstance(index, pd.CategoricalIndex):
        index = index.categories
    if index.dtype == object and len(index):
        return all(isinstance(label, datetime.date | pd.Period | np.datetime64) for label in index)
    return isinstance(index, pd.PeriodIndex) or index.dtype.kind == "M"


def index_times(index: Any, guess: bool = True) -> Stamps | None:
    """The dates in an index of any kind, or None. Text and digits are a guess."""
    if not len(index) or index.nlevels > 1 or isinstance(index, pd.RangeIndex):
        return None
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.tolist())
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind == "M":
        return _instants(pd.DatetimeIndex(index))
    if not (guess or is_dated(index)):
        return None
    if index.dtype.kind in "iuf":
        values = index.to_numpy(np.float64, na_value=np.nan)
        with np.errstate(invalid="ignore"):
            digits = dates.from_digits(values)
        return dates.from_unix(values) if digits is None and dates.direction(values) else digits
    if kind_of(str(index[0]).strip()) is Kind.DATE:
        column = Column("", index.to_numpy(object), 0, "")
        with suppress(ValueError):
            return dates.from_cells(
                [column], Grid(Reading(ReadOptions()), [], np.arange(len(index)))
            )
    return None


def check_order(index: Any, guess: bool) -> None:
    """An index is the user's own statement of the order, so it is not sorted behind their back."""
    times = index.to_numpy() if guess and index.dtype.kind == "m" else index_times(index, guess)
    if times is not None and (np.isnat(times).any() or dates.direction(times) != 1):
        sorts = is_dated(index) or index.dtype.kind in "iufm"
        convert = "" if sorts else "pd.to_datetime on them and "
        raise ValueError(
            f"the dates are not in ascending order; call {convert}sort_index() first, or in "
            "xarray sortby()"
        )


def _instants(index: Any) -> Stamps:
    """The time on the wall, but for a change to or from summer time inside a run of rows."""
    wall: Stamps = index.tz_localize(None).to_numpy("datetime64[us]")
    if index.tz is None or not dates.is_intraday(wall):
        return wall
    utc: Stamps = index.tz_convert(None).to_numpy("datetime64[us]")
    close = np.abs(np.diff(utc)) < np.timedelta64(12, "h")
    changes = np.diff(wall - utc)[close] != np.timedelta64(0, "s")
    return utc + (wall[0] - utc[0]) if changes.any() else wall
