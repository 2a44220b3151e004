"""Which columns tell the time, rather than being series."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..cells import dates
from ..cells.kinds import Kind
from ..grid import Column, Floats, Grid, spread
from ..messages import quoted
from ..names import find_columns, plain
from ..options import ReadOptions
from .times import (
    TimeAxis,
    announce,
    clock_times,
    from_counts,
    holds,
    is_strictly_ordered,
    numbers,
    read_times,
    runs_one_way,
    whole_numbers,
    with_time_of_day,
)

_DATE_NAME = re.compile(r"(?:.*[ _.]|trade|trading)?(?:date|datum|fecha)s?|date_?time|timestamp")
# Several of these are also tickers, so such a name alone is never enough.
_TIME_NAME = re.compile(r"(?:t|time|zeit|dt|day|week|month|year|period|step)(?:[ _]?[(\[].*)?")
# In a name, one of these words makes a time of numbers that run one way.
TIME_WORDS = re.compile(
    r"time|date|stamp|epoch|elapsed|zeit|datum|fecha|tiempo|temps|tempo|время|дата|时间|日期|日付"
    r"|(?<![^\W_])(?:t|ts|ms|secs?|seconds|days?|year|jahr|année|año|period|step|[jm]?jd)(?![^\W_])"
)
_CLOCK_NAME = re.compile(
    "time|hour(?:ending|beginning|ofday)?|h[rhe]?|hhmm|hhmmss|(?:settlement|trading)period"
    "|zeit|uhrzeit|stunde|hora|heure|ora|uur"
)
_COUNTER_NAME = re.compile(r"unnamed: \d+|index|idx|id|row|obs|no\.?|nr\.?|#|level_0")
_PART_NAMES = tuple(
    re.compile(pattern)
    for pattern in (
        "year|yr|yyyy|yy|jahr",
        "month|mon|mo|mm|mn|monat",
        "day|dy|dd|da|tag",
        "hour|hr|hh",
        "minute|min|mi|mm|mn",
        "second|sec|ss",
    )
)
# So many rows must fit a pattern before it counts without a name to support it.
CONVINCING_ROWS = 10
# A series with a strong trend may rise 20 times in a row, but hardly 50.
RISING_ROWS = 50
_GLANCE_ROWS = 30


def find_time_axis(
    grid: Grid, candidates: list[Column], options: ReadOptions, notices: list[str]
) -> TimeAxis | None:
    """The time axis that `--date-column` names, or else the one found among `candidates`."""
    if options.undated:
        return None
    if options.date_column:
        columns = find_columns(grid.columns, options.date_column, "--date-column")
        return read_times(columns, grid, options, notices)
    axis = _detect(grid, candidates, options, notices)
    if options.clean and axis is None:
        return _plain_times(candidates, bool(options.prices), notices)
    return _with_hours(axis, candidates, notices) if options.clean and axis else axis


def _detect(
    grid: Grid, candidates: list[Column], options: ReadOptions, notices: list[str]
) -> TimeAxis | None:
    if columns := _spelled_dates(candidates) or _named_parts(candidates):
        return read_times(columns, grid, options, notices)
    for column in candidates:
        if _DATE_NAME.fullmatch(column.label.lower()):
            return read_times(_with_clock(column, candidates), grid, options, notices)
    if columns := _unnamed_parts(candidates):
        return read_times(columns, grid, options, notices)
    for column in candidates if options.clean else ():
        if axis := _counted_dates(column, notices):
            return axis
    for column in candidates:
        if axis := _unannounced(column, notices):
            return axis
    for column in candidates:
        if (clock := clock_times(column)) is not None:
            return announce(column, clock, "the time", notices)
    return None


def holds_dates(column: Column) -> bool:
    """Whether a column could be a time axis of dates, though it may end before the table does."""
    if not column.is_numeric:
        return holds(column, Kind.DATE)
    values = column.cells[:_GLANCE_ROWS].astype(np.float64)
    if not values[0] >= 10_000 or len(values := values[np.isfinite(values)]) < 3:
        return False
    if not is_strictly_ordered(values):
        return False
    return bool(TIME_WORDS.search(column.label.lower())) or _is_calendar(values)


def _is_calendar(values: Floats) -> bool:
    """Whether ordered numbers are dates by their looks: digits, or days with weekends left out."""
    if (values % 1).any():
        return False
    steps = np.abs(np.diff(values))
    return dates.from_digits(values) is not None or (np.median(steps) == 1 < steps.max() < 12)


def is_counter(column: Column, grid: Grid) -> bool:
    """Whether a column only numbers the rows, as a saved pandas index does."""
    values = whole_numbers(column)
    if values is None:
        return False
    label = column.label.lower()
    has_header = any(other.label for other in grid.columns)
    if label.startswith("unnamed: ") or (column.position == 0 and has_header and not label):
        return True
    counts = len(values) > 1 and bool((np.diff(values) == 1).all() or (np.diff(values) == -1).all())
    if _COUNTER_NAME.fullmatch(label):
        return counts
    return counts and column.position == 0 and len(values) >= CONVINCING_ROWS


def _spelled_dates(candidates: list[Column]) -> list[Column]:
    """The first column of dates, preferring one without gaps."""
    found = [column for column in candidates if holds(column, Kind.DATE)]
    if len(found) < 2:
        return _with_clock(found[0], candidates) if found else []
    return _with_clock(min(found, key=lambda column: pd.isna(column.cells).sum()), candidates)


def _with_clock(date: Column, candidates: list[Column]) -> list[Column]:
    beside = [column for column in candidates if abs(column.position - date.position) == 1]
    return [date, *[column for column in beside if holds(column, Kind.CLOCK)][:1]]


def _named_parts(candidates: list[Column]) -> list[Column]:
    """Columns named year and month, then day, hour and so on as far as they go."""
    parts: list[Column] = []
    for pattern in _PART_NAMES:
        free = (c for c in candidates if c.is_numeric and c not in parts)
        matches = (c for c in free if pattern.fullmatch(c.label.lower()))
        part = next((c for c in matches if not (c.cells[np.isfinite(c.cells)] % 1).any()), None)
        if part is None:
            break
        parts.append(part)
    return parts if len(parts) > 1 else []


def _unnamed_parts(candidates: list[Column]) -> list[Column]:
    """The first three columns of a file without names, if they run like year, month and day."""
    columns = [column for column in candidates if column.position < 3 and not column.label]
    parts = [values for column in columns if (values := whole_numbers(column)) is not None]
    if len(parts) < 3 or len(parts[0]) < CONVINCING_ROWS:
        return []
    stamps = dates.from_parts(*(part.astype(np.int64) for part in parts))
    return columns if not np.isnat(stamps).any() and is_strictly_ordered(stamps) else []


def _unannounced(column: Column, notices: list[str]) -> TimeAxis | None:
    """Dates or times in a numeric column whose name does not prove them."""
    named = _TIME_NAME.fullmatch(column.label.lower()) is not None
    if not (named or column.position == 0) or (values := numbers(column)) is None:
        return None
    many = len(values) >= CONVINCING_ROWS
    ordered = len(values) > 2 and is_strictly_ordered(values)
    suggested = named or not column.label
    if (stamps := dates.from_digits(values)) is not None and (many or (suggested and ordered)):
        return announce(column, stamps, "dates written as digits", notices)
    if not ordered:
        return None
    whole = not (values % 1).any()
    steps = np.abs(np.diff(values))
    even = bool(np.allclose(steps, steps[0], rtol=1e-3, atol=0))
    if named and (whole or even or many):
        return from_counts(column, values, notices, serials=column.label.lower() in ("day", "dt"))
    if many and not column.label and (whole or even) and values.min() >= 10_000:
        return from_counts(column, values, notices, serials=True)
    if many and even and not (whole and steps[0] == 1):
        return announce(column, values, "the time", notices)
    return None


def _counted_dates(column: Column, notices: list[str]) -> TimeAxis | None:
    """Digits, Unix time or MATLAB's day numbers, under any name and in any place."""
    if not column.is_numeric or len(column.cells) < CONVINCING_ROWS:
        return None
    some = column.cells[spread(len(column.cells), _GLANCE_ROWS)].astype(np.float64)
    readers = (dates.from_digits, dates.from_unix, dates.from_datenums)
    if not some.min() >= 160_000 or all(read(some) is None for read in readers):
        return None
    if (values := numbers(column)) is None:
        return None
    named = TIME_WORDS.search(column.label.lower()) is not None
    # A price can stay among the twelve numbers that are one year's months.
    is_digits = dates.from_digits(values) is not None and (
        named or np.ptp(values) > 12 or values[0] > 1e7
    )
    if not (is_digits or (runs_one_way(values) and (named or _is_regular(values)))):
        return None
    if (
        np.ptp(values) == len(values) - 1
        and values[0] > 1e8
        and _COUNTER_NAME.fullmatch(column.label.lower())
    ):
        return None
    axis = from_counts(column, values, notices, serials=True)
    return replace(axis, needs_key=not is_digits and _repeats_often(values))


