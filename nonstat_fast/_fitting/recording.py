"""How the values of a fit were recorded: clipped, truncated, rounded, or counted in cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._arrays import checks
from .._storage.fields import Fields, Record

Ends = tuple[float, float]
Limits = tuple[float | None, float | None]  # as users give them
_NO_LIMITS = (-math.inf, math.inf)
OPTIONS = ("clipped", "truncated", "step")


@dataclass(frozen=True)
class Recording:
    clipped: Ends = _NO_LIMITS
    truncated: Ends = _NO_LIMITS
    step: float = 0.0  # 0 if the values were not rounded
    cells: bool = False  # the sample came as cells with counts, as a histogram does

    def __bool__(self) -> bool:
        return self is not PLAIN and self != PLAIN

    def for_core(self, intensities: bool) -> _core.Recording:
        if self is PLAIN:
            return _PLAIN_FOR_CORE
        return _core.Recording(self.clipped, self.truncated, self.step, self.cells, intensities)

    def record(self) -> Record:
        """What format 4 adds to a record; nothing for plain values."""
        return {"recording": vars(self)} if self else {}

    def describe(self) -> str:
        """As the arguments that make it, each after a comma."""
        given = (name for name in OPTIONS if getattr(self, name) != getattr(PLAIN, name))
        return "".join(f", {name}={getattr(self, name)}" for name in given)


PLAIN = Recording()
_PLAIN_FOR_CORE = _core.Recording(_NO_LIMITS, _NO_LIMITS, 0, False, False)


def _checked_limits(name: str, limits: Any) -> Ends:
    if limits is None:
        return _NO_LIMITS
    try:
        low, high = limits
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a pair (low, high); use -inf or inf where there is no limit"
        ) from None
    return (
        -math.inf if low is None else checks.number(name, low),
        math.inf if high is None else checks.number(name, high),
    )


def checked_recording(clipped: Any, truncated: Any, step: Any, intensities: bool) -> Recording:
    if clipped is None and truncated is None and step is None:
        return PLAIN
    recording = Recording(
        _checked_limits("clipped", clipped),
        _checked_limits("truncated", truncated),
        0.0 if step is None else checks.positive("step", step),
    )
    recording.for_core(intensities)  # which checks the limits against each other
    return recording


def stored_recording(fields: Fields, intensities: bool) -> Recording:
    if "recording" not in fields.names():
        return PLAIN
    stored = fields.object("recording")
    recording = Recording(
        _checked_limits("clipped", stored.numbers("clipped", 2)),
        _checked_limits("truncated", stored.numbers("truncated", 2)),
        stored.number("step"),
        stored.of_type("cells", bool),
    )
    recording.for_core(intensities)
    return recording
