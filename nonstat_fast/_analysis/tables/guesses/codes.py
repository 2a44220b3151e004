"""Numbers that stand for a gap, such as -99.99."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..findings import Codes, Finding
from ..grid import Floats
from ..panel import Panel
from .runs import counts

_NINES = re.compile(r"-?99+(?:\.9+)?")
_ONE_DIGIT = re.compile(r"-9|-(\d)\.?\1(?:\.?\1)*")  # as -888; these must repeat
# Campbell's loggers, well logs, 16-bit integers, and NetCDF's fill value.
_OTHERS = (-7999.0, -6999.0, -999.25, -32768.0, -32767.0, 32767.0, 65535.0, 9.96921e36)
_HUGE = (1e20, 1e30, 1e35, 1e36, 1e37, 1e38, 3.40282e38)  # of either sign; the last ends float32
_LEAST_CODE = 99  # in size, of the well-known ones
_FLOAT = 2e-6  # a code that went through float32, or was printed with six digits
# A code lies apart from the values, by this many times the width of their middle half. Real values
# may lie far out too, but they do not repeat there.
_APART_ONCE, _APART_OFTEN, _OFTEN = 5.0, 1.0, 3
_MANY_LEVELS = 20  # the top of fewer, as of a policy rate, repeats as all of them do
_MOST_CODES = 4  # one below the other in a series, as CRSP has them


class _End(NamedTuple):
    """The lowest or the highest value of a series."""

    code: float
    column: int
    cells: int
    known: bool
    apart: bool


def gap_codes(panel: Panel) -> list[Finding]:
    """A well-known code is a gap where it lies apart from the values."""
    taken: list[_End] = []
    for _ in range(_MOST_CODES):
        if not (ends := _apart([end for end in _ends(panel.values) if end.known])):
            break
        for end in ends:
            panel.values[panel.values[:, end.column] == end.code, end.column] = np.nan
        taken += ends
    panel.coded |= bool(taken)
    return _findings(panel, taken, kept=False)


def doubtful_codes(panel: Panel) -> list[Finding]:
    """A code among values near it stays, and so does an unknown value that repeats far out."""
    ends = list(_ends(panel.values))
    near = [end for end in ends if end.code < 0 and looks_like_code(end.code)]
    return _findings(panel, sorted({*_apart(ends), *near}), kept=True)


def spelled(value: float) -> str:
    """With all its digits, which are fewer if it went through float32."""
    with np.errstate(over="ignore"):
        shortest = np.float32(value) if float(np.float32(value)) == value else value
    return str(shortest).removesuffix(".0")


def looks_like_code(value: float) -> bool:
    if not _LEAST_CODE <= abs(value) < np.inf:
        return False
    near = [abs(value / code - 1) for code in _OTHERS] + [abs(abs(value) / p - 1) for p in _HUGE]
    nines = f"{abs(value):f}"[:2] == "99" and _NINES.fullmatch(spelled(value))
    return min(near) < _FLOAT or bool(nines)


def _findings(panel: Panel, ends: list[_End], kept: bool) -> list[Finding]:
    each = {end.code: [own for own in ends if own.code == end.code] for end in ends}
    return [
        Codes(code, sum(end.cells for end in own), panel.names([end.column for end in own]), kept)
        for code, own in each.items()
    ]


def _apart(ends: list[_End]) -> list[_End]:
    """What is a code in one series is one in the others, unless it could be a price there."""
    sure = {end.code for end in ends if end.apart and end.code < 0}
    return [end for end in ends if end.apart or end.code in sure]


def _ends(values: Floats) -> Iterator[_End]:
    """Those that are a well-known code, or repeat."""
    for sign, ends in ((-1, np.fmin.reduce(values)), (1, np.fmax.reduce(values))):
        repeats = counts(values == ends)
        possible = (sign * ends >= _LEAST_CODE) | ((sign * ends > 0) & (repeats >= _OFTEN))
        for k in np.flatnonzero(possible & np.isfinite(ends)).tolist():
            code, cells = float(ends[k]), int(repeats[k])
            if not (usual := looks_like_code(code)) and cells < _OFTEN:
                continue
            rest = values[:, k][(sign * values[:, k] < sign * code) & np.isfinite(values[:, k])]
            if usual:  # a negative code stands out among prices, however high
                apart = (code < 0 and bool((rest > 0).all())) or _lies_apart(code, cells, rest)
                yield _End(code, k, cells, True, apart)
            elif len(np.unique(rest)) >= (_MANY_LEVELS if sign > 0 else 2) and (
                len(rest) > cells or code < 0 < rest.min()  # else a floor or a ceiling
            ):
                apart = _lies_apart(code, cells if -10 < code <= -9 else 1, rest)
                known = apart and bool(_ONE_DIGIT.fullmatch(spelled(code)))
                yield _End(code, k, cells, known, apart)


def _lies_apart(code: float, cells: int, rest: Floats) -> bool:
    # A price of 99.99 is common, and a gap of 99.99 is not.
    likely = code < 0 or code >= 999
    if not len(rest):
        return likely
    distance = rest.min() - code if code < 0 else code - rest.max()
    if cells == 1 and distance < np.ptp(rest) / 2:
        return False  # the end of a heavy tail
    width = np.ptp(np.quantile(rest, [0.25, 0.75])) or rest.std()
    return bool(distance > width * (_APART_OFTEN if likely and cells >= _OFTEN else _APART_ONCE))
