"""Runs of one value, as they fill the time before a listing or after a delisting."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..grid import Floats, Integers, Mask

# The shortest run that is taken for a gap: a trading month, or half of that at an end of a series.
LONG_RUN, _LONG_AT_END = 20, 10
# A coarse price stands still in honest runs, so a run must be longer the more often the series
# does that: 3 times at 10% of its steps, and 22 times at 50%.
_COARSENESS = 20
_NEARBY = 50  # steps on each side of a run, since a price is coarse only while it is low
_EXCEPTIONS = 3  # the longest runs, which say nothing of the series' habits
_FEWEST_MOVES = 20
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
    at_ends, halts = {}, {}
    for k in np.flatnonzero(suspect).tolist():
        rows = np.flatnonzero(~np.isnan(values[:, k]))
        at_ends[k], halts[k] = (rows[stale] for stale in _stale(values[rows, k], prices))
    harmless = sum(map(len, halts.values())) < _HARMLESS * values.size
    blanked: Counter[int] = Counter()
    for found in [at_ends] if harmless else [at_ends, halts]:
        for k, rows in found.items():
            values[rows, k] = np.nan
            blanked[k] += len(rows)
    return +blanked, +Counter({k: len(rows) * harmless for k, rows in halts.items()})


def _stale(series: Floats, prices: bool) -> Mask:
    """Two masks: of the runs at the ends of a series, and of those inside it."""
    stale = np.zeros((2, len(series)), bool)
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
    places, habit = np.flatnonzero(usual), idle_cells(series)[usual]
    if np.count_nonzero(~habit) < _FEWEST_MOVES:
        return stale
    overall = habit.mean()
    for run in long.tolist():
        start, stop = starts[run], stops[run]
        left, right = np.searchsorted(places, (start, stop))
        sides = habit[max(0, left - _NEARBY) : left], habit[right : right + _NEARBY]
        rate = max([overall, *(side.mean() for side in sides if len(side) >= _FEWEST_MOVES)])
        least = (_LONG_AT_END if at_end[run] else LONG_RUN) * (1 + _COARSENESS * rate)
        if no_price[run] or (stop - start - 1) * (1 - rate) >= least:
            own = stale[0 if at_end[run] else 1]
            own[start:stop] = True
            if series[start] != 0:  # one of the values was observed, and then copied
                own[stop - 1 if start == 0 else start] = False
    return stale
