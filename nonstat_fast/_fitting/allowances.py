"""Errors of a fit that its own blocks cannot show, such as that of a parameter it took as known.

Each is a shift: how far it may move the reciprocal of each shape, at the end of its own 95%
interval. On either side of an estimate, the shifts that point there add in squares to the reach
of the fit's interval (the method of variance estimates recovery; Zou and Donner, 2008).
"""

from __future__ import annotations

import math
from statistics import NormalDist

from .._storage.fields import Fields, Record
from .options import SHAPES

Shift = dict[str, float]
Allowances = tuple[Shift, ...]

LEVEL = 0.95
_LEAST_DF = 2.0  # these fits take the scale for a standard deviation


def _errors(level: float) -> float:
    return -NormalDist().inv_cdf((1 - level) / 2)


def _reciprocal(value: float) -> float:
    return 1 / value if value > 0 else math.inf


def interval(
    allowances: Allowances, name: str, value: float, ends: tuple[float, float], level: float
) -> tuple[float, float]:
    moves = [shift.get(name, 0.0) * _errors(level) / _errors(LEVEL) for shift in allowances]
    (low, high), centre = ends, 1 / value
    if heavier := [move for move in moves if move > 0]:
        wider = 1 / (centre + math.hypot(_reciprocal(low) - centre, *heavier))
        low = wider if name == "N" else max(wider, min(low, _LEAST_DF))
    if lighter := [move for move in moves if move < 0]:
        high = _reciprocal(centre - math.hypot(centre - 1 / high, *lighter))
    return low, high


def error(allowances: Allowances, name: str, value: float, own: float) -> float:
    """The standard error. A shift acts on one side, and so counts half."""
    moves = math.hypot(*(shift.get(name, 0.0) for shift in allowances))
    return math.hypot(own, moves / _errors(LEVEL) / math.sqrt(2) * value**2) if moves else own


def record(allowances: Allowances) -> Record:
    rows = [[shift.get(name, 0.0) for name in SHAPES] for shift in allowances]
    return {"allowances": rows} if rows else {}


def from_record(fields: Fields) -> Allowances:
    if "allowances" not in fields.names():
        return ()
    rows = fields.array("allowances", (None, len(SHAPES))).tolist()
    return tuple(dict(zip(SHAPES, row, strict=True)) for row in rows)
