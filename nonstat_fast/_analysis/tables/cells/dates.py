"""From columns of text or numbers to time stamps."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..findings import Refusal, refusal
from ..grid import Column, Floats, Grid, Integers, Stamps, pd
from ..messages import quoted
from .date_text import Spelled, parse_date

_UNIT = "datetime64[us]"
_DAY = 86_400 * 10**6
_PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?", re.ASCII)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# The least and the greatest year, month, day, hour, minute and second.
_RANGES = (0, 9999), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59)
_EXCEL_EPOCH = np.datetime64("1899-12-30", "us")


def as_text(column: Column) -> list[str]:
    """A column's cells as trimmed text, with "" for a gap and 20240131 for 20240131.0."""
    cells = (str(c).removesuffix(".0" * (type(c) is float)).strip() for c in column.cells.tolist())
    return ["" if gap else cell for cell, gap in zip(cells, pd.isna(column.cells), strict=True)]


def direction(values: NDArray[Any]) -> int:
    """1 if the values never fall, -1 if they never rise, and otherwise 0."""
    later, earlier = values[1:], values[:-1]
    return 1 if (later >= earlier).all() else -1 if (later <= earlier).all() else 0


def has_time_of_day(times: NDArray[Any]) -> bool:
    return bool((times != times.astype("datetime64[D]")).any())


def is_intraday(times: Stamps) -> bool:
    """Whether a quarter of the steps are well under a day. Two rows a day are enough for that."""
    steps = np.abs(np.diff(times))
    steps = steps[steps > np.timedelta64(0, "us")]
    return bool(4 * np.count_nonzero(steps < np.timedelta64(16, "h")) > len(steps))


def from_cells(columns: list[Column], grid: Grid) -> Stamps:
    """Read the dates that these columns spell together. A long table's are read once each."""
    codes = pd.factorize(columns[0].cells)[0]
    for column in columns[1:]:
        own, distinct = pd.factorize(column.cells)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    # Codes count up in the order of their first rows.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    if (codes < 0).any():
        raise not_a_date(grid, int(codes.argmin()), "")
    once = grid.part(columns, firsts)
    texts = [as_text(column) for column in once.columns]
    if len(texts) > 1:
        texts[0] = [cell.removesuffix(" 00:00:00") for cell in texts[0]]
    cells = list(map(" ".join, zip(*texts, strict=True)))
    return np.asarray(_from_text(cells, once)[codes])


def _from_text(cells: list[str], grid: Grid) -> Stamps:
    """Read spelled dates, all in one order of day, month and year."""
    if all(map(_PLAIN_ISO.fullmatch, cells)):
        with suppress(ValueError):  # the general route says which date does not exist
            return np.array(cells, dtype=_UNIT)
    spelled = []
    for row, cell in enumerate(cells):
        date = parse_date(cell)
        if date is None:
            raise not_a_date(grid, row, cell)
        spelled.append(date)

    numbers = np.array([date.numbers for date in spelled], dtype=np.int64)
    clock, order = _time_of_day(spelled, grid), grid.reading.options.date_order
    open_orders = next((date.orders for date in spelled if len(date.orders) > 1), ("ymd",))
    readings: dict[str, Stamps] = {}
    years = {}
    for candidate in [order] if order in open_orders else open_orders:
        year, month, day = _arrange(numbers, spelled, candidate).T
        readings[candidate] = from_parts(year, month, day) + clock.astype("timedelta64[us]")
        years[candidate] = year
    chosen = _choose(readings, cells, grid)
    note_century(years[chosen], grid)
    return readings[chosen]


def from_parts(
    year: Integers, month: Integers, day: Any = 1, hour: Any = 0, minute: Any = 0, second: Any = 0
) -> Stamps:
    """The times with these parts, and NaT where there is no such time."""
    exists = np.ones(len(year), bool)
    for part, (least, most) in zip((year, month, day, hour, minute, second), _RANGES, strict=True):
        exists &= (least <= part) & (part <= most)
    months = np.where(exists, 12 * (_full_years(year) - 1970) + month - 1, 0)
    first = months.astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + np.where(exists, day - 1, 0).astype("timedelta64[D]")
    exists &= dates.astype("datetime64[M]") == first
    seconds = np.where(exists, 3600 * hour + 60 * minute + second, 0).astype("timedelta64[s]")
    return np.where(exists, dates.astype(_UNIT) + seconds, np.datetime64("NaT", "us"))


