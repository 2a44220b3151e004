"""Confidence intervals for the value at risk and the expected shortfall of a fitted law."""

from __future__ import annotations

import math

from .. import _core
from .._arrays import checks
from .._laws.model import Model
from .._laws.univariate import Marginal
from .blocks import Blocks
from .problem import Parameters

MEASURES = ("value_at_risk", "expected_shortfall")
Ends = tuple[float, float]


def centre_doubt(law: Marginal, count: float, level: float) -> Ends:
    """How far the truth may lie from a centre that was not fitted. Only 0 counts as known."""
    if law.loc == 0:
        return 0.0, 0.0
    # The mean's spread, which tails heavy enough to pass this bound would give up for the median.
    spread = min(1.5 * (law.ppf(0.84) - law.loc), law.std())
    doubt = Model(math.inf).marginal().isf((1 - level) / 2) * spread / math.sqrt(count)
    return -doubt, doubt


def interval(
    law: Marginal,
    evidence: tuple[Blocks, _core.FitOptions, Parameters],
    name: str,
    at: float | None,
    level: float,
    centre: Ends,
) -> Ends:
    """The centre's error is added to that of the rest. Only limits and cells correlate the two."""
    if at is None or not 0.5 < (at := checks.number("at", at)) < 1:
        raise ValueError(
            f"an interval for {name} needs its level, between 0.5 and 1, such as at=0.99; "
            f"but at is {at}"
        )
    value = float(getattr(law, name)(at))
    if value == math.inf:  # with no mean in the tail, all that is known is its start
        start = (
            interval(law, evidence, MEASURES[0], at, level, centre)[0] if name != MEASURES[0] else 0
        )
        return start, value
    if any(map(math.isnan, evidence[1].fixed)):
        *ends, correlation = _core.risk_interval(*evidence, name == MEASURES[1], at, level)
        low, high = (end - law.loc for end in ends)
    else:
        low, high, correlation = value, value, 0.0

    def reach(own: float, of_centre: float) -> float:  # a higher centre lowers the loss
        along = own - correlation * of_centre if correlation else own
        return math.hypot(along, of_centre * math.sqrt(max(0.0, 1 - correlation**2)))

    return value - reach(value - low, centre[1]), value + reach(high - value, -centre[0])
