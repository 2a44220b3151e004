"""Numbers that stand for a gap, such as -99.99."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..grid import Floats, Mask
from .runs import counts

_NINES = re.compile(r"-?99+(?:\.9+)?")
_SMALL_NINES = re.compile(r"-9(?:\.9+)?")
_ONE_DIGIT = re.compile(r"-(\d)\.?\1(?:\.?\1)*")
# Campbell's loggers, well logs, 16-bit integers, and NetCDF's fill value.
_OTHERS = (-7999.0, -6999.0, -999.25, -32768.0, -32767.0, 32767.0, 65535.0, 9.96921e36)
_HUGE = (1e20, 1e30, 1e35, 1e36, 1e37, 1e38, 3.40282e38)  # of either sign; the last ends float32
_FLOAT = 2e-6  # a code that went through float32, or was printed with six digits
# A code lies apart from the values, by this many times the width of their middle half. Real values
# may lie far out too, but they do not repeat there.
_APART_ONCE, _APART_OFTEN, _OFTEN = 5.0, 1.0, 3
_MANY_LEVELS = 20


def is_code(values: NDArray[Any], codes: Sequence[float]) -> Mask:
    """Where the values are one of the codes, as written or as float32 rounds them."""
    with np.errstate(over="ignore"):
        return np.isin(values, [*codes, *np.array(codes, np.float32).tolist()])


def looks_like_code(value: float) -> bool:
    if not 99 <= abs(value) < np.inf:
        return False
    short = (
        f"{value:.7g}"
        if float(np.float32(min(abs(value), 1e38))) == abs(value)
        else f"{value:.12g}"
    )
    near = [abs(value / code - 1) for code in _OTHERS] + [abs(abs(value) / p - 1) for p in _HUGE]
    return _NINES.fullmatch(short) is not None or min(near) < _FLOAT


def blank_codes(
    values: Floats,
) -> tuple[Counter[float], dict[float, list[int]], dict[float, list[int]]]:
    """Turn evident codes into NaN.

    Gives the count of each, its columns, and the columns in which a likely code was kept.
    """
    cells: Counter[float] = Counter()
    taken: defaultdict[float, list[int]] = defaultdict(list)
    kept: defaultdict[float, list[int]] = defaultdict(list)
    ends = zip(np.fmin.reduce(values).tolist(), np.fmax.reduce(values).tolist(), strict=True)
    suspects = [k for k, pair in enumerate(ends) if any(map(looks_like_code, pair))]
    doubts = []
    for k in suspects:
        column = values[:, k]
        codes, rest = _at_ends(column[~np.isnan(column)])
        for code, count in codes.items():
            alone = code < 0 and bool((rest > 0).all())  # as among prices, however high
            doubts.append((code, k, count, alone or _lies_apart(code, count, rest)))
    # What is a code in one column is one in the others, unless it could be a price there.
    sure = {code for code, _, _, apart in doubts if apart and code < 0}
    doubts += _unusual(values, suspects)
    for code, k, count, apart in doubts:
        if apart or code in sure:
            values[values[:, k] == code, k] = np.nan
            cells[code] += count
            taken[code].append(k)
        elif code < 0 or k not in suspects:
            kept[code].append(k)
    return cells, taken, kept


def _unusual(values: Floats, done: list[int]) -> Iterator[tuple[float, int, int, bool]]:
    """Any value that repeats far outside the others. One such as -888 is surely a code."""
    for ends, sign in ((np.fmin.reduce(values), -1), (np.fmax.reduce(values), 1)):
        repeats = counts(values == ends) * (sign * ends > 0) * np.isfinite(ends)
        repeats[done] = 0
        for k in np.flatnonzero(repeats >= _OFTEN).tolist():
            code, count, column = float(ends[k]), int(repeats[k]), values[:, k]
            rest, text = column[sign * column < sign * code], f"{code:.7g}"
            # The top of a few levels, as of a policy rate, repeats as all of them do.
            if len(rest) <= count or len(np.unique(rest)) < (_MANY_LEVELS if sign > 0 else 2):
                continue
            if _lies_apart(code, count if _SMALL_NINES.fullmatch(text) else 1, rest):
                yield code, k, count, _ONE_DIGIT.fullmatch(text) is not None or code == -9


def _at_ends(values: Floats) -> tuple[dict[float, int], Floats]:
    """The likely codes below and above all other values, with their counts, and those others."""
    codes = {}
    for end, sign in ((np.min, -1), (np.max, 1)):
        while len(values) and looks_like_code(code := float(end(values))) and code * sign > 0:
            codes[code] = int(np.count_nonzero(values == code))
            values = values[values != code]
    return codes, values


def _lies_apart(code: float, count: int, rest: Floats) -> bool:
    if not len(rest):
        return code < 0 or code >= 999
    with np.errstate(all="ignore"):
        distance = rest.min() - code if code < 0 else code - rest.max()
        width = np.ptp(np.quantile(rest, [0.25, 0.75])) or rest.std()
    # A price of 99.99 is common, and a gap of 99.99 is not.
    often = count >= _OFTEN and (code < 0 or code >= 999)
    if count == 1 and distance < np.ptp(rest) / 2:
        return False  # the end of a heavy tail
    return bool(distance > width * (_APART_OFTEN if often else _APART_ONCE))
