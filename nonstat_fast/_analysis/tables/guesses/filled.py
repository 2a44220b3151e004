"""Rows that were filled in while the market was closed: copies of a level, or returns of zero."""

from __future__ import annotations

import numpy as np

from ..cells.dates import is_intraday
from ..findings import FilledRows, Finding, RestingSeries
from ..grid import Floats, Mask, Stamps
from ..panel import Panel
from .calendar import ALL_HOLIDAYS, LONGEST_HOLIDAY, rest_times
from .runs import counts, idle_cells, in_long_runs

_FLOOR = 0.1  # of the rows; a lowest price that was filled over a holiday takes far fewer
_BEYOND_CHANCE = 3  # coarse prices that move together stand still together up to twice as often
_BY_CHANCE = 0.002  # which two feasts reach, if 4% of the rows are holidays
_WORTH_A_WORD = 0.01  # of the rows


def filled_rows(panel: Panel) -> list[Finding]:
    """A table was filled if a series stands still on each weekend or night, or all do on each
    New Year's Day and Christmas Day. Its other rows on which nothing moves are then holidays.
    """
    present = ~np.isnan(panel.values)
    rows = np.flatnonzero(present.any(axis=1))
    values, present = (
        own[rows] if len(rows) < len(own) else own for own in (panel.values, present)
    )
    if not (idle := idle_cells(values)).any():
        return []
    # A series may rest at its lowest, as rain does on dry days. A price of zero is no such floor.
    lowest = np.fmin.reduce(values)
    there = values == lowest
    idle &= ~(there & np.where(lowest == 0, not panel.prices, counts(there) > _FLOOR * len(rows)))
    # Without dates the rows may still be days, with a weekend in every seven.
    times = rows.astype("datetime64[D]") if panel.times is None else panel.times[rows]
    closed = rest_times(idle, present, times, panel.prices)
    resting: list[Finding] = []
    if panel.times is not None and (lone := _no_weekends(closed, idle, present, times)).any():
        closed &= ~lone
        often = idle[lone].mean(axis=0) > ALL_HOLIDAYS
        resting.append(RestingSeries(int(lone.sum()), panel.names(np.flatnonzero(often))))
    still = np.zeros(len(rows), bool)
    if (~closed & (idle | ~present).all(axis=1)).any():
        still[~closed] = _still(values[~closed], idle[~closed], present[~closed])
    if not (closed.any() or (panel.times is not None and _on_feasts(still, times))):
        worth = values.shape[1] > 1 and still.sum() > max(3, _WORTH_A_WORD * len(rows))
        kept = FilledRows(int(still.sum()), panel.row_name(rows[still.argmax()]), True)
        return [*resting, kept] if worth else resting
    outage = rows[~closed][in_long_runs(still[~closed], LONGEST_HOLIDAY + 1)]
    filled = rows[closed | still]
    panel.values[outage] = np.nan
    if len(short := np.setdiff1d(filled, outage)):
        panel.close(short)
    return [*resting, FilledRows(len(filled), panel.row_name(filled[0]), False)]


def _no_weekends(closed: Mask, idle: Mask, present: Mask, times: Stamps) -> Mask:
    """The `closed` rows on which most series move, and that are no market's weekend.

    A weekend may take in Friday, and then Thursday. It changes for good, so such days are closed
    in the first or the last two weeks of the table.
    """
    days, weekend = times.astype("datetime64[D]"), np.zeros(len(times), bool)
    for names in "Sat Sun", "Fri", "Thu":
        own = closed[on := np.is_busday(days, names)]
        if names != "Sat Sun" and len(own) and not (own[:2].any() or own[-2:].any()):
            break
        weekend |= on
    lone = closed & ~weekend & (2 * counts(idle.T) <= counts(present.T))
    return lone & (not is_intraday(times))


def _still(values: Floats, idle: Mask, present: Mask) -> Mask:
    """The rows in which no series moves, unless coarse prices explain them."""
    still: Mask = np.asarray((idle | ~present).all(axis=1))
    still &= still.mean() <= ALL_HOLIDAYS
    if values.shape[1] == 1:  # a price stands still about half as often as it moves by one tick
        moves = np.abs(np.diff(values[:, 0]))[~still[1:]]
        ticks = np.count_nonzero(moves < 1.5 * moves.min(initial=np.inf))
        return still & bool(still.sum() > 2 * ticks)
    rates = np.maximum(counts(idle) / np.maximum(counts(present), 1), 1 / len(idle))
    expected = np.exp(np.einsum("tk,k->t", present, np.log(rates))).sum()
    return still & bool(_BEYOND_CHANCE * expected < still.sum())


def _on_feasts(still: Mask, times: Stamps) -> bool:
    days = times.astype("datetime64[D]")
    later = days + np.timedelta64(7, "D")
    feasts = (days == days.astype("datetime64[Y]")) | (later == later.astype("datetime64[Y]"))
    feasts[0] = False  # which has nothing to copy
    return bool(still[feasts].all() and still.mean() ** len(np.unique(days[feasts])) < _BY_CHANCE)
