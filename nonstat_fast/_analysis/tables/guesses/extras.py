"""Columns of numbers that are not series: counters, labels, and the time told once more."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from ..cells import dates
from ..findings import Finding, KeptClocks, KeptLabels
from ..grid import Column, Floats, Integers, pd
from ..names import TIME_WORDS
from ..panel import Panel
from ..shapes.draft import Draft
from ..shapes.times import is_strictly_ordered, whole_numbers
from .clocks import AMBIGUOUS_WORD, CONVINCING_ROWS, is_clock, may_be_clocks
from .time_axis import COUNTER_NAME

_LABEL_NAME = re.compile(
    r"(?:.*[ _.])?(?:id|label|class|klasse|code|flag|status|marker|subject|target|qc)s?"
    "|(?:.*[ _.])?(?:event|trial)|stn|station|year|quarter|month|week|weekday|day|doy|hour|minute"
)
_PARTS = "year quarter month day day_of_year day_of_week hour minute second"
_GLANCE_ROWS = 40
_MOST_CLASSES = 12
_SMALL_COUNTS = 50  # beside counts of this range, a column from 0 to 12 is one more of them
# A logger's counter restarts, wraps and loses records, but most of its steps are the same.
_STEADY = 0.8
_EXACT = 0.1  # of a step: twelfths of a year differ from months by less


def row_numbers(draft: Draft) -> list[Finding]:
    """A saved index has no name, or counts in steps of 1 under a telling name or in first place."""
    has_header = any(column.label for column in draft.grid.columns)

    def counts(column: Column) -> bool:
        label, first = column.label.lower(), column.position == 0
        named = COUNTER_NAME.fullmatch(label)
        if not (named or first) or (values := whole_numbers(column)) is None:
            return False
        if label.startswith("unnamed: ") or (first and has_header and not label):
            return True
        steps = np.diff(values)
        enough = len(values) >= (2 if named else CONVINCING_ROWS)
        return enough and abs(steps[0]) == 1 and bool((steps == steps[0]).all())

    return draft.skip("row numbers", list(filter(counts, draft.columns)))


def clocks(draft: Draft) -> list[Finding]:
    """A clock is left out if its name agrees, if it counts exactly, or if it follows the dates."""
    rows, times, parts = list[Column](), list[Column](), cache(lambda: _date_parts(draft))
    for column, values in _whole_or_one_way(draft):
        known = values[np.isfinite(values)]
        whole, steps = not (known % 1).any(), np.diff(known)
        counts = whole and (step := np.median(steps)) and np.mean(steps == step) >= _STEADY
        if counts and abs(step) == 1:
            rows.append(column)
        elif not steps.any() or (draft.options.undated and is_strictly_ordered(known)):
            continue  # a constant, or the time axis that the user has declared a series
        elif (
            counts
            or (column.label and is_clock(values, column.label))
            or (dates.direction(known) and _keeps_time(draft, column, values))
            or (whole and _is_part(values, parts()))
        ):
            times.append(column)
    if len(rows + times) == len(draft.columns):
        return []
    return draft.skip("row numbers", rows) + draft.skip("times", times)


def doubtful_clocks(panel: Panel) -> list[Finding]:
    """Values alone leave no column out, but they may decide the answer."""
    likely = np.flatnonzero(may_be_clocks(panel.values[_glance(len(panel.values))])).tolist()
    found = [k for k in likely if is_clock(panel.values[:, k])]
    if panel.options.columns or not 0 < len(found) < panel.values.shape[1]:
        return []
    return [KeptClocks(panel.names(found))]


def labels(draft: Draft) -> list[Finding]:
    """A label has a telling name and a few classes. Either alone may be a price or a count."""
    named, classes, small = [], [], 0
    for column, values in _whole_or_one_way(draft):
        known = values[np.isfinite(values)]
        if not (known % 1).any() and np.ptp(known):
            named += [column] * bool(_LABEL_NAME.fullmatch(column.label.lower()))
            classes += [column] * (len(pd.unique(known)) <= _MOST_CLASSES)
            small += int(np.ptp(known) <= _SMALL_COUNTS)
    if 2 * small > len(draft.columns) or len(named) == len(draft.columns):  # a table of counts
        return []
    found = draft.skip("labels", [column for column in named if column in classes])
    either = [column for column in draft.columns if column in named or column in classes]
    doubtful = [column.name for column in either if not is_clock(draft.numbers(column))]
    return found + [KeptLabels(tuple(doubtful))] * bool(doubtful and not draft.key)


def _glance(count: int) -> Integers:
    """Consecutive rows at the start, the middle and the end, since a series may start late."""
    starts = np.array([0, count // 2, count - _GLANCE_ROWS])
    return np.unique(np.add.outer(starts, np.arange(_GLANCE_ROWS)).clip(0, count - 1))


def _whole_or_one_way(draft: Draft) -> Iterator[tuple[Column, Floats]]:
    """Nearly every series has fractions and goes up and down, and costs only a glance."""
    places = _glance(len(draft.rows))
    rows = draft.rows[places]
    glance = [c.cells[rows] if c.is_numeric else draft.numbers(c, places) for c in draft.columns]
    some = np.array(glance, np.float64).reshape(-1, len(rows)).T
    for k in np.flatnonzero(~(some > np.floor(some)).any(axis=0) | may_be_clocks(some)).tolist():
        if np.isfinite(values := draft.numbers(draft.columns[k])).sum() >= CONVINCING_ROWS:
            yield draft.columns[k], values


def _keeps_time(draft: Draft, column: Column, values: Floats) -> bool:
    """Whether values that run one way are the time in another unit."""
    known = np.isfinite(values)
    name = AMBIGUOUS_WORD.sub("", column.label.lower().replace("_", " "))
    if TIME_WORDS.search(name) or dates.from_digits(values[known]) is not None:
        return True
    clock = (draft.axis.times[draft.rows] if draft.axis else draft.rows).astype(np.float64)[known]
    clock, own = clock - clock[0], values[known] - values[known][0]
    error = np.abs(own / own[-1] * clock[-1] - clock).max() / np.median(np.diff(clock))
    return bool(error <= (_EXACT if dates.from_unix(values[known]) is None else 1))  # with jitter


def _is_part(values: Floats, parts: list[Floats]) -> bool:
    likely = (p for p in parts if not np.ptp(values[:_GLANCE_ROWS] - p[:_GLANCE_ROWS]))
    return any(np.ptp(values - part) == 0 for part in likely)


def _date_parts(draft: Draft) -> list[Floats]:
    """The month, the weekday and the like. A column may count them from anywhere."""
    if draft.axis is None or draft.axis.times.dtype.kind != "M":
        return []
    index = pd.DatetimeIndex(draft.axis.times[draft.rows])
    parts = {name: np.asarray(getattr(index, name), np.float64) for name in _PARTS.split()}
    hhmm = 100 * parts["hour"] + parts["minute"]
    return [*parts.values(), hhmm, 100 * hhmm + parts["second"], (parts["day_of_week"] + 1) % 7]
