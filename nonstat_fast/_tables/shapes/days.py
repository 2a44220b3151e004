"""Daily series that are stamped at different hours meet on their dates."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..cleaning.calendar import is_intraday
from ..grid import Stamps
from ..messages import counted

# Written in UTC, midnight east of Greenwich falls on the day before, from 13:00 on. An evening in
# America falls on the day after, up to 06:00. Trading on a weekend gives either away.
_SHIFTS = np.array([0, 11, -6], "timedelta64[h]")


def shared_days(each: Iterable[Stamps], notices: list[str]) -> list[Stamps] | None:
    """Each series' dates, if all are daily or slower, and dates join more rows than times do."""
    stamps, days = [], []
    for times in each:
        if times.dtype.kind != "M" or is_intraday(np.sort(times)):
            return None
        stamps.append(times)
        days.append(_days(times))
        if len(pd.unique(days[-1])) < len(pd.unique(times)):
            return None
    before, after = (len(pd.unique(np.concatenate(own))) for own in (stamps, days))
    if after >= before:
        return None
    notices.append(
        f"The series are daily but stamped at different hours, so {before:,} times were joined "
        f"into {counted(after, 'date')}."
    )
    return days


def _days(times: Stamps) -> Stamps:
    readings = [(times + shift).astype("datetime64[D]") for shift in _SHIFTS]
    weekends = [int(np.count_nonzero(~np.is_busday(days))) for days in readings]
    shifted = 20 * weekends[0] > len(times) and min(weekends) == 0
    return np.asarray(readings[weekends.index(0) if shifted else 0].astype("datetime64[us]"))


def on_shared_days(frame: pd.DataFrame, times: Stamps, notices: list[str]) -> pd.DataFrame:
    """A table whose series take turns in the rows of each day, with one row for the day."""
    values = frame.to_numpy()
    if (times == times.astype("datetime64[D]")).all() or not np.isnan(values).any():
        return frame
    days = shared_days((times[~np.isnan(column)] for column in values.T), notices)
    if days is None:
        return frame
    series = (pd.Series(v[~np.isnan(v)], own) for v, own in zip(values.T, days, strict=True))
    once = [own[~own.index.duplicated()] for own in series]
    return pd.concat(once, axis=1, sort=True).set_axis(frame.columns, axis=1)
