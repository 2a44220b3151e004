"""Notes on what the core's check of a fit found in the way its values were recorded."""

from __future__ import annotations

import math
from typing import NamedTuple

from .problem import Problem

# With less of the fitted law between the limits, nearly all of that law is extrapolation.
_LEAST_SEEN = 0.02


class Damage(NamedTuple):
    """As in csrc/fit/damage.hpp."""

    lowest: float = 0
    piled_low: float = 0
    missing_low: float = 0
    highest: float = 0
    piled_high: float = 0
    missing_high: float = 0
    coarse: float = 0
    step: float = 0
    only_cells: float = 0
    seen: float = 1


def _limits(damage: Damage, low: float, high: float, otherwise: tuple[float, float]) -> str:
    """To be pasted as an argument: the extremes at the sides that are flagged."""
    ends = damage.lowest if low else otherwise[0], damage.highest if high else otherwise[1]
    return "({}, {})".format(*(repr(end) if math.isfinite(end) else "None" for end in ends))


def _extremes(damage: Damage, low: float, high: float) -> str:
    flagged = ((damage.lowest, low), (damage.highest, high))
    return " and ".join(f"{value:.6g}" for value, flag in flagged if flag)


def damage_notes(problem: Problem, damage: Damage, fitted_centre: bool) -> list[str]:
    notes, recording = [], problem.recording
    sides = damage.piled_low, damage.piled_high
    if piled := sum(sides):
        count = "Many" if math.isnan(piled) else f"{piled:,.0f}"
        place = "in the last bin, at" if recording.cells else "exactly at"
        notes.append(
            f"{count} values lie {place} {_extremes(damage, *sides)}. If they were clipped there, "
            "as by saturation, this fit is biased; pass "
            f"clipped={_limits(damage, *sides, recording.clipped)}."
        )
    sides = damage.missing_low, damage.missing_high
    if missing := sum(sides):
        note = (
            f"The values end abruptly at {_extremes(damage, *sides)}, but the fitted law expects "
            f"{missing:,.0f} more beyond. If such values were left out, this fit is biased; pass "
            f"truncated={_limits(damage, *sides, recording.truncated)}."
        )
        # On a grid, a pile of clipped values can pass for the last step.
        notes.append(note + " If they were recorded at the limit instead, pass it as clipped.")
    if damage.step:
        notes.append(
            f"The values are multiples of {damage.step:.6g}, which is coarse enough to bias this "
            f"fit. If they were rounded to the nearest one, pass step={damage.step:.9g}."
        )
    elif damage.coarse:
        notes.append(
            "The values take so few levels that this fit may be biased. If they were rounded, "
            "count them and use fit_histogram; or pass step, if they were multiples of one."
        )
    if 0 < damage.only_cells <= len(problem.free) + fitted_centre:
        notes.append(
            f"The values lie in only {damage.only_cells:.0f} bins or steps, too few to determine "
            "this fit; use finer ones, or fix some parameters."
        )
    if damage.seen < _LEAST_SEEN:
        notes.append(
            f"The limits of truncation hold less than {_LEAST_SEEN:.0%} of the fitted law. "
            "The rest of it, and so its scale, is an extrapolation."
        )
    return notes
