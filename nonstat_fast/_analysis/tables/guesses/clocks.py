"""The one test for a column that is a clock, a calendar or a counter, by its values and name."""

from __future__ import annotations

import re

import numpy as np

from ..cells import dates
from ..grid import Floats, Mask
from ..names import TIME_WORDS, plain
from ..shapes.times import runs_one_way

CALENDAR_NAME = re.compile(
    "y(?:ea)?r|yy(?:yy)?|quarter|qtr|month|mon?|mm|week(?:day)?|wk|day|dd|do[ymw]|[jwy]day|julian"
    "|hour|h[hr]|hhmm(?:ss)?|min(?:ut[eo])?|sec(?:ond)?|jahr|monat|woche|tag|stunde|année|an[no]?o"
    "|año|mois|m[eê]s|mese|jour|d[ií]a|giorno|dag|heure|h?ora|uur|год|месяц|день|час|[年月日時时分]"
)
_OTHER_NAME = re.compile("of|clock|uhr|counter|ticks?|sample|frame|packet|seq(?:uence)?|record")
# These words also name temperatures, depths of rain, heart rates, wind directions and minima.
AMBIGUOUS_WORD = re.compile(r"\b(?:ts?|temps|mm|hr|dd|min|days?|of)\b")
_DAY = 86_400  # seconds
CONVINCING_ROWS = 10  # so many must fit a pattern before it counts without a name to support it
_MOSTLY, _NEARLY_ALL = 0.65, 0.97  # of the steps; three shifts a day wrap round in every third
_ALIKE = 0.05  # steps of a timer differ by less, and those of a running total by more
_FEWEST_TICKS, _MANY_TICKS = 4, 30  # a policy rate has risen 17 times in a row by the same step
_PACKET = 4  # rows that share a stamp by chance; longer rests of any length are those of a count
_SPAN, _SPANS = 16, 9  # rows over which a sum strays 4 times as far as in one; and enough of them


def may_be_clocks(glance: Floats) -> Mask:
    """For each column of some consecutive rows, whether it mostly moves in one direction."""
    steps = np.diff(glance, axis=0)
    up, down = (steps > 0).sum(axis=0), (steps < 0).sum(axis=0)
    return np.asarray((np.maximum(up, down) >= _MOSTLY * (up + down)) | _always_gains(glance))


def is_clock(column: Floats, name: str = "") -> bool:
    """It may jitter, repeat, wrap, step back, restart or have gaps. A `name` must agree as well."""
    values = column[np.isfinite(column)].astype(np.float64)
    if len(values) < CONVINCING_ROWS or not np.ptp(values):
        return False
    words = re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z]{2})", " ", name).lower())
    words = [plain(name)] if CALENDAR_NAME.fullmatch(plain(name)) else words
    patterns = TIME_WORDS.search, CALENDAR_NAME.fullmatch, _OTHER_NAME.fullmatch
    agree = [word for word in words if any(fits(word) for fits in patterns)]
    if name and not agree:
        return False
    # Events come at uneven times, which only a whole name or the size tells from a running total.
    is_unix = dates.from_unix(values) is not None and np.ptp(values) < _ALIKE * values.min()
    steps = np.diff(values)
    is_year = 1600 < values[0] < values[-1] < 2100 and steps.min() >= 0 and steps.max() <= 1
    if name and all(map(AMBIGUOUS_WORD.fullmatch, agree)) and not (is_unix or is_year):
        # Such a name needs the whole numbers of a calendar, in which only days need not wrap.
        wraps = np.abs(steps).max() > np.ptp(values) / 2
        counts_days = plain(name) == "day" and runs_one_way(values)
        return bool((wraps or counts_days) and not (values % 1).any() and _ticks_evenly(values))
    is_daytime = (1 - _ALIKE) * _DAY < np.ptp(values) <= values.max() < _DAY
    is_named = agree == words and len(name) > 2  # shorter names are tickers and units too
    if (is_unix or is_year or is_daytime or is_named) and _advances(values):
        return True
    # Empty cells may stand for ticks that were lost, or lie between the ticks of a slower clock.
    return _ticks_evenly(values) or _keeps_pace(values) or _keeps_pace(column.astype(np.float64))


def _always_gains(values: Floats) -> Mask:
    """For each column, whether it rises over every span, which jitter hardly changes."""
    gains = np.diff(values[::_SPAN], axis=0) > 0
    return np.asarray(gains.all(axis=0) & (len(values) >= _SPAN * (_SPANS - 2)))


def _advances(values: Floats) -> bool:
    """Whether far more steps go one way than chance allows, though some wrap or come late."""
    signs = np.sign(np.diff(values))
    moves = np.count_nonzero(signs)
    least = max((2 * _MOSTLY - 1) * moves, 4 * np.sqrt(moves))  # 4 standard deviations of a walk
    return bool(runs_one_way(values) or abs(signs.sum()) >= least or _always_gains(values))


def _ticks_evenly(values: Floats) -> bool:
    """Whether the changes are mostly one step, or go round one cycle, and come at an even rate."""
    firsts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    ticks, rests = values[firsts], np.diff(firsts, append=len(values))
    steps = np.diff(ticks) / np.quantile(np.diff(ticks), 0.5, method="lower")
    period = int(np.median(np.diff(np.flatnonzero(ticks == ticks.max()), prepend=-1)))
    again = ticks[period:] == ticks[:-period]
    if period > 2 and len(again) >= _MANY_TICKS and again.mean() >= _NEARLY_ALL:
        return True
    # A rounded sensor also moves by single steps, but both ways and after rests of any length.
    usual = np.abs(rests / np.median(rests) - 1) <= 3 * _ALIKE  # months have 19 to 23 working days
    if rests[usual].sum() >= _MOSTLY * len(values) and len(steps) >= _FEWEST_TICKS:
        forward, back = (np.mean(np.abs(steps - way) <= _ALIKE) for way in (1, -1))
        return bool(forward >= _MOSTLY and back <= 1 - _NEARLY_ALL)
    if len(steps) < _MANY_TICKS or (rests.mean() > _PACKET and 2 * rests.std() > rests.mean()):
        return False
    return bool(np.mean(np.abs(steps - 1) < 0.5) >= _NEARLY_ALL)  # it hardly ever skips a tick


def _keeps_pace(values: Floats) -> bool:
    """Whether uneven steps are jitter or rounding, whose errors do not add up as a sum's do."""
    span = _SPAN if np.isfinite(values).sum() >= _SPAN * _SPANS else _SPAN // 2
    near, far = np.diff(values), values[span:] - values[:-span]
    near, far = near[np.isfinite(near)], far[np.isfinite(far)]
    if len(far) < span * (_SPANS - 1) or not near.any():
        return False
    advance, step = abs(np.median(far)), np.median(np.abs(near[near != 0]))
    jitter = np.minimum(np.abs(near - np.median(near)), advance).mean()  # a wrap counts little
    drift = np.median(np.abs(far - np.median(far)))
    return bool(advance >= _SPAN / 4 * step and drift <= jitter)
