"""The rows on which a market was closed, and the steps that span its nights."""

from __future__ import annotations

import numpy as np

from ..cells.dates import is_intraday
from ..findings import Finding, LeftOutRows, SharedGaps
from ..grid import Floats, Integers, Mask, Stamps, spread
from ..panel import Panel
from .runs import counts, in_long_runs, lives, stretches

# The most rows that a closed market leaves empty in daily data: China's New Year with its weekends.
_LONGEST_CLOSURE = 10
_LONGEST_STEP = 15  # in usual steps: two trading weeks that are absent from daily rows exceed it
_ALWAYS = 0.95  # a market may open on the odd Saturday
_BY_CHANCE = 1e-7  # for each series and weekday, of which a table may have 10,000
_FEWEST_DAYS = 3  # on which a time must come, to be a habit
_FEWEST_WEEKS = 10  # for a weekend that holds only for a part of the table
ALL_HOLIDAYS = 0.2  # the share of weekdays on which one of several markets may be closed
LONGEST_HOLIDAY = 2  # rows, as at Easter. A return across more would be a spike.
_BRIDGED = 0.05  # of the rows, as most markets close. More are lost values, and give a heavy tail.
# Returns that span these are at least so much larger than the others. A lost day makes one 1.4
# times as large, and a true holiday about 1.1 times.
_NIGHT, _LOST_DAY = 2.0, 1.25
# The chance of that by luck. Days that are as few as holidays make no heavy tail unless they stand
# out far more surely.
_SURE, _FEW_LOST = 1e-4, 1e-10
_SAMPLED_SERIES = 32  # whose mean size is within a seventh of that of all
_DAY, _MINUTE = 86_400 * 10**6, 60 * 10**6


def closures(panel: Panel) -> list[Finding]:
    """A weekday or an hour at which a series never has a value is its weekend or its night."""
    if panel.times is None or not (missing := np.isnan(panel.values)[panel.open_rows]).any():
        return []
    rows = np.arange(len(panel.values))[panel.open_rows]
    first, stop = lives(~missing)
    # A series that starts late or ends early will be dropped, and has no say. One closure is free.
    before = np.append(0, np.cumsum(~missing.all(axis=1)))
    lasting = before[stop] - before[first] >= (1 - panel.allowed_gaps()) * before[-1] - 2
    row = np.arange(len(rows), dtype=np.int32)[:, None]
    alive = (row >= first[lasting]) & (row < stop[lasting])
    closed = rest_times(missing[:, lasting], alive, panel.times[rows], panel.prices)
    if not closed.any() or 10 * np.count_nonzero(~closed) < before[-1]:
        return []  # the markets are hardly ever open together
    return [LeftOutRows("closures", *panel.close(rows[closed]))]


