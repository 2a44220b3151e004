"""Reads the columns that tell the time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cells import dates
from ..cells.date_text import parse_clock
from ..cells.kinds import Kind, kind_of
from ..findings import Meaning, TookTime, refusal
from ..grid import Column, Floats, Grid, Stamps, pd, spread
from ..messages import listed
from ..names import match, unknown

_MOST_PARTS = 6
_SAMPLE_CELLS = 25
_DOTTED_CLOCK = re.compile(r" *[012]?\d\.([0-5]\d)\.[0-5]\d *")
# Hours, half hours and quarters of an hour, with one more hour on the day that summer time ends.
_PERIODS = {25: 3600, 50: 1800, 100: 900}


@dataclass
class TimeAxis:
    """The columns that tell the time, and the dates or plain times that they give."""

    columns: list[Column]
    times: Stamps | Floats
    meaning: Meaning = "time"  # of a column of numbers
    in_index: bool = False  # of a frame, whose rows stay as they are


def numbers(column: Column) -> Floats | None:
    """A column's values, if all are finite numbers."""
    if not column.is_numeric:
        return None
    values = column.cells.astype(np.float64, copy=False)
    return values if (np.abs(values) < 1e19).all() else None


def whole_numbers(column: Column) -> Floats | None:
    values = numbers(column)
    if values is None or values[0] % 1 or (values % 1).any() or np.abs(values).max() > 2**53:
        return None
    return values


def holds(column: Column, kind: Kind) -> bool:
    """Whether at least half of a column's text is of this kind."""
    if column.cells.dtype != object:
        return kind is Kind.DATE and column.cells.dtype.kind == "M"
    filled = column.cells[spread(len(column.cells), _SAMPLE_CELLS)]
    if pd.isna(filled).any():
        filled = column.cells[~pd.isna(column.cells)]
    kinds = [kind_of(str(filled[i]).strip()) for i in spread(len(filled), _SAMPLE_CELLS)]
    return 2 * kinds.count(kind) >= len(kinds) > 0


def clock_times(column: Column) -> Floats | None:
    """Seconds since midnight, if a column holds times of day that run one way."""
    if not holds(column, Kind.CLOCK):
        return None
    seconds = clock_seconds(column)
    return seconds if len(seconds) > 2 and is_strictly_ordered(seconds) else None


def clock_seconds(column: Column) -> Floats:
    """Seconds since midnight, with NaN for a cell that is no time of day."""
    codes, distinct = pd.factorize(np.array(dates.as_text(column), object))
    clocks = map(parse_clock, distinct)
    return np.asarray(np.array([clock.time / 1e6 if clock else np.nan for clock in clocks])[codes])


def respell_clock(column: Column) -> None:
    """Write 18.00.00 as 18:00:00. Only the whole column tells it from a date: no month is 00."""
    if column.cells.dtype != object or not _DOTTED_CLOCK.fullmatch(str(column.cells[0])):
        return
    found = [_DOTTED_CLOCK.fullmatch(str(cell)) for cell in pd.unique(column.cells)]
    if all(found) and any(own and own[1] == "00" for own in found):
        column.cells = np.array([cell.replace(".", ":") for cell in column.cells], object)


def with_time_of_day(days: TimeAxis, column: Column) -> TimeAxis | None:
    """Whole days, with the times in a column: 9:30, 930, 093000, or the number of a period."""
    times: Any = days.times
    if times.dtype.kind != "M" or dates.has_time_of_day(times):
        return None
    if (seconds := _seconds(column)) is None or not seconds.any():
        return None
    return TimeAxis([*days.columns, column], times + (seconds * 1e6).astype("timedelta64[us]"))


def _seconds(column: Column) -> Floats | None:
    if (values := whole_numbers(column)) is None:
        seconds = clock_seconds(column)
        return None if np.isnan(seconds).any() else seconds
    if values.min() < 0:
        return None
    if length := next((own for most, own in _PERIODS.items() if values.max() <= most), None):
        return values * length
    digits = values * (100 if values.max() <= 2400 else 1)
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    sound = (hour <= 24) & (minute < 60) & (second < 60)
    return 3600 * hour + 60 * minute + second if sound.all() else None


