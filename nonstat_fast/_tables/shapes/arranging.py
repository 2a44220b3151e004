"""From one grid to its series, whether it is wide, long or in pairs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..cells.dates import direction
from ..cells.kinds import Kind, kind_of
from ..grid import Column, Floats, Grid, Integers
from ..messages import flag, quoted
from ..names import match, plain
from ..options import ReadOptions
from .choice import Choice
from .days import on_shared_days
from .extras import without_extras
from .fields import choose_fields, role_of
from .keys import Key, find_key
from .long import pivot
from .ordering import rows_in_order
from .pairs import split_pairs
from .series import read_series
from .time_axis import find_time_axis
from .times import TimeAxis, respell_clock

_TICKER_NAMES = ("ticker", "symbol")


@dataclass
class Part:
    """The series of one table."""

    title: str
    frame: pd.DataFrame
    timed: bool  # the index holds dates or plain times
    asked: bool = False  # --columns chose among its columns
    pivoted: bool = False


@np.errstate(all="ignore")  # the guesses meet gaps and infinities, which compare as false
def arrange(
    grid: Grid, title: str, options: ReadOptions, choice: Choice, notices: list[str]
) -> list[Part]:
    """One part, or one for each column of dates."""
    for column in grid.columns:
        respell_clock(column)
    present = choice.present(grid.columns)
    if options.clean and not options.date_column and (pairs := split_pairs(grid, present)):
        parts = [_single(own, own.columns, name, options, choice, notices) for name, own in pairs]
        notices[:] = dict.fromkeys(notices)
        return parts
    return [_single(grid, present, title, options, choice, notices)]


def _single(
    grid: Grid,
    columns: list[Column],
    title: str,
    options: ReadOptions,
    choice: Choice,
    notices: list[str],
) -> Part:
    levels = grid.labels.levels if grid.labels else []
    by_name = {column.name: column for column in columns}
    asked = [by_name[name] for name in choice.asked(by_name)]
    said: list[str] = []
    axis: TimeAxis | None
    if grid.labels and grid.labels.times is not None and not options.date_column:
        axis = TimeAxis(levels, grid.labels.times, in_index=True)
    else:
        # Numbers that the user asks for are a series, however much they look like times.
        free = [column for column in columns if not (column.is_numeric and column in asked)]
        axis = find_time_axis(grid, levels + free, options, said)
    key = None
    if axis is not None:
        others = [column for column in levels + columns if column not in axis.columns]
        key = find_key(others, axis.times, grid.decimal, (*options.columns, *options.drop))
        if key is None and axis.needs_key:
            axis, said = None, []
        elif key and axis.needs_key and (key.counts_trials or len(asked) > 1):
            said = [
                f"Column {quoted(axis.columns[0].name)} starts again with each "
                f"{quoted(key.columns[0].name)}, so the rows were taken as they stand."
            ]
            columns = [c for c in columns if c in asked or c not in axis.columns + key.columns]
            axis = None
    notices += said
    if axis is not None:
        columns = [column for column in columns if column not in axis.columns]
    # Where no time repeats, the table can also be taken as it stands.
    if axis is None or key is None or not (options.clean or pd.Index(axis.times).has_duplicates):
        return _wide(grid, columns, axis, title, options, choice, notices)

    columns = [column for column in columns if column not in key.columns]
    fields = [column.name for column in asked if column in columns]
    if len(fields) > 1:
        raise ValueError(
            "--columns takes the names of a long table's series; choose its values with --field"
        )
    options = replace(options, field=fields[0]) if fields else options
    if not options.date_column:
        _refuse_hours(axis, key)
    frame = pivot(grid, columns, key, axis.times, options, notices)
    return Part(title, frame, True, bool(fields) and len(asked) == len(choice.wanted), True)


def _refuse_hours(axis: TimeAxis, key: Key) -> None:
    if axis.times.dtype.kind == "M" and len(axis.columns) == 1 and key.may_be_hours:
        date, other = axis.columns[0].name, key.columns[0].name
        raise ValueError(
            f"column {quoted(other)} may number the times of each day, or {len(key.names)} series; "
            f"pass {flag('date-column', f'{date},{other}')} for times, "
            f"or {flag('date-column', date)} for series"
        )


def _wide(
    grid: Grid,
    columns: list[Column],
    axis: TimeAxis | None,
    title: str,
    options: ReadOptions,
    choice: Choice,
    notices: list[str],
) -> Part:
    if axis is None and not options.date_column:
        _refuse_transposed([column.name for column in columns])
    chosen, asked = _series_columns(grid, columns, axis, options, choice, notices)
    series = read_series(grid, chosen, options, asked, notices)
    matrix = np.array(list(series.values())).T
    index: Any = grid.labels.index if grid.labels else None
    times: Any = None if axis is None else axis.times
    if axis is None and not grid.labels:
        if not options.date_column:
            notices.append("Found no dates, so the first row counts as the oldest.")
        _note_total(matrix, grid, notices)
    elif axis is not None and not axis.in_index:
        rows = rows_in_order(axis.times, matrix, grid, _mend_for_repeats(axis), notices)
        if not np.array_equal(rows, np.arange(len(matrix))):
            matrix = matrix[rows]
        index = times = axis.times[rows]
    frame = pd.DataFrame(matrix, index, _labels(list(series), grid), copy=False)
    if options.clean and times is not None and times.dtype.kind == "M":
        frame = on_shared_days(frame, times, notices)
    return Part(_own_title(columns) or title, frame, axis is not None, asked)


def _mend_for_repeats(axis: TimeAxis) -> str:
    mend = "keep one row for each time and one column for each series"
    if not direction(axis.times):
        return mend
    numeric = ",".join(column.name for column in axis.columns if column.is_numeric)
    drop = f" {flag('drop', numeric)}" if numeric else ""
    return f"{mend}, or pass --date-column none{drop} to take the rows as they stand"


def _series_columns(
    grid: Grid,
    columns: list[Column],
    axis: TimeAxis | None,
    options: ReadOptions,
    choice: Choice,
    notices: list[str],
) -> tuple[list[Column], bool]:
    """The columns to read, and whether --columns named them."""
    said: list[str] = []
    rows: Integers = np.arange(len(grid.places))
    rows = rows if axis is None else np.argsort(axis.times, kind="stable")
    times = None if axis is None else axis.times[rows]
    found = without_extras(columns, grid, rows, times, options, said)
    field = choice.wanted[0] if len(choice.wanted) == 1 and options.field is None else ""
    under = sum(plain(field) in map(plain, column.levels) for column in found)
    if options.clean and role_of(field) and under > 1:  # 'Close' means the close of each ticker
        choice.asked([field])
        return choose_fields(
            found, rows, grid.decimal, replace(options, field=field), notices
        ), True
    if options.clean or options.field is not None:
        found = _under_levels(choose_fields(found, rows, grid.decimal, options, said), grid)
    known = {column.name: column for column in (*columns, *found)}
    if not (names := choice.asked(known)):
        notices += said
        return found, False
    stored = {column.position: column.name for column in columns}
    if any(match(name, stored.values()) is None or known[name].levels for name in names):
        notices += [notice for notice in said if "--field" in notice]
    return [known[name] for name in names], True


def _under_levels(columns: list[Column], grid: Grid) -> list[Column]:
    """Where one row of a header does not tell the columns apart, name them by all that vary."""
    if grid.labels or len({column.label for column in columns}) == len(columns):
        return columns
    rows = [row for row in zip(*(c.levels for c in columns), strict=False) if len(set(row)) > 1]
    names = [" ".join(own) for own in zip(*rows, strict=True)]
    if len(rows) < 2 or len(set(names)) < len(columns):
        return columns
    return [replace(column, name=name) for column, name in zip(columns, names, strict=True)]


def _labels(columns: list[Column], grid: Grid) -> Any:
    """A frame keeps its own labels, unless the series are now named after instruments."""
    if grid.labels and all(c.name == grid.columns[c.position].name for c in columns):
        return grid.labels.columns[[column.position for column in columns]]
    return [column.name for column in columns]


def _own_title(columns: list[Column]) -> str | None:
    """The ticker that a file of one instrument repeats on each row."""
    for column in columns:
        cells = column.cells
        if plain(column.label) in _TICKER_NAMES and isinstance(cells[0], str):
            return cells[0].strip() if cells[0] == cells[-1] else None
    return None


def _refuse_transposed(names: list[str]) -> None:
    count = sum(kind_of(name) is Kind.DATE for name in names[-20:])
    if count > 1 and count >= min(20, len(names) - 1):
        raise ValueError(
            "the dates run along the header; transpose the table so that each series is a "
            "column, or pass --date-column none if these are the names of the series"
        )


def _note_total(matrix: Floats, grid: Grid, notices: list[str]) -> None:
    """Without dates, only its values give away a row of totals that has no label."""
    sums = np.nansum(matrix[:-1], axis=0)
    is_total = len(matrix) > 5 and sums.any() and np.allclose(matrix[-1], sums, 1e-4, 0)
    if is_total:
        notices.append(
            f"Kept {grid.where(-1)}, which equals the sum of the others; "
            "if it is a total, delete it."
        )
