"""Which columns tell the time, rather than being series."""

from __future__ import annotations

import re

import numpy as np

from ..cells import dates
from ..cells.kinds import Kind
from ..findings import Finding, RepeatedHour, TookTime, Trials, refusal
from ..grid import Column, Floats, pd, spread
from ..messages import quoted
from ..names import TIME_WORDS, name_list, plain
from ..shapes import times
from ..shapes.draft import Draft
from ..shapes.times import TimeAxis, holds, is_strictly_ordered, numbers, runs_one_way
from .clocks import CONVINCING_ROWS, is_clock
from .keys import find_key, is_calendar

_DATE_NAME = re.compile(r"(?:.*[ _.]|trade|trading)?(?:date|datum|fecha)s?|date_?time|timestamp")
# Several of these are also tickers, so such a name alone is never enough.
_TIME_NAME = re.compile(r"(?:t|time|zeit|dt|day|week|month|year|period|step)(?:[ _]?[(\[].*)?")
_CLOCK_NAME = re.compile(
    "time|hour(?:ending|beginning|ofday)?|h[rhe]?|hhmm|hhmmss|(?:settlement|trading)period"
    "|zeit|uhrzeit|stunde|hora|heure|ora|uur"
)
COUNTER_NAME = re.compile(r"unnamed: \d+|index|idx|id|row|obs|no\.?|nr\.?|#|level_0")
_TRIAL_NAME = re.compile("epoch|trial|sweep|segment|repetition")
_PART_NAMES = "year|yr|yyyy|yy|jahr month|mon|mo|mm|mn|monat day|dy|dd|da|tag hour|hr|hh"
_PART_NAMES += " minute|min|mi|mm|mn second|sec|ss"
_RISING_ROWS = 50  # a series with a strong trend may rise 20 times in a row, but hardly 50
_GLANCE_ROWS = 30
_FIRST_SERIAL, _FIRST_DIGITS = 10_000, 160_000  # a spreadsheet's 1927, and yyyymm for 1600
_HOUR, _SUMMER = np.timedelta64(1, "h"), np.timedelta64(250, "D")  # no summer time lasts longer


def written_dates(draft: Draft) -> list[Finding]:
    """The first column of dates with the fewest gaps, or columns that are named as dates are."""
    free = _free(draft)
    dated = [column for column in free if holds(column, Kind.DATE)]
    if len(dated) > 1:
        dated.sort(key=lambda column: pd.isna(column.cells).sum())
    columns = [] if dated else _named_parts(free)
    dated = dated or [column for column in free if _is_named_date(column, draft)]
    if dated and not columns:
        beside = [c for c in free if abs(c.position - dated[0].position) == 1]
        columns = [dated[0], *[column for column in beside if holds(column, Kind.CLOCK)][:1]]
    if columns := columns or _unnamed_parts(free):
        draft.axis = times.read_times(columns, draft.grid)
    return []


def counted_dates(draft: Draft) -> list[Finding]:
    """Digits, Unix time or MATLAB's day numbers, under any name and in any place."""
    glance = spread(len(draft.grid.places), _GLANCE_ROWS)
    readers = (dates.from_digits, dates.from_unix, dates.from_datenums)
    for column in _free(draft) if len(glance) >= CONVINCING_ROWS else ():
        some = column.cells[glance].astype(np.float64) if column.is_numeric else np.zeros(1)
        if not some.min() >= _FIRST_DIGITS or all(read(some) is None for read in readers):
            continue
        if (values := numbers(column)) is None:
            continue
        name, span = column.label.lower(), np.ptp(values)
        named = TIME_WORDS.search(name)
        # A price can stay among the twelve numbers that are one year's months.
        digits = dates.from_digits(values) is not None and (named or span > 12 or values[0] > 1e7)
        numbered = span == len(values) - 1 and values[0] > 1e8 and COUNTER_NAME.fullmatch(name)
        if not numbered and (digits or (runs_one_way(values) and (named or _is_regular(values)))):
            axis = times.from_counts(column, values, serials=True)
            return _take(draft, axis, not digits and _repeats_often(values))
    return []


def leading_times(draft: Draft) -> list[Finding]:
    """Ordered numbers under a name such as t, or even ones in the first column; or times of day."""
    for column in _free(draft):
        name = column.label.lower()
        named = _TIME_NAME.fullmatch(name)
        if not (named or column.position == 0) or (values := numbers(column)) is None:
            continue
        many = len(values) >= CONVINCING_ROWS
        ordered = len(values) > 2 and is_strictly_ordered(values)
        if dates.from_digits(values) is not None and (many or (ordered and (named or not name))):
            return _take(draft, times.from_counts(column, values, serials=False))
        if not ordered:
            continue
        whole, steps = not (values % 1).any(), np.abs(np.diff(values))
        even = np.allclose(steps, steps[0], rtol=1e-3, atol=0)  # as printed with few digits
        if named and (whole or even or many):
            return _take(draft, times.from_counts(column, values, name in ("day", "dt")))
        if many and not name and (whole or even) and values.min() >= _FIRST_SERIAL:
            return _take(draft, times.from_counts(column, values, serials=True))
        if many and even and not (whole and steps[0] == 1):
            return _take(draft, TimeAxis([column], values))
    for column in _free(draft):
        if (clock := times.clock_times(column)) is not None:
            return _take(draft, TimeAxis([column], clock))
    return []


