"""Which columns tell the time, rather than being series."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..cells import dates
from ..cells.date_text import parse_clock
from ..cells.kinds import Kind, kind_of
from ..grid import Column, Floats, Grid, Stamps, spread
from ..messages import listed, quoted
from ..names import find_columns
from ..options import ReadOptions

_DATE_NAME = re.compile(r"(?:.*[ _.]|trade|trading)?(?:date|datum|fecha)s?|date_?time|timestamp")
# Several of these are also tickers, so such a name alone is never enough.
_TIME_NAME = re.compile(r"(?:t|time|zeit|dt|day|week|month|year|period|step)(?:[ _]?[(\[].*)?")
_COUNTER_NAME = re.compile(r"unnamed: \d+|index|idx|id|row|obs|no\.?|nr\.?|#|level_0")
_PART_NAMES = tuple(
    re.compile(pattern)
    for pattern in (
        "year|yr|yyyy|yy|jahr",
        "month|mon|mo|mm|mn|monat",
        "day|dy|dd|da|tag",
        "hour|hr|hh",
        "minute|min|mi",
        "second|sec|ss",
    )
)
_SAMPLE_CELLS = 25
# So many rows must fit a pattern before it counts without a name to support it.
_CONVINCING_ROWS = 10


@dataclass
class TimeAxis:
    """The columns that tell the time, and the dates or plain times that they give."""

    columns: list[Column]
    times: Stamps | Floats


def find_time_axis(
    grid: Grid, candidates: list[Column], options: ReadOptions, notices: list[str]
) -> TimeAxis | None:
    """The time axis that `--date-column` names, or else the one found among `candidates`."""
    if [name.lower() for name in options.date_column] == ["none"]:
        return None
    if options.date_column:
        columns = find_columns(grid.columns, options.date_column, "--date-column")
        return _read(columns, grid, options, notices)
    if columns := _spelled_dates(candidates) or _named_parts(candidates):
        return _read(columns, grid, options, notices)
    for column in candidates:
        if _DATE_NAME.fullmatch(column.label.lower()):
            return _read(_with_clock(column, candidates), grid, options, notices)
    if columns := _unnamed_parts(candidates):
        return _read(columns, grid, options, notices)
    for column in candidates:
        if axis := _unannounced(column, notices):
            return axis
    for column in candidates:
        if (clock := _clock_times(column)) is not None:
            return _announce(column, clock, "the time", notices)
    return None


def is_counter(column: Column, grid: Grid) -> bool:
    """Whether a column only numbers the rows, as a saved pandas index does."""
    values = _whole_numbers(column)
    if values is None:
        return False
    label = column.label.lower()
    has_header = any(other.label for other in grid.columns)
    if label.startswith("unnamed: ") or (column.position == 0 and has_header and not label):
        return True
    counts = len(values) > 1 and bool((np.diff(values) == 1).all() or (np.diff(values) == -1).all())
    if _COUNTER_NAME.fullmatch(label):
        return counts
    return counts and column.position == 0 and len(values) >= _CONVINCING_ROWS


def _numbers(column: Column) -> Floats | None:
    """A column's values, if all are finite numbers."""
    if not column.is_numeric:
        return None
    with np.errstate(all="ignore"):
        values = column.cells.astype(np.float64, copy=False)
        return values if (np.abs(values) < 1e19).all() else None


def _whole_numbers(column: Column) -> Floats | None:
    values = _numbers(column)
    if values is None or values[0] % 1 or (values % 1).any() or np.abs(values).max() > 2**53:
        return None
    return values


def _holds(column: Column, kind: Kind) -> bool:
    """Whether at least half of a column's text is of this kind."""
    if column.cells.dtype != object:
        return kind is Kind.DATE and column.cells.dtype.kind == "M"
    filled = column.cells[~pd.isna(column.cells)]
    kinds = [kind_of(str(filled[i]).strip()) for i in spread(len(filled), _SAMPLE_CELLS)]
    return 2 * kinds.count(kind) >= len(kinds) > 0


def _spelled_dates(candidates: list[Column]) -> list[Column]:
    """The first column of dates, preferring one without gaps."""
    found = [column for column in candidates if _holds(column, Kind.DATE)]
    if not found:
        return []
    return _with_clock(min(found, key=lambda column: pd.isna(column.cells).sum()), candidates)


def _with_clock(date: Column, candidates: list[Column]) -> list[Column]:
    beside = [column for column in candidates if abs(column.position - date.position) == 1]
    return [date, *[column for column in beside if _holds(column, Kind.CLOCK)][:1]]


def _named_parts(candidates: list[Column]) -> list[Column]:
    """Columns named year and month, then day, hour and so on as far as they go."""
    parts: list[Column] = []
    for pattern in _PART_NAMES:
        matches = (c for c in candidates if pattern.fullmatch(c.label.lower()) and c.is_numeric)
        part = next((c for c in matches if not (c.cells[np.isfinite(c.cells)] % 1).any()), None)
        if part is None:
            break
        parts.append(part)
    return parts if len(parts) > 1 else []


def _unnamed_parts(candidates: list[Column]) -> list[Column]:
    """The first three columns of a file without names, if they run like year, month and day."""
    columns = [column for column in candidates if column.position < 3 and not column.label]
    parts = [values for column in columns if (values := _whole_numbers(column)) is not None]
    if len(parts) < 3 or len(parts[0]) < _CONVINCING_ROWS:
        return []
    stamps = dates.from_parts(*(part.astype(np.int64) for part in parts))
    return columns if not np.isnat(stamps).any() and _is_strictly_ordered(stamps) else []