def _is_regular(values: Floats) -> bool:
    """Whether the usual step is common, as it is for a clock and not for a running total."""
    steps = np.abs(np.diff(np.unique(values)))
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.1) >= 0.4)


def _repeats_often(values: Floats) -> bool:
    return 10 * len(pd.unique(values)) < 9 * len(values)


def _plain_times(candidates: list[Column], prices: bool, notices: list[str]) -> TimeAxis | None:
    """Numbers in any unit that run one way, under a telling name or in the first column."""
    first = _first_of_long(candidates[:2])
    for column in candidates:
        named = TIME_WORDS.search(column.label.lower()) is not None
        leads = column is first if first else column.position <= 0
        if not (named or leads or holds_dates(column)) or (values := numbers(column)) is None:
            continue
        if len(values) < (CONVINCING_ROWS if named else RISING_ROWS) or not runs_one_way(values):
            continue
        ordered = is_strictly_ordered(values)
        if ordered and (np.abs(np.diff(values)) == 1).all():
            continue  # a counter
        if prices and not named and _may_be_index(values):
            continue
        # Beside other series that only grow, it is one of them.
        others = [c.cells for c in candidates[:CONVINCING_ROWS] if c is not column and c.is_numeric]
        stands_out = named or 2 * sum(map(is_strictly_ordered, others)) < len(others)
        if stands_out and (ordered or _repeats_often(values)):
            axis = from_counts(column, values, notices, _is_calendar(np.unique(values)))
            return replace(axis, needs_key=not ordered)
    return None