def from_digits(values: Floats) -> Stamps | None:
    """Read yyyymm, and on to yyyymmddhhmmss, if every value is such a date."""
    for digits in (6, 8, 10, 12, 14):
        unit = 10.0 ** (digits - 4)
        earliest = 1890 if digits == 10 else 1600  # below that, ten digits are Unix time
        if earliest * unit <= values.min() and values.max() < 2100 * unit:
            codes, distinct = pd.factorize(values)
            full = distinct.astype(np.int64) * 10 ** (14 - digits) + (10**6 if digits == 6 else 0)
            stamps = from_parts(full // 10**10, *(full // 10**k % 100 for k in (8, 6, 4, 2, 0)))
            if not np.isnat(stamps).any() and not (distinct % 1).any():
                return np.asarray(stamps[codes])
    return None


def from_serials(values: Floats) -> Stamps | None:
    """Read a spreadsheet's day numbers, if all lie between 1927 and 2119."""
    if not ((values >= 10_000) & (values < 80_000)).all():
        return None
    return np.asarray(_EXCEL_EPOCH + np.round(values * 86_400e3).astype("timedelta64[ms]"))


def from_datenums(values: Floats) -> Stamps | None:
    """Read MATLAB's day numbers, if all lie between 1800 and 2135 and are not yymmdd."""
    if not ((values >= 657_438) & (values < 780_000)).all():
        return None
    if from_digits(values + 19e6) is not None:
        return None
    days = values - 719_529  # since 1970
    return np.round(days * 86_400e3).astype(np.int64).astype("datetime64[ms]").astype(_UNIT)


def from_unix(values: Floats) -> Stamps | None:
    """Read seconds, or their thousandths down to nanoseconds, if all lie from 1973 to 2128."""
    for per_second in (1.0, 1e3, 1e6, 1e9):
        if ((values >= 1e8 * per_second) & (values < 5e9 * per_second)).all():
            return np.round(values * (1e6 / per_second)).astype(np.int64).astype(_UNIT)
    return None


def not_a_date(grid: Grid, row: int, cell: str) -> Refusal:
    fault = f": {quoted(cell)} is not a date" if cell else " has no date"
    mend = "write it like 2024-01-31, delete the {}, name another column in {date_column}"
    return refusal(
        "{}{}; " + mend + ", or pass {date_column:none}", grid.where(row), fault, grid.unit
    )


def note_century(year: Integers, grid: Grid) -> None:
    if (year < 100).any():
        full = _full_years(year)
        grid.reading.note("Read the two-digit years as {} to {}.", full.min(), full.max())


def _full_years(year: Integers) -> Integers:
    """Put two-digit years in the shortest span that holds them, ending no later than today."""
    short = (year >= 0) & (year < 100)
    if not short.any():
        return year
    seen = np.unique(year[short])
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    today = datetime.date.today().year
    end = today - (today - last) % 100
    return np.where(short, end - (last - year) % 100, year)


def _arrange(numbers: Integers, spelled: Sequence[Spelled], order: str) -> Integers:
    """Year, month and day in that order. A date that can be read in only one way keeps it."""
    orders = np.array([order if order in date.orders else date.orders[0] for date in spelled])
    arranged = numbers.copy()
    for own in ("dmy", "mdy"):
        rows = orders == own
        arranged[rows] = numbers[rows][:, [own.index(part) for part in "ymd"]]
    return arranged


def _time_of_day(spelled: Sequence[Spelled], grid: Grid) -> Integers:
    time, offset = np.array([date.clock for date in spelled], dtype=np.int64).T
    if not offset.any():
        return np.asarray(time)
    if not (time % _DAY).any():
        grid.reading.note("Ignored the time zone, since every time is midnight.")
        return np.asarray(time)
    grid.reading.note("Converted the times to UTC.")
    return np.asarray(time - offset)


def _choose(readings: dict[str, Stamps], cells: list[str], grid: Grid) -> str:
    """Choose among orders of day and month, provided that the rows' order is not in doubt."""
    valid = [order for order, stamps in readings.items() if not np.isnat(stamps).any()]
    if not valid:
        closest = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        row = int(np.isnat(readings[closest]).argmax())
        if list(readings) in (["dmy"], ["mdy"]):
            template = "{}: {} is not a date when read {}; fix it or change {date_order}"
            raise refusal(template, grid.where(row), quoted(cells[row]), _ORDER_NAMES[closest])
        raise not_a_date(grid, row, cells[row])
    differs = np.any([readings[order] != readings[valid[0]] for order in valid], axis=0)
    if not differs.any():
        return valid[0]
    row = int(differs.argmax())
    in_order = [order for order in valid if direction(readings[order])]
    if len({direction(readings[order]) for order in in_order}) != 1:
        fault = (
            "{}: {} can be read in more than one way, which changes the order of the rows; pass "
        )
        mends = " or ".join(["{date_order:{}}"] * len(valid))
        raise refusal(fault + mends, grid.where(row), quoted(cells[row]), *valid)
    chosen = min(in_order, key=lambda order: np.abs(np.diff(readings[order])).max(initial=0))
    template = "Read dates such as {} {}; if that is wrong, pass {date_order}."
    grid.reading.note(template, quoted(cells[row]), _ORDER_NAMES[chosen])
    return chosen