def _clock_times(column: Column) -> Floats | None:
    """Seconds since midnight, if a column holds times of day that run one way."""
    if not _holds(column, Kind.CLOCK):
        return None
    clocks = map(parse_clock, dates.as_text(column))
    seconds = np.array([clock.time / 1e6 if clock else np.nan for clock in clocks])
    return seconds if len(seconds) > 2 and _is_strictly_ordered(seconds) else None


def _is_strictly_ordered(values: Stamps | Floats) -> bool:
    return dates.direction(values) != 0 and bool((values[1:] != values[:-1]).all())


def _unannounced(column: Column, notices: list[str]) -> TimeAxis | None:
    """Dates or times in a numeric column whose name does not prove them."""
    named = _TIME_NAME.fullmatch(column.label.lower()) is not None
    if not (named or column.position == 0) or (values := _numbers(column)) is None:
        return None
    many = len(values) >= _CONVINCING_ROWS
    ordered = len(values) > 2 and _is_strictly_ordered(values)
    suggested = named or not column.label
    if (stamps := dates.from_digits(values)) is not None and (many or (suggested and ordered)):
        return _announce(column, stamps, "dates written as digits", notices)
    if not ordered:
        return None
    whole = not (values % 1).any()
    steps = np.abs(np.diff(values))
    even = bool(np.allclose(steps, steps[0], rtol=1e-3, atol=0))
    if named and (whole or even or many):
        return _counted(column, values, notices, serials=column.label.lower() in ("day", "dt"))
    if many and not column.label and (whole or even) and values.min() >= 10_000:
        return _counted(column, values, notices, serials=True)
    if many and even and not (whole and steps[0] == 1):
        return _announce(column, values, "the time", notices)
    return None


def _counted(column: Column, values: Floats, notices: list[str], serials: bool) -> TimeAxis:
    """Dates counted from an epoch, or else plain times."""
    readers: list[tuple[Callable[[Floats], Stamps | None], str]] = [
        (dates.from_digits, "dates written as digits"),
        (dates.from_unix, "Unix time"),
    ]
    if serials:
        readers.append((dates.from_serials, "spreadsheet day numbers"))
    for reader, meaning in readers:
        if (stamps := reader(values)) is not None:
            return _announce(column, stamps, meaning, notices)
    return _announce(column, values, "the time", notices)


def _announce(column: Column, times: Stamps | Floats, meaning: str, notices: list[str]) -> TimeAxis:
    notices.append(
        f"Took column {quoted(column.name)} as {meaning}; "
        "if it is a series, pass --date-column none."
    )
    return TimeAxis([column], times)


def _read(columns: list[Column], grid: Grid, options: ReadOptions, notices: list[str]) -> TimeAxis:
    """Read columns that are known to tell the time."""
    first = columns[0]
    for column in columns:
        if (missing := pd.isna(column.cells)).any():
            raise dates.not_a_date(grid, int(missing.argmax()), "")
    if len(columns) > 1:
        notices.append(f"Joined columns {listed([column.name for column in columns])} as the date.")
        if all(column.is_numeric for column in columns):
            return TimeAxis(columns, _join_parts(columns, grid, notices))
    elif first.cells.dtype.kind == "M":
        return TimeAxis(columns, _stored_dates(first, grid))
    elif (values := _numbers(first)) is not None:
        like_dates = np.median(values // 1e6) in (19, 20)
        if not like_dates or dates.from_digits(values) is not None:
            axis = _counted(first, values, notices, serials=True)
            # Unordered plain numbers may be dates such as 01.2024, which do not sort as numbers.
            if axis.times.dtype.kind == "M" or dates.direction(values):
                return axis
    elif (clock := _clock_times(first)) is not None:
        return TimeAxis(columns, clock)
    texts = [dates.as_text(column) for column in columns]
    if len(columns) > 1:
        texts[0] = [cell.removesuffix(" 00:00:00") for cell in texts[0]]
    cells = texts[0] if len(texts) == 1 else list(map(" ".join, zip(*texts, strict=True)))
    return TimeAxis(columns, dates.from_text(cells, options.date_order, grid, notices))


def _stored_dates(column: Column, grid: Grid) -> Stamps:
    years = column.cells.astype("datetime64[Y]").astype(np.int64) + 1970
    if (wrong := (years < 1) | (years > 9999)).any():
        raise dates.not_a_date(grid, int(wrong.argmax()), str(column.cells[wrong.argmax()]))
    return column.cells.astype("datetime64[us]")


def _join_parts(columns: list[Column], grid: Grid, notices: list[str]) -> Stamps:
    """Year, month, day, hour, minute and second, of which the first two are needed."""
    if len(columns) > len(_PART_NAMES):
        raise ValueError("--date-column takes at most year, month, day, hour, minute and second")
    parts = np.zeros((len(_PART_NAMES), len(grid.places)))
    parts[2] = 1
    with np.errstate(all="ignore"):
        parts[: len(columns)] = [column.cells for column in columns]
        limits = np.array([[9999], [12], [31], [24], [59], [59]])
        sound = ((parts % 1 == 0) & (parts >= 0) & (parts <= limits)).all(axis=0)
    year, month, day, hour, minute, second = np.where(sound, parts, 0).astype(np.int64)
    stamps = dates.from_parts(year, month, day)
    if np.isnat(stamps).any():
        row = int(np.isnat(stamps).argmax())
        raise dates.not_a_date(grid, row, " ".join(f"{c.cells[row]:g}" for c in columns))
    dates.note_century(year, notices)
    return dates.at_time(stamps, hour, minute, second)
