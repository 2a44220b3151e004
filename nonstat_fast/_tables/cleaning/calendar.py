"""The rows on which a market was closed, and the steps that span its nights."""

from __future__ import annotations

import numpy as np

from ..grid import Floats, Integers, Mask, Stamps
from .chance import binomial_chance, joint_chance
from .runs import counts, in_long_stretch

# The most rows that a closed market leaves empty in daily data: China's New Year with its weekends.
# A return over more would be a spike, so a longer gap stays a gap.
LONGEST_CLOSURE = 10
_LONGEST_STEP = 15  # in usual steps: two trading weeks that are absent from daily rows exceed it
_ALWAYS = 0.95  # a market may open on the odd Saturday
_BY_CHANCE = 1e-7  # for each series and weekday, of which a table may have 10,000
# One market closes on up to 7% of weekdays, and several together on up to 20%. More gaps than that
# are lost values, and returns across so many would have tails that the series do not have.
OWN_HOLIDAYS, ALL_HOLIDAYS = 0.15, 0.2
_FEWEST_HOLIDAYS = 3
_YEAR = 260  # rows. Calendars that differ do so at least once a year; rarer gaps are lost values.
_DAY, _MINUTE = 86_400 * 10**6, 60 * 10**6


def _microseconds(times: Stamps) -> Integers:
    return times.astype("datetime64[us]").astype(np.int64)


def is_intraday(times: Stamps) -> bool:
    """Whether a quarter of the steps are well under a day. Two rows a day are enough for that."""
    steps = np.abs(np.diff(times))
    steps = steps[steps > np.timedelta64(0, "us")]
    return bool(4 * np.count_nonzero(steps < np.timedelta64(16, "h")) > len(steps))


