"""Runs of one value, as they fill the time before a listing or after a delisting."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..grid import Floats, Integers, Mask

# The shortest run that is taken for a gap: a trading month, or half of that at an end of a series.
LONG_RUN, _LONG_AT_END = 20, 10
# A coarse price stands still in honest runs, so a run must be longer the more often the series
# does that: nearly 3 times at 10% of its steps, and 21 times at 50%.
_COARSENESS = 20
_FINE = 0.03  # the share of steps on which an ordinary price in cents may stand still
_NEARBY = 50  # steps on each side of a run, since a price is coarse only while it is low
_EXCEPTIONS = 3  # the longest runs, which say nothing of the series' habits
_FEWEST_MOVES = 20
_FEWEST_WAITS = 10  # between moves; fewer may be even by chance
# Halts that hold a smaller share of a table's values cannot move the fit. As gaps they would cost
# whole series or rows, so they are only named.
_HARMLESS = 0.001


def counts(mask: Mask) -> Integers:
    """For each column. This is several times faster than a sum of booleans."""
    return np.asarray(mask.view(np.uint8).sum(axis=0, dtype=np.uint32), np.int64)


def stretches(mask: Mask) -> tuple[Integers, Integers]:
    """The start and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def in_long_stretch(mask: Mask, least: int) -> Mask:
    found = np.zeros(len(mask), bool)
    starts, stops = stretches(mask)
    long = stops - starts >= least
    for start, stop in zip(starts[long].tolist(), stops[long].tolist(), strict=True):
        found[start:stop] = True
    return found


def idle_cells(values: Floats) -> Mask:
    """Where a level repeats the one before it, or a return is zero."""
    idle: Mask = values == 0
    idle[1:] |= values[1:] == values[:-1]
    return idle


def blank_stale_runs(values: Floats, prices: bool) -> tuple[Counter[int], Counter[int]]:
    """Turn long runs of one value into NaN. Gives each column's count of those, and of any kept."""
    idle = idle_cells(values)
    # Empty weekends may cut a run into pieces of four.
    suspect = (idle[2:] & idle[1:-1] & idle[:-2]).any(axis=0)
    suspect |= (values == 0).any(axis=0) if prices else counts(values == 0) >= _LONG_AT_END
    among_fast = bool(2 * counts(idle).min() < len(values))
    at_ends, halts = {}, {}
    for k in np.flatnonzero(suspect).tolist():
        rows = np.flatnonzero(~np.isnan(values[:, k]))
        masks = _stale(values[rows, k], prices, among_fast)
        at_ends[k], halts[k] = (rows[stale] for stale in masks)
    harmless = sum(map(len, halts.values())) < _HARMLESS * values.size
    blanked: Counter[int] = Counter()
    for found in [at_ends] if harmless else [at_ends, halts]:
        for k, rows in found.items():
            values[rows, k] = np.nan
            blanked[k] += len(rows)
    return +blanked, +Counter({k: len(rows) * harmless for k, rows in halts.items()})


def _is_slower(idle: Mask) -> bool:
    """Whether a series moves only at even intervals, as a monthly one does among daily rows."""
    waits = np.diff(np.flatnonzero(~idle))
    if len(waits) < _FEWEST_WAITS or (usual := np.median(waits)) < 4:
        return False
    # Of the waits of a coarse price, about a quarter lie so near the usual one.
    return bool(np.mean(np.abs(waits / usual - 1) <= 0.25) >= 0.8)


def _stale(series: Floats, prices: bool, among_fast: bool) -> Mask:
    """Two masks: of the copies that are always gaps, and of the halts inside a series."""
    stale = np.zeros((2, len(series)), bool)
    idle = idle_cells(series)
    if among_fast and _is_slower(idle):
        stale[0] = idle
        return stale
    stale[0, [0, -1]] = (series[[0, -1]] == 0) & prices
    starts, stops = stretches(series[1:] == series[:-1])
    stops = stops + 1
    at_end = (starts == 0) | (stops == len(series))
    no_price = at_end & (series[starts] == 0) & prices
    long = np.flatnonzero((stops - starts > _LONG_AT_END) | no_price)
    if not len(long):
        return stale
    usual = np.ones(len(series), bool)
    for run in long[np.argsort(starts[long] - stops[long], kind="stable")[:_EXCEPTIONS]]:
        usual[starts[run] : stops[run]] = False
    places, habit = np.flatnonzero(usual), idle[usual]
    if np.count_nonzero(~habit) < _FEWEST_MOVES:
        return stale
    overall = habit.mean()
    for run in long.tolist():
        start, stop = starts[run], stops[run]
        level = series[start]
        at_limit = level != 0 and level in (series.min(), series.max())
        if at_limit and np.count_nonzero(series[starts] == level) > 1:
            continue  # a floor, to which a rate keeps coming back
        left, right = np.searchsorted(places, (start, stop))
        sides = habit[max(0, left - _NEARBY) : left], habit[right : right + _NEARBY]
        rate = max([overall, *(side.mean() for side in sides if len(side) >= _FEWEST_MOVES)])
        coarseness = 1 + _COARSENESS * max(0, rate - _FINE)
        least = (_LONG_AT_END if at_end[run] else LONG_RUN) * coarseness
        if no_price[run] or (stop - start - 1) * (1 - rate) >= least:
            own = stale[0 if at_end[run] else 1]
            own[start:stop] = True
            if level != 0:  # one of the values was observed, and then copied
                own[stop - 1 if start == 0 else start] = False
    return stale
