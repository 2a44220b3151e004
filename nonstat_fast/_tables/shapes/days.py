"""Series meet on their dates or months, though each stamps them at another hour or day."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..cells.dates import has_time_of_day
from ..cleaning.calendar import is_intraday
from ..cleaning.runs import counts
from ..grid import Stamps
from ..messages import counted

# Written in UTC, midnight east of Greenwich falls on the day before, from 13:00 on. An evening in
# America falls on the day after, up to 06:00. Trading on a weekend gives either away.
_SHIFTS = np.array([0, 11, -6], "timedelta64[h]")
# For each period, pandas' code and the fewest days between two stamps in it, as a rule.
_PERIODS = {"year": ("Y", 360), "quarter": ("Q", 88), "month": ("M", 28), "week": ("W", 7)}
_DAY = np.timedelta64(1, "D")


def may_differ(times: Stamps, longest: int) -> bool:
    """A quick look: whether `shared_days` can join anything. `longest` counts a series' rows."""
    slow = 6 * (longest - 1) <= (times.max() - times.min()) / _DAY
    return bool(slow) or has_time_of_day(times)


def shared_days(each: Iterable[Stamps], notices: list[str]) -> list[Stamps] | None:
    """Each series' dates, if all are daily or slower, and dates join more rows than times do."""
    stamps, days = [], []
    for times in each:
        if times.dtype.kind != "M" or is_intraday(np.sort(times)):
            return None
        stamps.append(times)
        days.append(_days(times))
        if _count(days[-1:]) < _count([times]):
            return None
    kind, unit, others = "daily", "date", "at different hours"
    if found := _by_period(days):
        unit, days = found
        kind, others = f"{unit}ly", "on different days"
    before, after = _count(stamps), _count(days)
    if after >= before:
        return None
    notices.append(
        f"The series are {kind} but stamped {others}, so {before:,} times were joined "
        f"into {counted(after, unit)}."
    )
    return days


def _count(each: list[Stamps]) -> int:
    return len(pd.unique(np.concatenate(each)))


def _by_period(each: list[Stamps]) -> tuple[str, list[Stamps]] | None:
    """Each stamp as the last one that any series has in its week, month, quarter or year."""
    steps = [np.median(np.diff(np.unique(own))) / _DAY for own in each if len(own) > 2]
    unit = next((u for u, (_, days) in _PERIODS.items() if min(steps, default=0) >= days), None)
    if unit is None:
        return None
    every = pd.Series(np.concatenate(each))
    last = every.groupby(every.dt.to_period(_PERIODS[unit][0])).transform("max").to_numpy()
    moved = np.split(last, np.cumsum([len(own) for own in each])[:-1])
    merges = any(_count([new]) < _count([old]) for new, old in zip(moved, each, strict=True))
    return None if merges or _count(moved) == _count(each) else (unit, moved)


def _days(times: Stamps) -> Stamps:
    readings = [(times + shift).astype("datetime64[D]") for shift in _SHIFTS]
    weekends = [int(np.count_nonzero(~np.is_busday(days))) for days in readings]
    shifted = 20 * weekends[0] > len(times) and min(weekends) == 0
    return np.asarray(readings[weekends.index(0) if shifted else 0].astype("datetime64[us]"))


def on_shared_days(frame: pd.DataFrame, times: Stamps, notices: list[str]) -> pd.DataFrame:
    """A table whose series take turns in the rows of each day, with one row for the day."""
    values = frame.to_numpy()
    gaps = counts(np.isnan(values))
    if not gaps.any() or not may_differ(times, len(values) - gaps.min()):
        return frame
    days = shared_days((times[~np.isnan(column)] for column in values.T), notices)
    if days is None:
        return frame
    series = (pd.Series(v[~np.isnan(v)], own) for v, own in zip(values.T, days, strict=True))
    once = [own[~own.index.duplicated()] for own in series]
    return pd.concat(once, axis=1, sort=True).set_axis(frame.columns, axis=1)
