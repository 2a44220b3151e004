"""Putting the rows in the order of time."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..cells.dates import direction
from ..grid import Floats, Grid, Integers, Stamps
from ..messages import named


def rows_in_order(
    times: Stamps | Floats, matrix: Floats, grid: Grid, notices: list[str]
) -> Integers:
    """The rows to keep, oldest first. A time may repeat only in a copy of its row."""
    order = np.argsort(times, kind="stable")
    repeats = np.flatnonzero(times[order][1:] == times[order][:-1])
    first, again = order[repeats], order[repeats + 1]
    same = (matrix[first] == matrix[again]) | (np.isnan(matrix[first]) & np.isnan(matrix[again]))
    if not same.all():
        clash = int(same.all(axis=1).argmin())
        time = times[first[clash]]
        shown = str(pd.Timestamp(time)) if times.dtype.kind == "M" else f"{time:g}"
        raise ValueError(
            f"{grid.where(first[clash])} and {grid.where(again[clash])} give different values for "
            f"{shown.removesuffix(' 00:00:00')}; keep one row for each time and one column for "
            "each series, or pass --date-column none to take the rows as they stand"
        )
    if len(again):
        places = named(grid.unit, sorted(grid.places[again].tolist()))
        notices.append(f"Skipped {places}, repeating an earlier {grid.unit}.")
    order = np.delete(order, repeats + 1)
    trend = direction(times[np.sort(order)])
    if trend < 0:
        notices.append("Reversed the rows, since the file has the newest first.")
    elif trend == 0:
        notices.append("Sorted the rows by time, since the file has them out of order.")
    return order
