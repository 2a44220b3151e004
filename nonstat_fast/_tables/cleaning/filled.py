"""Rows that were filled in while the market was closed: copies of a level, or returns of zero."""

from __future__ import annotations

import numpy as np

from ..grid import Floats, Mask, Stamps
from .calendar import ALL_HOLIDAYS, LONGEST_CLOSURE, OWN_HOLIDAYS, is_intraday, rest_times
from .chance import poisson_chance
from .runs import LONG_RUN, counts, idle_cells, in_long_stretch

_FEWEST_MOVES = 20
_BY_CHANCE = 1e-4
_FLOOR = 0.1  # of the rows; a lowest price that was filled over a holiday takes far fewer
_SELDOM_MOVING = 0.8  # series that are idle more often, as policy rates are, prove nothing by it
# Where all prices stand still by chance, they nearly do so more often still. Filled rows outnumber
# such rows by this factor, or by the second where filled weekends show that the table has them.
_UNPROVEN, _PROVEN = 3.0, 0.5
# Two series of one market share this much of their idle rows. Coarse prices share under a third.
_SHARED = 0.6
_FEWEST_SHARED = 5
_MOST_COMPARED = 5000  # series, whose pairs take 100 MB


def filled_rows(values: Floats, times: Stamps | None, prices: bool) -> Mask:
    """The rows to leave out. A coarse price that honestly stands still is not among them."""
    filled = np.zeros(len(values), bool)
    present = ~np.isnan(values)
    rows = np.flatnonzero(present.any(axis=1))
    if len(rows) < len(values):
        values, present = values[rows], present[rows]
    idle = idle_cells(values)
    if not idle.any():
        return filled
    series, margin = np.ones(values.shape[1], bool), _UNPROVEN
    if times is None:  # the rows may still be days, with a weekend in every seven
        times = np.arange(len(filled)).astype("datetime64[D]")
    counted = present.copy(order="K")
    if not is_intraday(times):  # where a night is a long run too
        # A stale price is idle on every day, and says nothing of weekends.
        counted &= ~_in_long_runs(idle, LONG_RUN) | (idle | ~present).all(axis=1, keepdims=True)
    weekend, resting = rest_times(idle, counted, times[rows], prices)
    idle &= ~_at_floor(values, prices)
    if weekend.any():
        filled[rows[weekend]] = True
        rows, series, margin = rows[~weekend], resting, _PROVEN
        left = np.ix_(~weekend, series)
        values, idle, present = values[left], idle[left], present[left]
    if series.sum() > 1:
        still = _still_together(idle, present, margin)
        filled[rows] = still | _holidays_of_some(idle, present, still)
    elif margin == _PROVEN:
        filled[rows] = _still_alone(values[:, 0], idle[:, 0])
    return filled


def _at_floor(values: Floats, prices: bool) -> Mask:
    """Where a series rests at its lowest, as rain does on dry days. A price of zero is no floor."""
    lowest = np.fmin.reduce(values)
    there: Mask = values == lowest
    return there & np.where(lowest == 0, not prices, counts(there) > _FLOOR * len(values))


def _holidays_of_some(idle: Mask, present: Mask, known: Mask) -> Mask:
    """The rows, beside the `known` ones, in which all the series of one market stand still."""
    found = np.zeros(len(idle), bool)
    counted = ~(known[:, None] | _in_long_runs(idle, LONGEST_CLOSURE + 1))
    own = counts(idle := idle & counted)
    likely = np.flatnonzero((own >= _FEWEST_SHARED) & (own <= OWN_HOLIDAYS * counts(counted)))
    if not 1 < len(likely) <= _MOST_COMPARED:
        return found
    marks = idle[counts(idle.T) > 1][:, likely].astype(np.float32)
    alike = marks.T @ marks >= _SHARED * np.maximum.outer(own[likely], own[likely])
    markets = {tuple(likely[row]) for row in alike[counts(alike) > 1]}
    for market in markets - {tuple(range(idle.shape[1]))}:
        found |= _still_together(idle[:, market], present[:, market], _UNPROVEN)
    return found & bool(found.mean() <= ALL_HOLIDAYS)


def _in_long_runs(idle: Mask, least: int) -> Mask:
    found = np.zeros_like(idle)
    threes = idle[2:] & idle[1:-1] & idle[:-2]
    for k in np.flatnonzero(counts(threes) >= least - 2).tolist():
        found[:, k] = in_long_stretch(idle[:, k], least)
    return found


def _still_together(idle: Mask, present: Mask, margin: float) -> Mask:
    """The rows in which every series is idle, if chance cannot explain so many."""
    several = counts(present.T) > 1
    still: Mask = several & (idle | ~present).all(axis=1)
    moving = several & ~still
    if not still.any() or moving.sum() < _FEWEST_MOVES:
        return np.zeros(len(still), bool)
    idle = idle[moving]
    active = present[moving] & ~_in_long_runs(idle, LONG_RUN)
    idle = idle & active
    count = active.sum(axis=1)
    if idle.sum() > _SELDOM_MOVING * count.sum():
        return np.zeros(len(still), bool)
    nearly = np.count_nonzero(count - idle.sum(axis=1) <= np.maximum(1, count // 3))
    found = int(still.sum())
    rates = (idle.sum(axis=0) + found) / (active.sum(axis=0) + found)  # if all of that is honest
    expected = np.exp(np.einsum("tk,k->t", active, np.log(rates))).mean() * several.sum()
    odds = found / moving.sum(), expected / (several.sum() - expected)
    sure = found > margin * nearly and odds[0] > 2.5 * odds[1]
    sure = sure and poisson_chance(found, expected) < _BY_CHANCE
    return still & sure


def _still_alone(series: Floats, idle: Mask) -> Mask:
    """A lone series' idle rows, if its price is too fine to stand still so often."""
    moves = np.abs(np.diff(series))[~idle[1:]]
    moves = moves[moves > 0]
    # A price stands still about half as often as it moves by one tick.
    ticks = np.count_nonzero(moves < 1.5 * moves.min(initial=np.inf))
    return idle & bool(idle.sum() > 2 * ticks)
