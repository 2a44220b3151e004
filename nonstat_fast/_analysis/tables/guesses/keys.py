"""Finds the column that names the series in a long table."""

from __future__ import annotations

import re
from itertools import combinations
from unicodedata import normalize

import numpy as np

from .. import limits
from ..cells.kinds import Kind
from ..findings import Finding, Message, refusal
from ..grid import Column, Integers, pd, spread
from ..messages import named
from ..names import name_list, plain
from ..shapes.draft import Draft, Key
from ..shapes.long import clashes
from ..shapes.series import some_numbers
from ..shapes.times import TimeAxis, holds, is_strictly_ordered
from .clocks import CALENDAR_NAME, is_clock

# The best first: a company keeps its number when its ticker changes.
_KEY_NAMES = (re.compile("permno|gvkey"), re.compile("tic|ticker|symbol|sym|instrument|ric|isin"))
_UNNAMED = len(_KEY_NAMES)
_OWNER_NAME = re.compile(".*(?:id|no|nr|num|number|code)|station|stn|site|sensor|channel|series")
_PERIODS_A_DAY, _PERIODS_A_YEAR = (24, 48, 96), (12, 52, 53, 365, 366)
_GLANCE_ROWS = 60
_STRAY = 0.1  # the share of rows whose time may repeat by a fault, as in a copied row
# Without a name to support it, a key must fill this share of the table that it would make. The
# sizes of trades, or a wrapping counter, also tell a few rows of one second apart.
_FILLED_BY_WORDS, _FILLED_BY_NUMBERS = 0.01, 0.1
_MOST_PAIRED = 6  # columns that are tried two at a time


def long_table(draft: Draft) -> list[Finding]:
    """Times that repeat belong to several series, if one or two columns tell their rows apart."""
    if (axis := draft.axis) is None or is_strictly_ordered(axis.times):
        return []
    key = draft.key = draft.key or find_key(draft, axis)
    if not key or draft.options.date_column or not _may_be_times(key, axis):
        return []
    dates, keys = ([column.name for column in own.columns] for own in (axis, key))
    clocks = [c.name for c in draft.columns if c.is_numeric and is_clock(c.cells)]
    hint = Message(
        "{date_column:none} {drop:{}}", (name_list(dict.fromkeys(dates + keys + clocks)),)
    )
    if axis.times.dtype.kind == "M" and len(dates + keys) == 2 and len(key.names) in _PERIODS_A_DAY:
        hint = Message("{date_column:{}}", (name_list(dates + keys),))
    fault = (
        "{} may number the times, or {} series; pass {} for times, or {date_column:{}} for series"
    )
    raise refusal(fault, named("column", keys), len(key.names), hint, name_list(dates))


