"""How the times of several series or files fit together."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..cells.dates import is_intraday
from ..findings import Chained, Finding, SharedDays
from ..grid import Stamps, pd
from ..names import common_start
from ..shapes.draft import Part
from ..shapes.joining import Joining

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NUMBER = re.compile(rf"\d+|[\W_]+|(?<=[\d_ -]){_MONTH}", re.IGNORECASE)
_LAST_NUMBERS = re.compile(r"[\W\d_]*[\W_]|\d*")  # of a title that is read backwards
# Written in UTC, midnight east of Greenwich falls on the day before, from 13:00 on. An evening in
# America falls on the day after, up to 06:00. Trading on a weekend gives either away.
_SHIFTS = np.array([0, 11, -6], "timedelta64[h]")
# For each period, pandas' code and the fewest days between two stamps in it, as a rule.
_PERIODS = {"year": ("Y", 360), "quarter": ("Q", 88), "month": ("M", 28), "week": ("W", 7)}


def end_to_end(joining: Joining) -> list[Finding]:
    """Files such as BTC-2023 and BTC-2024, whose times follow each other, are one table."""
    families: defaultdict[str, list[Part]] = defaultdict(list)
    for part in (parts := joining.parts):
        families[_NUMBER.sub("", part.title)].append(part)
    joining.parts = []
    for family in families.values():
        # Numbers may also be tickers, as in 7203-2023 and 6758-2023.
        by_head: defaultdict[str, list[Part]] = defaultdict(list)
        for part in family:
            by_head[re.split(r"[\W_]", part.title)[0]].append(part)
        for group in [family] if _follow(family) else by_head.values():
            joining.parts += [_chain(group, joining)] if _follow(group) else group
    return [Chained(len(parts), len(joining.parts))] * (len(joining.parts) < len(parts))


def _follow(parts: list[Part]) -> bool:
    frames = sorted((part.frame for part in parts), key=lambda frame: frame.index[0])
    return len(parts) > 1 and all(
        (a.index[-1] <= b.index[0] < b.index[-1] or a.index[-1] < b.index[0])
        and a.columns.isin(b.columns).any()
        for a, b in pairwise(frames)
    )


def _chain(parts: list[Part], joining: Joining) -> Part:
    frames = sorted((part.frame for part in parts), key=lambda frame: frame.index[0])
    joining.reading.budget.table(sum(map(len, frames)), len(set().union(*frames)))
    frame = pd.concat(frames, sort=False)
    title = "".join(common_start([part.title for part in parts]))
    if len({part.title for part in parts}) > 1:
        title = _LAST_NUMBERS.sub("", title[::-1], 1)[::-1]
    return replace(parts[0], title=title, frame=frame[~frame.index.duplicated(keep="last")])


def shared_days(each: list[Stamps]) -> list[Finding]:
    """Daily or slower series meet on their dates or months, whenever in them they are stamped."""
    days = []
    for times in each:
        if times.dtype.kind != "M" or is_intraday(np.sort(times)):
            return []
        days.append(_days(times))
        if _count(days[-1:]) < _count([times]):
            return []
    unit, days = _by_period(days) or ("date", days)
    before, after = _count(each), _count(days)
    if after >= before:
        return []
    each[:] = days
    return [SharedDays(unit, before, after)]


def _count(each: list[Stamps]) -> int:
    return len(pd.unique(np.concatenate(each)))


def _by_period(each: list[Stamps]) -> tuple[str, list[Stamps]] | None:
    """Each stamp as the last one that any series has in its week, month, quarter or year."""
    steps = [np.median(np.diff(np.unique(own))) for own in each if len(own) > 2]
    step = min(steps) / np.timedelta64(1, "D") if steps else 0
    if (unit := next((u for u, (_, days) in _PERIODS.items() if step >= days), None)) is None:
        return None
    every = pd.Series(np.concatenate(each))
    last = every.groupby(every.dt.to_period(_PERIODS[unit][0])).transform("max").to_numpy()
    moved = np.split(last, np.cumsum([len(own) for own in each])[:-1])
    merges = any(_count([new]) < _count([old]) for new, old in zip(moved, each, strict=True))
    return None if merges or _count(moved) == _count(each) else (unit, moved)


def _days(times: Stamps) -> Stamps:
    readings = [(times + shift).astype("datetime64[D]") for shift in _SHIFTS]
    weekends = [int(np.count_nonzero(~np.is_busday(days))) for days in readings]
    shifted = 20 * weekends[0] > len(times) and min(weekends) == 0  # not just the odd Saturday
    return np.asarray(readings[weekends.index(0) if shifted else 0].astype("datetime64[us]"))
