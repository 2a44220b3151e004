"""From one grid to its series, whether it is wide, long or in pairs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..cells.dates import direction
from ..cells.kinds import Kind, kind_of
from ..findings import Finding, Message, Skipped, TookField, refusal
from ..grid import Column, Floats, Grid, Stamps, pd
from ..names import name_list, plain
from ..reading import Reading
from .draft import Draft, Part
from .long import pivot
from .ordering import may_share_days, rows_in_order
from .series import read_series
from .times import TimeAxis, given_times, respell_clock, runs_one_way

_TICKER_NAMES = ("ticker", "symbol")


@np.errstate(all="ignore")  # the guesses meet gaps and infinities, which compare as false
def arrange(grid: Grid, title: str) -> list[Part]:
    """One part, or one for each column of dates."""
    for column in grid.columns:
        respell_clock(column)
    # A column is dropped by its name, or by a ticker or a field above it.
    by_levels = grid.reading.options.clean
    names = {column: {column.name, *column.levels * by_levels} for column in grid.columns}
    gone = set(grid.reading.chosen("drop", set().union(*names.values())))
    drafts = [Draft(grid, title, [column for column in grid.columns if not names[column] & gone])]
    grid.reading.guess("pairs", drafts)
    return list(map(_arranged, drafts))


def _arranged(draft: Draft) -> Part:
    grid, options, reading = draft.grid, draft.options, draft.grid.reading
    by_name = {column.name: column for column in draft.columns}
    draft.asked = [by_name[name] for name in reading.chosen("columns", by_name)]
    if options.date_column:
        draft.axis = None if options.undated else given_times(grid)
    elif grid.labels and grid.labels.times is not None:
        draft.axis = TimeAxis(grid.labels.levels, grid.labels.times, in_index=True)
    else:
        reading.guess("time", draft, until=lambda: draft.axis)
    draft.rows = np.arange(len(grid.places))
    if draft.axis:
        reading.guess("shape", draft)
        draft.remove(draft.axis.columns)
        if draft.key:
            return pivot(draft, draft.key, draft.axis.times)
        draft.rows = np.argsort(draft.axis.times, kind="stable")
    elif not options.date_column:
        _refuse_transposed([column.name for column in draft.columns])
    return _wide(draft)


def _wide(draft: Draft) -> Part:
    grid, axis, reading = draft.grid, draft.axis, draft.grid.reading
    title = _own_title(draft.columns) or draft.title
    columns, asked = _series_columns(draft)
    series = read_series(grid, columns, draft.options.gap, asked)
    matrix = np.array(list(series.values())).T
    index: Any = grid.labels.index if grid.labels else None
    times: Any = axis and axis.times
    if axis is None and not grid.labels:
        if not draft.options.date_column:
            reading.note("Found no dates, so the first row counts as the oldest.")
        _note_total(matrix, grid)
    elif axis and not axis.in_index:
        rows = rows_in_order(times, matrix, grid, _mend_for_repeats(axis, reading.findings))
        if not np.array_equal(rows, np.arange(len(matrix))):
            matrix = matrix[rows]
        index = times = times[rows]
    labels: Any = [column.name for column in series]
    # A frame keeps its own labels, unless the series are now named after instruments.
    if grid.labels and all(c.name == grid.columns[c.position].name for c in series):
        labels = grid.labels.columns[[column.position for column in series]]
    frame = pd.DataFrame(matrix, index, labels, copy=False)
    gaps = np.isnan(matrix).sum(axis=0).min() if axis else 0
    if gaps and may_share_days(times, len(times) - gaps):
        frame = _on_shared_days(frame, times, reading)
    return Part(title, frame, axis is not None, asked)


def _series_columns(draft: Draft) -> tuple[list[Column], bool]:
    """The columns to read, and whether --columns named them."""
    reading, stored = draft.grid.reading, draft.columns
    start, wished = len(reading.findings), draft.asked
    reading.guess("columns", draft)
    reading.guess("fields", draft)
    known = {column.name: column for column in (*stored, *draft.columns)}
    asked = [known[name] for name in reading.chosen("columns", known)]
    if draft.asked is not wished:  # the wish was for a field
        return draft.asked, True
    if asked:  # the guesses then matter only if they gave an instrument its field
        renamed = bool(set(asked) - set(stored))
        own = reading.findings[start:]
        reading.findings[start:] = [one for one in own if renamed and isinstance(one, TookField)]
    return asked or draft.columns, bool(asked)


def _on_shared_days(frame: Any, times: Stamps, reading: Reading) -> Any:
    """A table whose series take turns in the rows of each day, with one row for the day."""
    columns = frame.to_numpy().T
    each = [times[~np.isnan(column)] for column in columns]
    reading.guess("days", days := list(each))
    if days[0] is each[0]:
        return frame
    series = (pd.Series(v[~np.isnan(v)], own) for v, own in zip(columns, days, strict=True))
    once = [own[~own.index.duplicated()] for own in series]
    return pd.concat(once, axis=1, sort=True).set_axis(frame.columns, axis=1)


def _mend_for_repeats(axis: TimeAxis, findings: list[Finding]) -> Message:
    mend = "; keep one row for each time and one column for each series"
    numeric = [column.name for column in axis.columns if column.is_numeric]
    numeric += [
        n for f in findings if isinstance(f, Skipped) and f.cause == "times" for n in f.names
    ]
    if direction(axis.times) or runs_one_way(axis.times.astype(np.float64)):
        mend += ", or pass {date_column:none}" + " {drop:{}}" * bool(numeric)
        mend += " to take the rows as they stand"
    return Message(mend, (name_list(numeric),))


def _own_title(columns: list[Column]) -> str | None:
    """The ticker that a file of one instrument repeats on each row."""
    for column in columns:
        cells = column.cells
        if isinstance(cells[0], str) and plain(column.label) in _TICKER_NAMES:
            return cells[0].strip() if cells[0] == cells[-1] else None
    return None


def _refuse_transposed(names: list[str]) -> None:
    count = sum(kind_of(name) is Kind.DATE for name in names[-20:])
    if count > 1 and count >= min(20, len(names) - 1):
        raise refusal(
            "the dates run along the header; transpose the table so that each series is a "
            "column, or pass {date_column:none} if these are the names of the series"
        )


def _note_total(matrix: Floats, grid: Grid) -> None:
    """Without dates, only its values give away a row of totals that has no label."""
    sums = np.nansum(matrix[:-1], axis=0)
    if len(matrix) > 5 and sums.any() and np.allclose(matrix[-1], sums, 1e-4, 0):
        template = "Kept {}, which equals the sum of the others; if it is a total, delete it."
        grid.reading.note(template, grid.where(-1))
