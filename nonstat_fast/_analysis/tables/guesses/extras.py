"""Columns of numbers that are not series: counters, labels, and the time told once more."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ..cells import dates
from ..findings import Finding, KeptLabels
from ..grid import Column, Floats, pd, spread
from ..shapes.draft import Draft
from ..shapes.times import whole_numbers
from .time_axis import CONVINCING_ROWS, COUNTER_NAME, TIME_WORDS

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


def counters(draft: Draft) -> list[Finding]:
    """Whole numbers in even steps count the rows or the time, and so does a part of the date."""
    rows, times, parts = list[Column](), list[Column](), None
    for column, values in _whole_or_ordered(draft):
        known = values[np.isfinite(values)]
        whole, steps = not (known % 1).any(), np.diff(known)
        if whole and (step := np.median(steps)) and np.mean(steps == step) >= _STEADY:
            (rows if abs(step) == 1 else times).append(column)
        elif steps.any() and dates.direction(known) and _keeps_time(draft, column, values):
            times.append(column)
        elif steps.any() and whole and not draft.options.undated:
            parts = _date_parts(draft) if parts is None else parts
            likely = (p for p in parts if not np.ptp(values[:_GLANCE_ROWS] - p[:_GLANCE_ROWS]))
            times += [column] * any(np.ptp(values - part) == 0 for part in likely)
    times = [] if draft.options.undated else times
    if len(rows + times) == len(draft.columns):
        return []
    return draft.skip("row numbers", rows) + draft.skip("times", times)


def labels(draft: Draft) -> list[Finding]:
    """A label has a telling name and a few classes. Either alone may be a price or a count."""
    named, classes, small = [], [], 0
    for column, values in _whole_or_ordered(draft):
        known = values[np.isfinite(values)]
        if not (known % 1).any() and np.ptp(known):
            named += [column] * bool(_LABEL_NAME.fullmatch(column.label.lower()))
            classes += [column] * (len(pd.unique(known)) <= _MOST_CLASSES)
            small += int(np.ptp(known) <= _SMALL_COUNTS)
    if 2 * small > len(draft.columns) or len(named) == len(draft.columns):  # a table of counts
        return []
    found = draft.skip("labels", [column for column in named if column in classes])
    doubtful = [c.name for c in draft.columns if c in named or c in classes]
    return found + [KeptLabels(tuple(doubtful))] * bool(doubtful and not draft.key)


def _whole_or_ordered(draft: Draft) -> Iterator[tuple[Column, Floats]]:
    """Nearly every series has fractions and goes up and down, and costs only a glance."""
    glance = np.array(spread(len(draft.rows), _GLANCE_ROWS))
    some = np.reshape([draft.numbers(own, glance) for own in draft.columns], (-1, len(glance)))
    steps = np.diff(some)
    odd = ~(some % 1 > 0).any(axis=1) | ~((steps > 0).any(axis=1) & (steps < 0).any(axis=1))
    for k in np.flatnonzero(odd & (np.isfinite(some).sum(axis=1) > 1)).tolist():
        if np.isfinite(values := draft.numbers(draft.columns[k])).sum() >= CONVINCING_ROWS:
            yield draft.columns[k], values


def _keeps_time(draft: Draft, column: Column, values: Floats) -> bool:
    """Whether values that run one way are the time in another unit."""
    known = np.isfinite(values)
    if TIME_WORDS.search(column.label.lower()) or dates.from_digits(values[known]) is not None:
        return True
    clock = (draft.axis.times[draft.rows] if draft.axis else draft.rows).astype(np.float64)[known]
    clock, own = clock - clock[0], values[known] - values[known][0]
    error = np.abs(own / own[-1] * clock[-1] - clock).max() / np.median(np.diff(clock))
    return bool(error <= (_EXACT if dates.from_unix(values[known]) is None else 1))  # with jitter


def _date_parts(draft: Draft) -> list[Floats]:
    """The month, the weekday and the like. A column may count them from anywhere."""
    if draft.axis is None or draft.axis.times.dtype.kind != "M":
        return []
    index = pd.DatetimeIndex(draft.axis.times[draft.rows])
    parts = {name: np.asarray(getattr(index, name), np.float64) for name in _PARTS.split()}
    hhmm = 100 * parts["hour"] + parts["minute"]
    return [*parts.values(), hhmm, 100 * hhmm + parts["second"], (parts["day_of_week"] + 1) % 7]