def is_strictly_ordered(values: Stamps | Floats) -> bool:
    return dates.direction(values) != 0 and bool((values[1:] != values[:-1]).all())


def runs_one_way(values: Floats) -> bool:
    """As the times of a long table do, which repeat or start again with each series."""
    signs = np.sign(np.diff(values))
    return bool(abs(signs.sum()) >= 0.8 * np.count_nonzero(signs) > 0)


def from_counts(column: Column, values: Floats, serials: bool) -> TimeAxis:
    """Dates counted from an epoch, or else plain times."""
    readers: dict[Meaning, Any] = {"digits": dates.from_digits, "unix": dates.from_unix}
    if serials:
        readers |= {"serials": dates.from_serials, "datenums": dates.from_datenums}
    for meaning, reader in readers.items():
        if (stamps := reader(values)) is not None:
            return TimeAxis([column], stamps, meaning)
    return TimeAxis([column], values)


def given_times(grid: Grid) -> TimeAxis:
    """Those of the columns in --date-column, which must all be there."""
    by_name, columns = {column.name: column for column in grid.columns}, []
    for name in grid.reading.options.date_column:
        if (own := match(name, by_name)) is None:
            raise unknown(name, by_name, "date_column")
        columns.append(by_name[own])
    return read_times(list(dict.fromkeys(columns)), grid)


def read_times(columns: list[Column], grid: Grid) -> TimeAxis:
    """Read columns that are known to tell the time."""
    first = columns[0]
    for column in columns:
        if (missing := pd.isna(column.cells)).any():
            raise dates.not_a_date(grid, int(missing.argmax()), "")
    if len(columns) > 1:
        grid.reading.note("Joined columns {} as the date.", listed([c.name for c in columns]))
        is_year = first.is_numeric and first.cells.max() <= 9999
        if len(columns) == 2 and columns[1].is_numeric and not is_year:
            days = read_times([first], grid)
            if timed := with_time_of_day(days, columns[1]):
                return timed
        if all(column.is_numeric for column in columns):
            return TimeAxis(columns, _join_parts(columns, grid))
    elif first.cells.dtype.kind == "M":
        return TimeAxis(columns, _stored_dates(first, grid))
    elif (values := numbers(first)) is not None:
        like_dates = np.median(values // 1e6) in (19, 20)
        if not like_dates or dates.from_digits(values) is not None:
            axis = from_counts(first, values, serials=True)
            # Unordered plain numbers may be dates such as 01.2024, which do not sort as numbers.
            long = whole_numbers(first) is not None and runs_one_way(values)
            if axis.times.dtype.kind == "M" or dates.direction(values) or long:
                grid.reading.findings.append(TookTime(first.name, axis.meaning))
                return axis
    elif (clock := clock_times(first)) is not None:
        return TimeAxis(columns, clock)
    return TimeAxis(columns, dates.from_cells(columns, grid))


def _stored_dates(column: Column, grid: Grid) -> Stamps:
    years = column.cells.astype("datetime64[Y]").astype(np.int64) + 1970
    if (wrong := (years < 1) | (years > 9999)).any():
        raise dates.not_a_date(grid, int(wrong.argmax()), str(column.cells[wrong.argmax()]))
    return column.cells.astype("datetime64[us]")


def _join_parts(columns: list[Column], grid: Grid) -> Stamps:
    """Year, month, day, hour, minute and second, of which the first two are needed."""
    if len(columns) > _MOST_PARTS:
        raise refusal("{date_column} takes at most year, month, day, hour, minute and second")
    cells = np.array([column.cells for column in columns], np.float64)
    # A fraction or a huge number becomes -1, which is no part of any time.
    parts = np.where((cells % 1 == 0) & (np.abs(cells) <= 9999), cells, -1).astype(np.int64)
    stamps = dates.from_parts(*parts)
    if np.isnat(stamps).any():
        row = int(np.isnat(stamps).argmax())
        raise dates.not_a_date(grid, row, " ".join(f"{c.cells[row]:g}" for c in columns))
    dates.note_century(parts[0], grid)
    return stamps
