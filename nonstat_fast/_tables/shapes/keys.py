"""Finds the column that names the series in a long table."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import combinations
from unicodedata import normalize

import numpy as np
import pandas as pd

from .. import limits
from ..grid import Column, Floats, Integers, Stamps, spread
from ..names import plain
from .series import some_numbers

# The best first: a company keeps its number when its ticker changes.
_KEY_NAMES = (re.compile("permno|gvkey"), re.compile("tic|ticker|symbol|sym|instrument|ric|isin"))
_TRIAL_NAME = re.compile("epoch|trial|sweep|segment|repetition")
_OWNER_NAME = re.compile(".*(?:id|no|nr|num|number|code)|station|stn|site|sensor|channel|series")
_PERIODS_A_DAY = (24, 48, 96)
_GLANCE_ROWS = 60
# Without a name to support it, a key must fill this share of the table that it would make. The
# sizes of trades also tell a few rows of one second apart.
_FILLED = 0.1
_SPARSE = 30  # cells for each row, from which a hash table is smaller than a byte for each
_MOST_PAIRED = 6  # columns that are tried two at a time


@dataclass
class Key:
    """The columns that name the series, and each row's series."""

    columns: list[Column]
    codes: Integers  # -1 where the name is missing
    names: list[tuple[str, ...]]

    @property
    def rank(self) -> int:
        name = plain(self.columns[0].label)
        return next((i for i, own in enumerate(_KEY_NAMES) if own.fullmatch(name)), len(_KEY_NAMES))

    @property
    def order(self) -> tuple[int, ...]:
        """Among keys that do equally well: complete, well named, and with few, short names."""
        return bool((self.codes < 0).any()), self.rank, len(self.names), len(str(self.names))

    @property
    def is_named(self) -> bool:
        return self.rank < len(_KEY_NAMES)

    @property
    def counts_trials(self) -> bool:
        """Trials follow each other, though the clock starts again with each."""
        return _TRIAL_NAME.fullmatch(plain(self.columns[0].label)) is not None

    @property
    def may_be_hours(self) -> bool:
        column, count = self.columns[0], len(self.names)
        if len(self.columns) > 1 or not column.is_numeric or count not in _PERIODS_A_DAY:
            return False
        in_a_row = column.cells.min() in (0, 1) and np.ptp(column.cells) == count - 1
        return bool(in_a_row and not (self.is_named or _OWNER_NAME.fullmatch(plain(column.label))))

    def lacks(self, wishes: tuple[str, ...]) -> int:
        names = {" ".join(name).casefold() for name in self.names} if wishes else ()
        return sum(wish.casefold() not in names for wish in wishes)


def find_key(
    columns: list[Column], times: Stamps | Floats, decimal: str, wishes: tuple[str, ...]
) -> Key | None:
    """What tells the rows of one time apart, if the table is long.

    Of several that do, the one that knows the names in `wishes` is taken.
    """
    glance = np.array(spread(len(times), _GLANCE_ROWS))
    words = [c for c in columns if c.cells.dtype == object and _is_words(c, glance, decimal)]
    whole = [c for c in columns if c.is_numeric and not (c.cells[glance] % 1 > 0).any()]
    numbered = [c for c in whole if any(own.fullmatch(plain(c.label)) for own in _KEY_NAMES)]
    if not words and not whole:
        return None
    moments = pd.factorize(times)[0]
    repeats = len(times) - moments.max() - 1
    likely = [key for key in map(_key, words + numbered) if len(key.names) > 1]
    if 10 * repeats < len(times):
        return _without_repeats(likely, times)

    def best(keys: list[Key]) -> Key | None:
        sound = [key for key in keys if _may_be_key(key, moments)]
        counts = [clashes(key, moments) for key in sound]
        ranked = [
            ((key.lacks(wishes), count, *key.order), key)
            for key, count in zip(sound, counts, strict=True)
            if 10 * count <= repeats
        ]
        return min(ranked, key=lambda pair: pair[0])[1] if ranked else None

    by_number = any(map(str.isdecimal, wishes))
    if not by_number and (key := best(likely)):
        return key
    others = [_key(column) for column in whole if column not in numbered]
    if key := best(likely + others if by_number else others):
        return key
    few = sorted(likely + others, key=lambda key: len(key.names))
    few = [key for key in few if 1 < len(key.names) <= len(times) / 2][:_MOST_PAIRED]
    return best([_paired(*pair) for pair in combinations(few, 2)])


def _is_words(column: Column, glance: Integers, decimal: str) -> bool:
    """Mostly not numbers, or numbers that are only digits, as 000001 is."""
    numbers = some_numbers(column, glance, decimal)
    digits = all(str(cell).isdecimal() for cell in column.cells[glance][~np.isnan(numbers)])
    return digits or bool(np.isnan(numbers).mean() > 0.5)


def _key(column: Column) -> Key:
    try:
        codes, distinct = pd.factorize(column.cells)
    except TypeError:  # lists, which Parquet may hold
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
    if count < 2 or key.is_named:
        return count > 1
    words = not any(column.is_numeric for column in key.columns)
    filled = rows / (count * (moments.max() + 1))
    return bool(
        (2 * count <= rows or (filled == 1 and words)) and filled >= _FILLED / (1 + 9 * words)
    )


def clashes(key: Key, moments: Integers) -> int:
    """The rows whose series and time an earlier row has."""
    cells = moments * (len(key.names) + 1) + key.codes + 1
    if cells.max() > _SPARSE * len(cells):
        return len(cells) - len(pd.unique(cells))
    seen = np.zeros(cells.max() + 1, bool)
    seen[cells] = True
    return len(cells) - int(np.count_nonzero(seen))


def _without_repeats(keys: list[Key], times: Stamps | Floats) -> Key | None:
    """A key whose series run side by side, though each has times of its own."""
    for key in sorted(keys, key=lambda key: key.rank):
        if key.is_named:
            spans = pd.Series(times).groupby(key.codes).agg(["min", "max"]).sort_values("min")
            # A ticker that changes, or contracts that follow each other, make one series.
            if (spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any():
                return key
        elif times.dtype.kind == "M" and 10 * len(key.names) <= len(times):
            days = pd.factorize(times.astype("datetime64[D]"))[0]
            if 3 * (days.max() + 1) <= 2 * len(times) and not clashes(key, days):
                return key
    return None