def rest_times(off: Mask, counted: Mask, times: Stamps, prices: bool) -> Mask:
    """The rows at a weekday or a time of day at which a series is always `off`, where `counted`.

    Only prices have nights: a solar cell that reads zero is still observed.
    """
    clock, intraday = _microseconds(times), is_intraday(times)
    weekdays, closed = clock // _DAY % 7, np.zeros(len(off), bool)
    # Each with the share of the cycle that a series may rest for.
    cycles = [(clock % _DAY // _MINUTE, 0.85)] * (prices and intraday) + [(weekdays, 0.45)]
    if not intraday:  # a long outage is off on every day, and says nothing of weekends
        counted = counted & ~in_long_runs(off, _LONGEST_CLOSURE + 1)
    off = off & counted
    # Few series are off for even half of the rarest weekday or time, and only those need a look.
    rarest = min(np.unique(slots, return_counts=True)[1].min() for slots, _ in cycles) / len(off)
    least = np.maximum(_FEWEST_DAYS, rarest / 2 * counts(counted))
    for k in np.flatnonzero(counts(off) >= least).tolist():
        for slots, most in cycles:
            if np.count_nonzero(off[:, k] & ~closed) >= _FEWEST_DAYS:
                closed |= _rests(off[:, k], counted[:, k] & ~closed, slots, most)
    # A market may change its weekend, so each long run of one weekday is tried by itself.
    for day in range(0 if intraday else 7):
        rows = np.flatnonzero((weekdays == day) & ~closed)
        for k in np.flatnonzero(in_long_runs(off[rows], _FEWEST_WEEKS).any(axis=0)).tolist():
            for start, stop in stretches(off[rows, k] & ~closed[rows], _FEWEST_WEEKS):
                span = slice(rows[start], rows[stop - 1] + 1)
                seen = counted[span, k] & ~closed[span]
                closed[span] |= _rests(off[span, k], seen, weekdays[span], 0.45, _BY_CHANCE / 100)
    return closed


def _rests(off: Mask, seen: Mask, slots: Integers, most: float, chance: float = _BY_CHANCE) -> Mask:
    total = np.bincount(slots[seen], minlength=slots.max() + 1)
    idle = np.bincount(slots[seen & off], minlength=len(total))
    rest = (idle >= _ALWAYS * total) & (total >= _FEWEST_DAYS)
    rate = (idle[~rest].sum() + 1) / (total[~rest].sum() + 2)
    if not 0 < rest.sum() <= most * np.count_nonzero(total) or rate > 0.5:
        return np.zeros(len(off), bool)
    from scipy.special import bdtrc  # which takes as long to import as 500 series do to read

    sure = bdtrc(idle[rest].sum() - 1, total[rest].sum(), rate) < chance
    return np.asarray(rest[slots] & seen & off & sure)


def holidays(panel: Panel) -> list[Finding]:
    """A working day or two that all of several series lack is off their calendar, and no gap.

    So is one that a series does not list, in a column of dates that it has to itself.
    """
    if panel.times is None or not panel.prices or panel.values.shape[1] == 1:
        return []
    rows, missing = np.arange(len(panel.values))[panel.open_rows], np.isnan(panel.values)
    off = missing.all(axis=1)[rows]
    if panel.paired:
        off |= (missing & ~in_long_runs(missing, _LONGEST_CLOSURE + 1)).any(axis=1)[rows]
    closed = off & ~in_long_runs(off, LONGEST_HOLIDAY + 1)
    if not 0 < closed.mean() <= _BRIDGED or _regular_step(panel.times[rows]):
        return []
    return [LeftOutRows("holidays", *panel.close(rows[closed]))]


def shared_gaps(panel: Panel) -> list[Finding]:
    """Series that share a short gap share its cost, so that one market does not evict another."""
    if panel.times is None or not (missing := np.isnan(panel.values)).any():
        return []
    missing = missing[~missing.all(axis=1)]
    short = missing & ~in_long_runs(missing, _LONGEST_CLOSURE + 1)
    lacking, allowed = counts(short.T), panel.allowed_gaps() * len(missing)
    if (some := lacking > 0).sum() > ALL_HOLIDAYS * len(missing):
        return []
    panel.excused = (1 - 1 / lacking[some]) @ short[some]
    saved = (counts(missing) > allowed) & (counts(missing) - panel.excused <= allowed)
    return [SharedGaps(panel.names(np.flatnonzero(saved)))] * bool(saved.any())


def breaks(panel: Panel) -> list[Finding]:
    """A return across a night or a hole in the dates is far larger than the others.

    Absent working days are holes too, unless the prices show that they were holidays.
    """
    if panel.times is None:
        return []
    first = _after_holes(times := panel.times[panel.open_rows])
    if not panel.prices:
        first &= first.any() and _jumps_at(first, panel.values[panel.open_rows], _NIGHT, _SURE)
    elif not is_intraday(times) and (lost := _after_odd_days(times) & ~first).any():
        some = panel.values[:, spread(panel.values.shape[1], _SAMPLED_SERIES)][panel.open_rows]
        chance = _FEW_LOST if lost.mean() <= _BRIDGED else _SURE
        first |= lost & _jumps_at(lost[1:], np.diff(np.log(some), axis=0), _LOST_DAY, chance)
    panel.breaks = first if first.any() else None
    return []  # screening counts the returns, which depend on the horizon


def _microseconds(times: Stamps) -> Integers:
    return times.astype("datetime64[us]").astype(np.int64)


def _regular_step(times: Stamps) -> float | None:
    """The step of a clock, or of a calendar with no weekends. A longer one is then a hole."""
    if not len(steps := (every := np.diff(_microseconds(times)))[every > 0]):
        return None
    usual = float(np.quantile(steps, 0.4, method="lower"))  # two bars a day leave half short
    weekdays = np.bincount(_microseconds(times) // _DAY % 7, minlength=7)
    intraday = is_intraday(times)
    if not intraday and usual < 5 * _DAY and 2 * weekdays.min() < weekdays.max():
        return None
    near = 0.05 if intraday else 0.15  # months differ by a tenth
    return usual if np.mean(np.abs(steps - usual) <= near * usual) >= 0.4 else None


def _after_odd_days(times: Stamps) -> Mask:
    """The rows after an absent day that is not absent in the two weeks before it, or after it."""
    days = _microseconds(times) // _DAY
    days -= days[0]
    absent = np.pad(np.bincount(days) == 0, 14, constant_values=True)
    weekly = (absent[:-28] & absent[7:-21]) | (absent[21:-7] & absent[28:])
    return np.diff(np.cumsum(absent[14:-14] & ~weekly)[days], prepend=0) > 0


def _after_holes(times: Stamps) -> Mask:
    steps = np.diff(clock := _microseconds(times), prepend=clock[:1])
    if (usual := _regular_step(times)) or not steps.any():
        return steps > 1.5 * (usual or 0)
    usual = float(np.median(steps[steps > 0]))
    # Of random waits, one in five million is 22 medians long. Half an hour is a lull in trading.
    longest = max(22 * usual, usual + 30 * _MINUTE) if is_intraday(times) else _LONGEST_STEP * usual
    return steps > longest


def _jumps_at(first: Mask, returns: Floats, ratio: float, by_chance: float) -> bool:
    """Whether the returns in the rows `first` are so much larger, by Fisher's test."""
    sizes = np.nan_to_num(np.abs(returns), posinf=0.0)
    size = (sizes / (sizes.mean(axis=0) + 1e-300)).mean(axis=1)
    known = np.isfinite(returns).any(axis=1)
    own, others = size[first & known], np.sort(size[~first & known])
    if min(len(own), len(others)) < _FEWEST_DAYS or np.median(own) <= ratio * np.median(others):
        return False  # fewer may as well be spikes
    from scipy.special import gammaincc

    as_large = 1 - np.searchsorted(others, own) / (len(others) + 1)
    return bool(gammaincc(len(own), -np.log(as_large).sum()) < by_chance)