def _may_be_index(values: Floats) -> bool:
    """A price index may only rise, but it is not like years, days or the seconds since a start."""
    if not values.max() / 20 < values.min() < 1e8:  # Unix time starts there
        return False
    return bool(((values % 1).any() and values.min() < 1500) or not _is_regular(values))


def _first_of_long(columns: list[Column]) -> Column | None:
    """A long table may start with its key, which has fewer values than its times have."""
    if len(columns) < 2 or (times := whole_numbers(columns[1])) is None:
        return None
    if columns[0].is_numeric and whole_numbers(columns[0]) is None:
        return None
    fewer = len(set(map(str, columns[0].cells))) < len(pd.unique(times))
    return columns[1] if fewer and _repeats_often(times) and runs_one_way(times) else None


def _with_hours(axis: TimeAxis, candidates: list[Column], notices: list[str]) -> TimeAxis:
    """Dates that repeat, with the time of day that another column gives: 9:30, 930 or 093000."""
    others = [column for column in candidates if column not in axis.columns]
    clocks = [c for c in others if _CLOCK_NAME.fullmatch(plain(c.label)) or holds(c, Kind.CLOCK)]
    if not clocks or is_strictly_ordered(axis.times):
        return axis
    if (timed := with_time_of_day(axis, clocks[0])) is None:
        return axis
    notices.append(f"Took the time of day from column {quoted(clocks[0].name)}.")
    return timed
