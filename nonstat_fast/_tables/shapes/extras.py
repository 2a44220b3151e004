"""Columns of numbers that are not series: counters, labels, and the time told once more."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ..._arrays.cached import cached_property
from ..cells import dates
from ..grid import Column, Floats, Grid, Integers, Stamps, spread
from ..messages import named
from ..names import plain
from ..options import ReadOptions
from .series import some_numbers
from .time_axis import CONVINCING_ROWS, RISING_ROWS, TIME_WORDS, is_counter

_LABEL_NAME = re.compile(
    r"(?:.*[ _.])?(?:id|label|class|klasse|code|flag|status|marker|subject|target|qc)s?"
    "|(?:.*[ _.])?(?:event|trial)|stn|station"
)
_PART_NAME = re.compile("year|quarter|month|week|weekday|day|doy|hour|minute|jahr|monat|tag|stunde")
_PARTS = (
    "year",
    "quarter",
    "month",
    "day",
    "day_of_year",
    "day_of_week",
    "hour",
    "minute",
    "second",
)
_GLANCE_ROWS = 40
_MOST_CLASSES = 12
_SMALL_COUNTS = 50  # beside counts of this range, a column from 0 to 12 is one more of them
_BLOCK_ROWS = 20  # a series that stands still so long, and never returns, is a label
# A logger's counter restarts, wraps and loses records, but most of its steps are the same.
_STEADY = 0.8
_EXACT = 0.1  # of a step: twelfths of a year differ from months by less
_COUNTERS, _TIMES, _LABELS = "row numbers", "times", "labels"


def without_extras(
    columns: list[Column],
    grid: Grid,
    rows: Integers,
    times: Stamps | Floats | None,
    options: ReadOptions,
    notices: list[str],
) -> list[Column]:
    """The other columns. `rows` are those of one table in the order of time, at `times`."""
    kinds = {column: _COUNTERS for column in columns if is_counter(column, grid)}
    if options.clean and len(rows) >= CONVINCING_ROWS:
        guessed = _Judge(rows, times).kinds([c for c in columns if c not in kinds], grid.decimal)
        if options.undated:
            guessed = {column: kind for column, kind in guessed.items() if kind != _TIMES}
        if len(guessed) + len(kinds) < len(columns):
            kinds |= guessed
    names: defaultdict[str, list[str]] = defaultdict(list)
    for column, kind in kinds.items():
        names[kind].append(column.name)
    notices.extend(
        f"Skipped {named('column', own)} as {kind}; to keep a column, name it in --columns."
        for kind, own in names.items()
    )
    return [column for column in columns if column not in kinds]


class _Judge:
    def __init__(self, rows: Integers, times: Stamps | Floats | None) -> None:
        self._rows, self._times = rows, times

    def kinds(self, columns: list[Column], decimal: str) -> dict[Column, str]:
        glance = self._rows[spread(len(self._rows), _GLANCE_ROWS)]
        kinds, odd, alike, count = {}, {}, 0, 0
        for column in columns:
            some = some_numbers(column, glance, decimal)
            some = some[~np.isnan(some)]
            whole, count = not (some % 1).any(), count + (len(some) > 1)
            # Nearly every series has fractions and goes up and down, and costs only this glance.
            if len(some) < 2 or not (whole or dates.direction(some)):
                continue
            values = some_numbers(column, self._rows, decimal)
            if kind := self._kind(column.label.lower(), values):
                kinds[column] = kind
            elif whole and _is_class(values[~np.isnan(values)]):
                odd[column] = _LABELS
            elif _is_elapsed(values):
                odd[column] = _TIMES
            elif whole and np.ptp(some) <= _SMALL_COUNTS:
                alike += 1
        # Where most columns are like that, they are counts, ticks or running totals.
        return kinds | odd if 2 * (len(odd) + alike) <= count - len(kinds) else kinds

    def _kind(self, name: str, values: Floats) -> str | None:
        known = values[np.isfinite(values)]
        if len(known) < CONVINCING_ROWS:
            return None
        whole, varies = not (known % 1).any(), np.ptp(known) > 0
        steps = np.diff(known)
        step = np.median(steps)
        if whole and step and np.mean(steps == step) >= _STEADY:
            return _COUNTERS if abs(step) == 1 else _TIMES
        if varies and dates.direction(known):
            if TIME_WORDS.search(name) or self._keeps_time(values):
                return _TIMES
            if dates.from_digits(known) is not None:
                return _TIMES
        if whole and varies and (_PART_NAME.fullmatch(plain(name)) or self._is_part(values)):
            return _TIMES
        return _LABELS if whole and _LABEL_NAME.fullmatch(name) else None

    def _keeps_time(self, values: Floats) -> bool:
        """Whether the values are the time in another unit."""
        known = np.isfinite(values)
        counts = not (values[known] % 1).any() or dates.from_unix(values[known]) is not None
        clock = np.arange(len(values)) if self._times is None else self._times.astype(np.float64)
        clock, values = clock[known] - clock[known][0], values[known] - values[known][0]
        error = np.abs(values / values[-1] * clock[-1] - clock).max()
        steps = error / np.median(np.diff(clock))
        # A clock that counts may jitter. Interest that accrues is smooth too, but has fractions.
        return bool(steps <= (1 if counts else _EXACT))

    @cached_property
    def _parts(self) -> list[Floats]:
        if self._times is None or self._times.dtype.kind != "M":
            return []
        index = pd.DatetimeIndex(self._times)
        parts = {name: np.asarray(getattr(index, name), np.float64) for name in _PARTS}
        hhmm = 100 * parts["hour"] + parts["minute"]
        return [*parts.values(), hhmm, 100 * hhmm + parts["second"], (parts["day_of_week"] + 1) % 7]

    def _is_part(self, values: Floats) -> bool:
        """Whether the values are the month, the weekday or the like, counted from anywhere."""
        head = slice(_GLANCE_ROWS)
        likely = (part for part in self._parts if np.ptp(values[head] - part[head]) == 0)
        return any(np.ptp(values - part) == 0 for part in likely)


def _is_class(values: Floats) -> bool:
    """A few whole numbers: counted from 0 or 1, or -1 and 1, or each for one long block of rows."""
    low, high = values.min(), values.max()
    if (values % 1).any() or low == high:
        return False
    blocks = 1 + np.count_nonzero(np.diff(values))
    if blocks == len(pd.unique(values)) and _BLOCK_ROWS * blocks <= len(values):
        return True
    # Counts of events thin out towards their largest.
    if high - low >= 3 and np.mean(values == high) * (high - low + 1) < 0.25:
        return False
    return bool((low in (0, 1) and high <= _MOST_CLASSES) or (np.abs(values) == 1).all())


def _is_elapsed(values: Floats) -> bool:
    """Whether the values only rise, and from next to nothing, which no price does."""
    steps = np.diff(values)
    rises = len(values) >= RISING_ROWS and (steps >= 0).all() and (steps > 0).mean() > _STEADY
    evenly = np.median(values) > values[-1] / 10  # unlike growth by a factor
    return bool(rises and evenly and 0 <= values[0] < 10 * values[-1] / len(values))
