"""Putting the rows in the order of time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells.dates import direction, has_time_of_day
from ..findings import Message, refusal
from ..grid import Floats, Grid, Integers, Stamps, pd
from ..messages import named


def may_share_days(times: Any, longest: int) -> bool:
    """A quick look: whether series of `longest` rows are slow, or stamped with a time of day."""
    if times.dtype.kind != "M":
        return False
    return bool(np.ptp(times) >= np.timedelta64(6 * (longest - 1), "D")) or has_time_of_day(times)


def rows_in_order(times: Stamps | Floats, matrix: Floats, grid: Grid, mend: Message) -> Integers:
    """The rows to keep, oldest first. `mend` says what to do if two rows of one time differ."""
    order = without_copies(times, times, matrix, grid, lambda row: mend)
    trend = direction(times[np.sort(order)])
    if trend < 0:
        grid.reading.note("Reversed the rows, since the table has the newest first.")
    elif trend == 0:
        grid.reading.note("Sorted the rows by time, since the table has them out of order.")
    return order


def without_copies(
    keys: NDArray[Any], times: Any, matrix: Floats, grid: Grid, mend: Callable[[int], Any]
) -> Integers:
    """The rows in the order of their keys. A key may repeat only in a copy of its row."""
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    first, again = order[repeats], order[repeats + 1]
    same = (matrix[first] == matrix[again]) | (np.isnan(matrix[first]) & np.isnan(matrix[again]))
    if not same.all():
        row, other = (rows[same.all(axis=1).argmin()] for rows in (first, again))
        shown = str(pd.Timestamp(times[row])) if times.dtype.kind == "M" else f"{times[row]:g}"
        places, time = map(grid.where, (row, other)), shown.removesuffix(" 00:00:00")
        raise refusal("{} and {} give different values for {}{}", *places, time, mend(row))
    if len(again):
        skipped = named(grid.unit, sorted(grid.places[again].tolist()))
        grid.reading.note("Skipped {}, repeating an earlier {}.", skipped, grid.unit)
    return np.delete(order, repeats + 1)
