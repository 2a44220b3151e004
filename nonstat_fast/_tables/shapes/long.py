"""Pivots a long table, which has a row for each time of each series."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..grid import Column, Floats, Grid, Integers, Stamps, spread
from ..messages import counted, flag, listed, named, quoted
from ..names import plain
from ..options import ReadOptions
from .days import may_differ, shared_days
from .extras import without_extras
from .fields import choose_fields, role_of
from .keys import Key, clashes
from .ordering import without_copies
from .series import read_series, some_numbers

_VALUE_NAME = re.compile("values?|obsvalue|val|wert|valeur|valor")
_CRSP_GAPS = ("A", "B", "C", "D", "E", "-66", "-77", "-88", "-99")
_GLANCE_ROWS = 200


def pivot(
    grid: Grid,
    columns: list[Column],
    key: Key,
    times: Stamps | Floats,
    options: ReadOptions,
    notices: list[str],
) -> pd.DataFrame:
    """A frame with a column for each of the key's names, and the times as its index."""
    by = named("column", [column.name for column in key.columns])
    if (key.codes < 0).any():
        where = grid.where(int(key.codes.argmin()))
        raise ValueError(
            f"{where} names no series in {by}; fill that in, or delete the {grid.unit}"
        )
    rows = np.flatnonzero(key.codes == np.bincount(key.codes).argmax())
    rows = rows[np.argsort(times[rows], kind="stable")]
    column = _value_column(grid, columns, rows, times[rows], options, notices)
    values = _values(grid, column, options, notices)
    moments, distinct = pd.factorize(times, sort=True)
    if times.dtype.kind == "M" and may_differ(distinct, len(rows)):
        times = _by_day(times, key, notices)
        moments, distinct = pd.factorize(times, sort=True)
    limits.check_shape(len(distinct), len(key.names))
    kept: Any = slice(None)
    if clashes(key, moments):
        kept = without_copies(
            moments * len(key.names) + key.codes,
            values[:, None],
            grid,
            lambda row: (
                times[row],
                f" in {quoted(' '.join(key.names[key.codes[row]]))}; keep one",
            ),
            notices,
        )
    # With both axes already numbered, this is a tenth of the time of `unstack`.
    cells = np.full((len(key.names), len(distinct)), np.nan)
    cells[key.codes[kept], moments[kept]] = values[kept]
    names = [" ".join(name) for name in key.names]
    frame = pd.DataFrame(cells.T, distinct, names, copy=False)
    notices.append(
        f"Turned {counted(len(times), grid.unit)} into {len(names):,} series, named by {by}, "
        f"with the values of column {quoted(column.name)}."
    )
    if len(key.columns) > 1:  # one of the two may name a field
        both = [Column(n, cells[i], i, n, key.names[i]) for i, n in enumerate(names)]
        field = None if plain(options.field or "") == plain(column.name) else options.field
        chosen = choose_fields(
            both, np.arange(len(frame)), ".", replace(options, field=field), notices
        )
        frame = frame.iloc[:, [c.position for c in chosen]].set_axis(
            [c.name for c in chosen], axis=1
        )
    return frame


def _value_column(
    grid: Grid,
    columns: list[Column],
    rows: Integers,
    times: Stamps | Floats,
    options: ReadOptions,
    notices: list[str],
) -> Column:
    """The one to pivot, judged from the `rows` of one series."""
    glance = np.array(spread(len(grid.places), _GLANCE_ROWS))
    numbers = [c for c in columns if not np.isnan(some_numbers(c, glance, grid.decimal)).all()]
    field = plain(options.field or "")
    if asked := [column for column in numbers if field and plain(column.name) == field]:
        return asked[0]
    if len(numbers) > 1:
        numbers = without_extras(numbers, grid, rows, times, options, notices)
    if len(numbers) == 1:
        return numbers[0]
    if not numbers:
        raise ValueError("the long table has no column of numbers; check --decimal and --drop")
    if values := [column for column in numbers if _VALUE_NAME.fullmatch(plain(column.name))]:
        return values[0]
    said: list[str] = []
    left = choose_fields(numbers, rows, grid.decimal, options, said)
    prices = [c for c in left if role_of(c.label) in ("adjusted", "close", "last", "return")]
    # What never changes in a series, such as the latitude of a station, only describes it.
    moving = [c for c in left if len(set(some_numbers(c, rows[:500], grid.decimal).tolist())) > 1]
    for found in (left, prices, moving):
        if len(found) == 1:
            notices += said
            return next(c for c in numbers if c.position == found[0].position)
    names = [column.name for column in moving or left]
    raise ValueError(
        f"the table is long, and columns {listed(names)} all hold values; "
        f"choose one, as in {flag('field', names[0])}"
    )


def _values(grid: Grid, column: Column, options: ReadOptions, notices: list[str]) -> Floats:
    """A column's numbers. CRSP has codes for gaps in RET, and signs a PRC that is only a quote."""
    if plain(column.label) in ("ret", "retx") and "permno" in (
        plain(c.label) for c in grid.columns
    ):
        options = replace(options, gap=(*options.gap, *_CRSP_GAPS))
    values = read_series(grid, [column], options, False, notices)[column]
    if plain(column.label) == "prc" and (quotes := int(np.count_nonzero(values < 0))):
        notices.append(
            f"Dropped the minus from {counted(quotes, 'price')}, where it marks a quote."
        )
        return np.abs(values)
    return values


def _by_day(times: Any, key: Key, notices: list[str]) -> Any:
    order = np.argsort(key.codes, kind="stable")
    days = shared_days(np.split(times[order], np.bincount(key.codes).cumsum()[:-1]), notices)
    if days is not None:
        times = np.empty_like(times)
        times[order] = np.concatenate(days)
    return times