def plain_times(draft: Draft) -> list[Finding]:
    """Numbers that run one way under a telling name, or that lead the table in regular steps."""
    free = _free(draft)
    first = _first_of_long(free[:2])
    for column in free:
        named = TIME_WORDS.search(column.label.lower())
        leads = column is first if first else column.position <= 0
        if not (named or leads or holds_dates(column)) or (values := numbers(column)) is None:
            continue
        if len(values) < (CONVINCING_ROWS if named else _RISING_ROWS) or not runs_one_way(values):
            continue
        ordered = is_strictly_ordered(values)
        if (np.abs(np.diff(values)) == 1).all() if ordered else not _repeats_often(values):
            continue  # a counter, or no time at all
        # Among series that only grow it is one of them. Interest accrues regularly too, but it
        # has fractions, and starts neither near zero nor among the years.
        others = [c.cells for c in free[:CONVINCING_ROWS] if c is not column and c.is_numeric]
        grows = 2 * sum(map(is_strictly_ordered, others)) >= len(others)
        accrues = (values % 1).any() and values.max() / 20 < values.min() < 1500
        if named or (_is_regular(values) and not (grows or accrues)):
            axis = times.from_counts(column, values, _is_calendar(np.unique(values)))
            return _take(draft, axis, not ordered)
    return []


def time_of_day(draft: Draft) -> list[Finding]:
    """Dates that repeat have their hours in another column: 9:30, 930 or 093000."""
    axis = draft.axis
    if axis is None or draft.options.date_column or is_strictly_ordered(axis.times):
        return []
    for column in _free(draft) if not axis.in_index else ():
        is_clock = _CLOCK_NAME.fullmatch(plain(column.label)) or holds(column, Kind.CLOCK)
        if is_clock and column not in axis.columns:
            draft.axis = times.with_time_of_day(axis, column) or axis
            return [TookTime(column.name, "time of day")] * (draft.axis is not axis)
    return []


def wrapping_times(draft: Draft) -> list[Finding]:
    """Refuse to sort by numbers that run one way but jump back, as 31012024 or a timer does."""
    if (axis := draft.axis) is None or axis.in_index or not axis.columns[0].is_numeric:
        return []
    name, key = axis.columns[0].name, draft.key
    # The seconds of a working day have the size of a spreadsheet's day numbers.
    if axis.times.dtype.kind == "M" and (axis.meaning != "serials" or "dat" in name.lower()):
        return []
    rows = key.codes == np.bincount(key.codes + 1).argmax() - 1 if key else slice(None)
    own = pd.unique(axis.times[rows]).astype(np.float64)
    order, places = np.argsort(own), np.arange(len(own))
    moved = min(np.abs(way - places).max() for way in (order, order[::-1]))
    if moved <= min(CONVINCING_ROWS, len(own) / 4) or not runs_one_way(own):
        return []  # a row that comes late is only a few places off
    fault = "column {} jumps back, so it cannot order the rows; write its times like 2024-01-31"
    if not key:
        fault += ", or pass {date_column:none} {drop:{}} to take the rows as they stand"
    raise refusal(fault, quoted(name), name_list([name]))


def repeated_hour(draft: Draft) -> list[Finding]:
    """One hour that comes twice, on a night in autumn, ends summer time. Put that back an hour."""
    axis = draft.axis
    if axis is None or axis.in_index or axis.times.dtype.kind != "M":
        return []
    if is_strictly_ordered(axis.times) or not dates.has_time_of_day(axis.times):
        return []
    wall = pd.Series(axis.times)
    rows = pd.DataFrame({"time": wall, "series": draft.key.codes if draft.key else 0})
    again = rows.duplicated(keep="first" if wall.iloc[0] <= wall.iloc[-1] else "last")
    nights = wall[again].groupby((wall[again] + _HOUR).dt.normalize()).agg(["min", "max"])
    at_night = (nights["max"] + _HOUR).dt.hour <= 4
    in_autumn = nights.index.month.isin([3, 4, 9, 10, 11])  # of either hemisphere
    one_hour = nights["max"] - nights["min"] < _HOUR
    if not len(nights) or not (at_night & in_autumn & one_hour).all():
        return []
    distinct = np.unique(axis.times)
    steps = np.diff(distinct)
    springs = distinct[1:][steps == np.median(steps) + _HOUR]
    for last in nights["max"].to_numpy():
        spring = springs[(last - _SUMMER < springs) & (springs < last)]
        start = spring[0] if len(spring) else last - _SUMMER
        wall[(rows["time"] >= start) & (rows["time"] <= last) & ~again] -= _HOUR
    axis.times = wall.to_numpy()
    return [RepeatedHour(f"{nights.index[0]:%Y-%m-%d}")]