def rest_times(off: Mask, counted: Mask, times: Stamps, prices: bool) -> tuple[Mask, Mask]:
    """The rows in some series' weekend or night, and the series that have one.

    That is a weekday or a time of day at which the series is always `off`, of the cells that are
    `counted`. Only prices have nights: a solar cell that reads zero is still observed.
    """
    clock = _microseconds(times)
    cycles = [(clock // _DAY % 7, 0.45)]  # with the share of the cycle that a series may rest for
    if prices and is_intraday(times):
        cycles.insert(0, (clock % _DAY // _MINUTE, 0.85))
    closed, resting = np.zeros(len(off), bool), np.zeros(off.shape[1], bool)
    # Few series are off for even half of the rarest weekday or time, and only those need a look.
    rarest = min(np.unique(slots, return_counts=True)[1].min() for slots, _ in cycles) / len(off)
    least = np.maximum(_FEWEST_HOLIDAYS, rarest / 2 * counts(counted))
    for k in np.flatnonzero(counts(off) >= least).tolist():
        seen = counted[:, k].copy()
        for slots, most in cycles:
            total = np.bincount(slots[seen], minlength=slots.max() + 1)
            idle = np.bincount(slots[seen & off[:, k]], minlength=len(total))
            rest = (idle >= _ALWAYS * total) & (total >= _FEWEST_HOLIDAYS)
            rate = (idle[~rest].sum() + 1) / (total[~rest].sum() + 2)
            if not 0 < rest.sum() <= most * np.count_nonzero(total) or rate > 0.5:
                continue
            if binomial_chance(idle[rest].sum(), total[rest].sum(), rate) < _BY_CHANCE:
                closed |= rest[slots] & seen & off[:, k]
                seen &= ~rest[slots]
                resting[k] = True
    return closed, resting


def closed_rows(
    values: Floats, times: Stamps, prices: bool, joined: bool, max_missing: float
) -> Mask:
    """The rows that are not on the series' common calendar.

    `joined` says that each series came with its own dates, so that a gap is a date that it lacks.
    """
    present = ~np.isnan(values)
    closed = np.asarray(~present.any(axis=1))
    if present.all() or closed.all():
        return np.zeros(len(values), bool)
    # A series that starts late or ends early will be dropped, and has no say. One weekend is free.
    first, stop = present.argmax(axis=0), len(values) - present[::-1].argmax(axis=0)
    before = np.append(0, np.cumsum(~closed))
    spans = present.any(axis=0) & (
        before[stop] - before[first] >= (1 - max_missing) * before[-1] - 2
    )
    row, missing = np.arange(len(values), dtype=np.int32)[:, None], ~present[:, spans]
    if not missing.any():
        return np.zeros(len(values), bool)
    alive = (row >= first[spans]) & (row < stop[spans])
    absent = alive & missing
    resting, has_weekends = rest_times(absent, alive & ~closed[:, None], times, prices)
    if 10 * np.count_nonzero(~(closed | resting)) > np.count_nonzero(~closed):
        closed |= resting  # unless the markets are never open together
    rest = np.flatnonzero(~closed)
    closed[rest] = _holidays(
        absent[rest], missing[rest], prices, has_weekends | joined, max_missing
    )
    return bridged(closed, times)


def bridged(closed: Mask, times: Stamps | None) -> Mask:
    """Those of the rows that a return may span. In intraday data `breaks` sees to the others."""
    if times is not None and is_intraday(times):
        return closed
    return closed & ~in_long_stretch(closed, LONGEST_CLOSURE + 1)


def _holidays(absent: Mask, missing: Mask, prices: bool, dated: Mask, max_missing: float) -> Mask:
    """The rows missing from series with a calendar of their own, which the `dated` ones have."""
    rows = len(absent)
    short = absent.copy()
    for k in np.flatnonzero(absent.sum(axis=0) > LONGEST_CLOSURE).tolist():
        short[:, k] &= ~in_long_stretch(absent[:, k], LONGEST_CLOSURE + 1)
    own, lacking = short.sum(axis=0), short.sum(axis=1)
    # The series that share a holiday share its cost, so a market does not evict another.
    some = lacking > 0
    cost = (1 / lacking[some]) @ short[some] + missing.sum(axis=0) - own
    admitted = (cost <= max_missing * rows) & (own <= OWN_HOLIDAYS * rows)
    # For returns the calendar matters only if it saves a series: an incomplete row goes anyway.
    if not prices and not (admitted & (missing.sum(axis=0) > max_missing * rows)).any():
        return np.zeros(rows, bool)
    # One or two values that only one series of a wide table lacks are lost, not holidays.
    habitual = admitted & (dated | (own >= _FEWEST_HOLIDAYS))
    holidays: Mask = short[:, habitual].any(axis=1) | (short[:, admitted].sum(axis=1) > 1)
    least = 0 if dated.all() else rows / _YEAR
    return holidays & bool(least <= holidays.sum() <= ALL_HOLIDAYS * rows)


def breaks(times: Stamps) -> Mask:
    """The rows that come first after a hole in the dates or, in intraday data, a closed market."""
    found = np.zeros(len(times), bool)
    clock = _microseconds(times)
    steps = np.diff(clock)
    if not steps.any():
        return found
    if not is_intraday(times):
        found[1:] = steps > _LONGEST_STEP * np.median(steps[steps > 0])
        return found
    usual = np.quantile(steps[steps > 0], 0.4, method="lower")  # two bars a day leave half short
    pause = steps - usual >= 30 * _MINUTE  # a shorter one is a lull in trading
    if np.mean(np.abs(steps - usual) <= 0.05 * usual) < 0.4:
        # Of random waits, one in five million is 30 times as long as that.
        found[1:] = pause & (steps > 30 * usual)
        return found
    found[1:] = (steps > LONGEST_CLOSURE * usual) | (pause & (steps > 4 * usual))
    # A lunch hour may cost only a bar or two, but it comes at the same time on most days.
    odd = np.flatnonzero(pause & (steps > 1.5 * usual))
    slots = clock[odd + 1] % _DAY // _MINUTE
    days = len(np.unique(clock // _DAY))
    found[1 + odd[np.bincount(slots)[slots] >= max(_FEWEST_HOLIDAYS, days / 4)]] = True
    return found


def jumps_at(first: Mask, returns: Floats) -> bool:
    """Whether returns, as given, span the closures before the rows `first`: they are far larger."""
    count = int(first.sum())
    if count < 3:  # fewer may as well be spikes
        return False
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(np.abs(returns), posinf=0.0)
        size = (sizes / (sizes.mean(axis=0) + 1e-300)).mean(axis=1)
    others = np.sort(size[~first])
    as_large = 1 - np.searchsorted(others, size[first]) / (len(others) + 1)
    return bool(np.median(size[first]) > 2 * np.median(others) and joint_chance(as_large) < 1e-4)