def staggered_long_table(draft: Draft) -> list[Finding]:
    """Series may also run side by side with times of their own, so that none repeats."""
    if draft.key or (axis := draft.axis) is None:
        return []
    times = axis.times
    for key in sorted(_candidates(draft, axis)[0], key=_rank):
        if _rank(key) < _UNNAMED:
            spans = pd.Series(times).groupby(key.codes).agg(["min", "max"]).sort_values("min")
            # A ticker that changes, or contracts that follow each other, make one series.
            if (spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any():
                draft.key = draft.key or key
        elif times.dtype.kind == "M" and 10 * len(key.names) <= len(times):  # ten rows each
            days = pd.factorize(times.astype("datetime64[D]"))[0]
            # Most days have several rows, but no series has two of them.
            if 3 * (days.max() + 1) <= 2 * len(times) and not clashes(key, days):
                draft.key = draft.key or key
    return []


def find_key(draft: Draft, axis: TimeAxis) -> Key | None:
    """Of several keys, the one is taken that knows the names in --columns and --drop."""
    moments = pd.factorize(axis.times)[0]
    repeats = len(moments) - moments.max() - 1
    if repeats < _STRAY * len(moments):
        return None
    wishes = {wish.casefold() for wish in (*draft.options.columns, *draft.options.drop)}

    def order(key: Key) -> tuple[int, ...]:
        """Among keys that do equally well: complete, well named, and with few, short names."""
        lacks = len(wishes and wishes - {" ".join(name).casefold() for name in key.names})
        sizes = len(key.names), len(str(key.names))
        return lacks, clashes(key, moments), bool((key.codes < 0).any()), _rank(key), *sizes

    def best(keys: list[Key]) -> Key | None:
        ranked = [(order(key), i) for i, key in enumerate(keys) if _may_be_key(key, moments)]
        sound = [(own, i) for own, i in ranked if own[1] <= _STRAY * repeats]
        return keys[min(sound)[1]] if sound else None

    likely, whole = _candidates(draft, axis)
    if not any(map(str.isdecimal, wishes)) and (key := best(likely)):
        return key
    every = likely + list(map(_key, whole))
    few = [key for key in every if 1 < len(key.names) <= len(moments) / 2]
    few = sorted(few, key=lambda key: len(key.names))[:_MOST_PAIRED]
    return best(every) or best([_paired(*pair) for pair in combinations(few, 2)])


def _candidates(draft: Draft, axis: TimeAxis) -> tuple[list[Key], list[Column]]:
    """The keys of words or with a telling name, and the other columns of whole numbers."""
    glance = np.array(spread(len(axis.times), _GLANCE_ROWS))
    likely, whole = list[Column](), list[Column]()
    for column in [column for column in draft.with_index if column not in axis.columns]:
        if column.is_numeric and not (
            column.cells[0] % 1 > 0 or (column.cells[glance] % 1 > 0).any()
        ):
            is_named = any(own.fullmatch(plain(column.label)) for own in _KEY_NAMES)
            (likely if is_named else whole).append(column)
        elif column.cells.dtype == object and not holds(column, Kind.CLOCK):
            words = np.isnan(some_numbers(column, glance, draft.grid.decimal))
            digits = all(str(cell).isdecimal() for cell in column.cells[glance][~words])  # 000001
            likely += [column] * bool(digits or words.mean() > 0.5)
    return [key for key in map(_key, likely) if len(key.names) > 1], whole


def _rank(key: Key) -> int:
    name = plain(key.columns[0].label)
    return next((i for i, own in enumerate(_KEY_NAMES) if own.fullmatch(name)), _UNNAMED)


def is_calendar(key: Key) -> bool:
    """Whether the names and the values of its columns agree that they are parts of the time."""
    parts = [c for c in key.columns if c.is_numeric and CALENDAR_NAME.fullmatch(plain(c.label))]
    return len(parts) == len(key.columns) and all(is_clock(c.cells) for c in parts)


def _may_be_times(key: Key, axis: TimeAxis) -> bool:
    """The hours of each day, or the months of each year, tell rows apart just as series do."""
    column, count = key.columns[0], len(key.names)
    owned = _rank(key) < _UNNAMED or _OWNER_NAME.fullmatch(plain(column.label))
    if owned or not all(own.is_numeric for own in key.columns):
        return False
    in_years = axis.times.dtype.kind != "M" and 1600 < axis.times.min() < axis.times.max() < 2100
    if count in (_PERIODS_A_YEAR if in_years else _PERIODS_A_DAY):
        in_a_row = column.cells.min() in (0, 1) and np.ptp(column.cells) == count - 1
        return in_a_row or all(is_clock(own.cells) for own in key.columns)
    return is_calendar(key)


def _key(column: Column) -> Key:
    try:
        codes, distinct = pd.factorize(column.cells)
    except TypeError:  # lists, which a frame may hold
        codes, distinct = np.zeros(len(column.cells), np.int64), np.array([""])
    if len(distinct) > limits.MOST_COLUMNS and column.is_numeric:
        return Key([column], codes, [])
    text = [str(cell).strip().removesuffix(".0" * column.is_numeric) for cell in distinct.tolist()]
    # 'A' and 'A ' are one, and so are the two ways to write an accent.
    merged, names = pd.factorize(np.array([normalize("NFKC", name) for name in text], object))
    return Key([column], np.append(merged, -1)[codes], [(name,) for name in names])


def _paired(first: Key, second: Key) -> Key:
    first, second = sorted((first, second), key=lambda key: key.columns[0].position)
    known = (first.codes >= 0) & (second.codes >= 0)
    codes = np.full(len(known), -1)
    codes[known], pairs = pd.factorize((first.codes * len(second.names) + second.codes)[known])
    places = (divmod(pair, len(second.names)) for pair in pairs.tolist())
    names = [first.names[i] + second.names[j] for i, j in places]
    return Key(first.columns + second.columns, codes, names)


def _may_be_key(key: Key, moments: Integers) -> bool:
    rows, count = len(moments), len(key.names)
    if count < 2 or _rank(key) < _UNNAMED:
        return count > 1
    filled = rows / (count * (moments.max() + 1))
    if not any(column.is_numeric for column in key.columns):
        return bool(filled >= (_FILLED_BY_WORDS if 2 * count <= rows else 1))
    counts_rows = np.mean(np.diff(key.codes) % count == 1) > 0.95 and filled < 0.9
    return bool(2 * count <= rows and filled >= _FILLED_BY_NUMBERS and not counts_rows)