def holds_dates(column: Column) -> bool:
    """Whether a column could be a time axis of dates, though it may end before the table does."""
    if not column.is_numeric:
        return holds(column, Kind.DATE)
    if not column.cells[0] >= _FIRST_SERIAL:
        return False
    values = column.cells[:_GLANCE_ROWS].astype(np.float64)
    if len(values := values[np.isfinite(values)]) < 3 or not is_strictly_ordered(values):
        return False
    return bool(TIME_WORDS.search(column.label.lower())) or _is_calendar(values)


def _is_named_date(column: Column, draft: Draft) -> bool:
    """DATE is a ticker too. A date with a fraction runs one way, or has few, as 01.2024 does."""
    if not _DATE_NAME.fullmatch(column.label.lower()):
        return False
    leads_file = column.position == 0 and not draft.grid.labels
    if leads_file or (values := numbers(column)) is None:
        return True
    return runs_one_way(values) or len(pd.unique((values % 1).round(6))) <= 1 + len(values) / 12


def _free(draft: Draft) -> list[Column]:
    """Numbers that the user asks for are a series, however much they look like times."""
    asked = {column for column in draft.asked if column.is_numeric}
    return [column for column in draft.with_index if column not in asked]


def _take(draft: Draft, axis: TimeAxis, repeats: bool = False) -> list[Finding]:
    """Times that repeat stand only in a long table, or start again with each of several trials."""
    name = axis.columns[0].name
    if repeats:
        if (key := find_key(draft, axis)) is None:
            return []
        if is_calendar(key) and is_clock(axis.columns[0].cells, name):
            return []  # both are parts of the time, as are a year and a day of the year
        if _TRIAL_NAME.fullmatch(plain(key.columns[0].label)) or len(draft.asked) > 1:
            draft.remove([c for c in axis.columns + key.columns if c not in draft.asked])
            return [Trials(name, key.columns[0].name)]
        draft.key = key
    draft.axis = axis
    return [TookTime(name, axis.meaning)]


def _named_parts(free: list[Column]) -> list[Column]:
    """Columns named year and month, then day, hour and so on as far as they go."""
    parts: list[Column] = []
    for names in _PART_NAMES.split():
        named = (c for c in free if c.label.lower() in names.split("|") and c not in parts)
        whole = [c for c in named if c.is_numeric and not (c.cells % 1 > 0).any()]
        if not whole:
            break
        parts.append(whole[0])
    return parts if len(parts) > 1 else []


def _unnamed_parts(free: list[Column]) -> list[Column]:
    """Three neighbours in a file without names, if they run like year, month and day."""
    unnamed = [column for column in free[:CONVINCING_ROWS] if not column.label]
    for columns in zip(unnamed, unnamed[1:], unnamed[2:], strict=False):
        parts = [
            own.astype(np.int64) for own in map(times.whole_numbers, columns) if own is not None
        ]
        if len(parts) == 3 and len(parts[0]) >= CONVINCING_ROWS:
            stamps = dates.from_parts(*parts)
            if not np.isnat(stamps).any() and is_strictly_ordered(stamps):
                return list(columns)
    return []


def _is_calendar(values: Floats) -> bool:
    """Whether ordered numbers are dates by their looks: digits, or days with weekends left out."""
    steps = np.abs(np.diff(values))
    days = np.median(steps) == 1 < steps.max() < 12  # no market closes for longer
    return not (values % 1).any() and (dates.from_digits(values) is not None or bool(days))


def _is_regular(values: Floats) -> bool:
    """Whether the usual step is common, as it is for a clock and not for a running total."""
    steps = np.diff(np.unique(values))
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) >= 0.5)


def _repeats_often(values: Floats) -> bool:
    return 10 * len(pd.unique(values)) < 9 * len(values)


def _first_of_long(columns: list[Column]) -> Column | None:
    """A long table may start with its key, which has fewer values than its times have."""
    if len(columns) < 2 or (own := times.whole_numbers(columns[1])) is None:
        return None
    if columns[0].is_numeric and times.whole_numbers(columns[0]) is None:
        return None
    fewer = len(set(map(str, columns[0].cells))) < len(pd.unique(own))
    return columns[1] if fewer and _repeats_often(own) and runs_one_way(own) else None
