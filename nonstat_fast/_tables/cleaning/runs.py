"""Runs of one value, as they fill the time before a listing or after a delisting."""

from __future__ import annotations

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


def blank_stale_runs(values: Floats, prices: bool) -> dict[int, int]:
    """Turn long runs of one value into NaN. Gives the count for each column that had any."""
    counts = {}
    suspect = idle_cells(values).sum(axis=0) >= (2 if prices else _LONG_AT_END)
    for k in np.flatnonzero(suspect).tolist():
        rows = np.flatnonzero(~np.isnan(values[:, k]))
        if (stale := _stale(values[rows, k], prices)).any():
            values[rows[stale], k] = np.nan
            counts[k] = int(stale.sum())
    return counts


def _stale(series: Floats, prices: bool) -> Mask:
    stale = np.zeros(len(series), bool)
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
            stale[start:stop] = True
            if series[start] != 0:  # one of the values was observed, and then copied
                stale[stop - 1 if start == 0 else start] = False
    return stale
