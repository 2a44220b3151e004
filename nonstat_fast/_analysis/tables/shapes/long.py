"""Pivots a long table, which has a row for each time of each series."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ..findings import refusal
from ..grid import Column, Floats, Grid, Integers, pd, spread
from ..messages import counted, listed, named, quoted
from ..names import name_list, plain
from .draft import Draft, Key, Part
from .ordering import may_share_days, without_copies
from .roles import best_role, role_of
from .series import read_series, some_numbers

_VALUE_NAME = re.compile("values?|obsvalue|val|wert|valeur|valor")
_CRSP_GAPS = ("A", "B", "C", "D", "E", "-66", "-77", "-88", "-99")
_GLANCE_ROWS = 200
_SPARSE = 30  # cells for each row, from which a hash table is smaller than a byte for each


def clashes(key: Key, moments: Integers) -> int:
    """The rows whose series and time an earlier row has."""
    cells = moments * (len(key.names) + 1) + key.codes + 1
    if cells.max() > _SPARSE * len(cells):
        return len(cells) - len(pd.unique(cells))
    seen = np.zeros(cells.max() + 1, bool)
    seen[cells] = True
    return len(cells) - int(np.count_nonzero(seen))


def pivot(draft: Draft, key: Key, times: Any) -> Part:
    """A frame with a column for each of the key's names, and the times as its index."""
    grid, reading, names = draft.grid, draft.grid.reading, [" ".join(name) for name in key.names]
    by = named("column", [column.name for column in key.columns])
    if (key.codes < 0).any():
        where, fault = grid.where(int(key.codes.argmin())), "{} names no series in {}"
        raise refusal(fault + "; fill that in, or delete the {}", where, by, grid.unit)
    draft.remove(key.columns)
    asked = [column for column in draft.asked if column in draft.columns]
    rows = np.flatnonzero(key.codes == np.bincount(key.codes).argmax())
    draft.rows = rows[np.argsort(times[rows], kind="stable")]
    column = _value_column(draft, asked)
    values = _values(grid, column)
    moments, distinct = pd.factorize(times, sort=True)
    if may_share_days(distinct, len(rows)):
        order, times = np.argsort(key.codes, kind="stable"), times.copy()
        reading.guess("days", each := np.split(times[order], np.bincount(key.codes).cumsum()[:-1]))
        times[order] = np.concatenate(each)
        moments, distinct = pd.factorize(times, sort=True)
    reading.budget.table(len(distinct), len(names))
    kept: Any = slice(None)
    if clashes(key, moments):

        def mend(row: int) -> str:
            return f" in {quoted(names[key.codes[row]])}; keep one"

        kept = without_copies(moments * len(names) + key.codes, times, values[:, None], grid, mend)
    # With both axes already numbered, this is a tenth of the time of `unstack`.
    cells = np.full((len(names), len(distinct)), np.nan)
    cells[key.codes[kept], moments[kept]] = values[kept]
    template = "Turned {} into {:,} series, named by {}, with the values of column {}."
    reading.note(template, counted(len(times), grid.unit), len(names), by, quoted(column.name))
    if len(key.columns) > 1:  # one of the two may name a field
        used = plain(draft.options.field or "") == plain(column.name)
        own = replace(reading, options=replace(draft.options, field=None)) if used else reading
        both = [Column(name, cells[i], i, name, key.names[i]) for i, name in enumerate(names)]
        rows = np.arange(len(distinct))
        own.guess("fields", wide := Draft(Grid(own, both, rows), "", both, rows=rows))
        cells, names = cells[[c.position for c in wide.columns]], [c.name for c in wide.columns]
    frame = pd.DataFrame(cells.T, distinct, names, copy=False)
    return Part(draft.title, frame, True, 0 < len(asked) == len(draft.options.columns), True)


def _value_column(draft: Draft, asked: list[Column]) -> Column:
    """The one to pivot, judged from the rows of one series."""
    grid, field = draft.grid, plain(draft.options.field or "")
    if len(asked) > 1:
        raise refusal(
            "{columns} takes the names of a long table's series; choose its values with {field}"
        )
    if asked := asked or [c for c in draft.columns if field and plain(c.name) == field]:
        return asked[0]
    glance = np.array(spread(len(grid.places), _GLANCE_ROWS))
    words = [c for c in draft.columns if np.isnan(some_numbers(c, glance, grid.decimal)).all()]
    grid.reading.findings += draft.skip("text", words)
    if not draft.columns:
        raise refusal("the long table has no column of numbers; check {decimal} and {drop}")
    for stage in ("columns", "fields"):
        values = [c for c in draft.columns if _VALUE_NAME.fullmatch(plain(c.name))][:1]
        if len(draft.columns) > 1 and not values:
            grid.reading.guess(stage, draft)
    left, roles = draft.columns, [role_of(column.label) for column in draft.columns]
    best = best_role(roles, draft.options.prices) or "return"
    prices = [column for column, role in zip(left, roles, strict=True) if role == best]
    # What never changes in a series, such as the latitude of a station, only describes it.
    moving = [c for c in left if len(set(draft.numbers(c, slice(500)).tolist())) > 1]
    for found in (left, values, prices, moving):
        if len(found) == 1:
            grid.reading.findings += draft.skip("other values", [c for c in left if c not in found])
            return grid.columns[found[0].position]
    names = [column.name for column in moving or left]
    fault = "the table is long, and columns {} all hold values"
    mend = "; choose one, as in {field:{}}"
    if draft.key and draft.key.columns[0].is_numeric:  # which may only count a clock's bursts
        mend += "; if they are the series, pass {date_column:none} {columns:{}}"
    raise refusal(fault + mend, listed(names), names[0], name_list(names))


def _values(grid: Grid, column: Column) -> Floats:
    """A column's numbers. CRSP has codes for gaps in RET, and signs a PRC that is only a quote."""
    label, gaps = plain(column.label), grid.reading.options.gap
    if label in ("ret", "retx") and any(plain(c.label) == "permno" for c in grid.columns):
        gaps += _CRSP_GAPS
    values = read_series(grid, [column], gaps, False)[column]
    if label == "prc" and (quotes := int(np.count_nonzero(values < 0))):
        template = "Dropped the minus from {}, where it marks a quote."
        grid.reading.note(template, counted(quotes, "price"))
        return np.abs(values)
    return values
