"""When each series lives: never, from its listing to its delisting, or with the others."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..cells.dates import is_intraday
from ..findings import Finding, LeftOutRows, Skipped, StaleRuns
from ..grid import Floats, spread
from ..panel import Panel
from .runs import counts, idle_cells, lives, stretches

# The shortest run that is taken for stale: a trading month, or half of that at an end of a series.
LONG_RUN, _LONG_AT_END = 20, 10
# A coarse price stands still in honest runs, so a run must be longer the more often the series
# does that: nearly 3 times at 10% of its steps, and 21 times at 50%.
_COARSENESS = 20
_FINE = 0.03  # the share of steps on which an ordinary price in cents may stand still
_NEARBY = 50  # steps on each side of a run, since a price is coarse only while it is low
_EXCEPTIONS = 3  # the longest runs, which say nothing of the series' habits
_FEWEST_MOVES = 20  # that show a habit
_SLOWER = 0.75  # a weekly series that is filled among daily ones stands still on 4 days of 5
_MOST_TRIED = 100  # starts and ends of a common period


def constants(panel: Panel) -> list[Finding]:
    """A series that never changes is a flag or a dead channel, unless --columns asks for it."""
    values = panel.values
    same = (np.fmin.reduce(values) == np.fmax.reduce(values)) & (not panel.options.columns)
    same[same] = counts(np.isfinite(values[:, same])) >= _FEWEST_MOVES
    if same.all() or not same.any():
        return []
    found = Skipped("constant", tuple(panel.names(np.flatnonzero(same))))
    panel.values = values[:, ~same]
    panel.columns = np.flatnonzero(~same) if panel.columns is None else panel.columns[~same]
    return [found]


def stale_runs(panel: Panel) -> list[Finding]:
    """A price that is stale or zero at either end lies outside a listing, and so do zero returns.

    Any other long run is only named: it may be a halt, a fixed price or a night without sun.
    """
    values, prices = panel.values, panel.prices
    idle = idle_cells(values)
    # Empty weekends may cut a run into pieces of four.
    suspect = (idle[2:] & idle[1:-1] & idle[:-2]).any(axis=0)
    suspect |= counts(values == 0) >= (1 if prices else _LONG_AT_END)
    among_fast = prices and 2 * counts(idle).min() < len(values)
    daily = panel.times is None or not is_intraday(panel.times)
    gaps, kept = Counter[int](), Counter[int]()
    for k in np.flatnonzero(suspect).tolist():
        rows = np.flatnonzero(~np.isnan(values[:, k]))
        series = values[rows, k]
        runs, stale = _stale(series, prices)
        for start, stop in stale:
            level, at_end = series[start], start == 0 or stop == len(series)
            zero_returns = level == 0 and runs == 1 and daily and series.min() < 0 < series.max()
            if at_end and (prices or zero_returns):
                # Of a stale price, one value was observed and then copied.
                copies = rows[start + bool(level and start) : stop - bool(level and not start)]
                values[copies, k] = np.nan
                gaps[k] += len(copies)
            elif prices or level != series.min():  # else a floor, as of rain
                kept[k] += stop - start - 1
        if among_fast and not stale and (still := counts(idle[:, k])) > _SLOWER * len(rows):
            kept[k] += int(still)
    pairs = ((gaps, False), (kept, True))
    return [StaleRuns(own.total(), panel.names(list(own)), stays) for own, stays in pairs if own]


def _stale(series: Floats, prices: bool) -> tuple[int, list[tuple[int, int]]]:
    """The number of long runs of one value, and those that the series' habits do not explain."""
    runs = [(start, stop + 1) for start, stop in stretches(series[1:] == series[:-1], _LONG_AT_END)]
    stale = []
    if prices and series.any():
        first, stop = (int(edge[0]) for edge in lives(series[:, None] != 0))
        stale = [(0, first)] * (first > 0) + [(stop, len(series))] * (stop < len(series))
    usual = np.ones(len(series), bool)
    for start, stop in sorted(runs, key=lambda run: run[0] - run[1])[:_EXCEPTIONS]:
        usual[start:stop] = False
    if not runs or np.count_nonzero(~(habit := idle_cells(series)[usual])) < _FEWEST_MOVES:
        return len(runs), stale
    places, overall = np.flatnonzero(usual), habit.mean()
    for start, stop in [run for run in runs if run not in stale]:
        left, right = np.searchsorted(places, (start, stop))
        sides = habit[max(0, left - _NEARBY) : left], habit[right : right + _NEARBY]
        rate = max([overall, *(side.mean() for side in sides if len(side) >= _FEWEST_MOVES)])
        least = _LONG_AT_END if start == 0 or stop == len(series) else LONG_RUN
        if (stop - start - 1) * (1 - rate) >= least * (1 + _COARSENESS * max(0, rate - _FINE)):
            stale.append((start, stop))
    return len(runs), stale


def common_period(panel: Panel) -> list[Finding]:
    """Where listings would cost most of the series, keep the period that holds the most values."""
    if panel.max_missing is not None or not np.isnan(panel.values[[0, -1]]).any():
        return []
    present = ~np.isnan(panel.values)
    rows = np.flatnonzero(present.any(axis=1))
    if not len(rows):
        return []
    first, stop = lives(present[rows])
    allowed, holes = panel.allowed_gaps() * len(rows), stop - first - counts(present)
    # Gaps that are too many by themselves are weekends, or cost the series in any period.
    lasting = len(rows) - (stop - first) + holes * (holes <= allowed) <= allowed
    K = np.count_nonzero(stop)
    starts, stops = (np.unique(edges[stop > 0]) for edges in (first, stop))
    starts, stops = (own[spread(len(own), _MOST_TRIED)] for own in (starts, stops))
    series = (first <= starts[:, None]).astype(np.float32) @ (stop[:, None] >= stops)
    sizes = series * (stops - starts[:, None]) * (2 * series >= K)
    if 2 * lasting.sum() >= K or sizes.max() <= lasting.sum() * len(rows):
        return []
    i, j = np.unravel_index(sizes.argmax(), sizes.shape)
    every = np.arange(len(present))[panel.open_rows]
    outside = every[(every < rows[starts[i]]) | (every > rows[stops[j] - 1])]
    return [LeftOutRows("listings", *panel.close(outside))]
