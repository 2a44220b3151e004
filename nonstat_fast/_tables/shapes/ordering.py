"""Putting the rows in the order of time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells.dates import direction
from ..grid import Floats, Grid, Integers, Stamps
from ..messages import named


def rows_in_order(
    times: Stamps | Floats, matrix: Floats, grid: Grid, mend: str, notices: list[str]
) -> Integers:
    """The rows to keep, oldest first. `mend` says what to do if two rows of one time differ."""
    order = without_copies(times, matrix, grid, lambda row: (times[row], f"; {mend}"), notices)
    trend = direction(times[np.sort(order)])
    if trend < 0:
        notices.append("Reversed the rows, since the table has the newest first.")
    elif trend == 0:
        notices.append("Sorted the rows by time, since the table has them out of order.")
    return order


def without_copies(
    keys: NDArray[Any],
    matrix: Floats,
    grid: Grid,
    describe: Callable[[int], tuple[Any, str]],
    notices: list[str],
) -> Integers:
    """The rows in the order of their keys. A key may repeat only in a copy of its row.

    For the error, `describe` gives a row's time and the words that follow it.
    """
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order][1:] == keys[order][:-1])
    first, again = order[repeats], order[repeats + 1]
    same = (matrix[first] == matrix[again]) | (np.isnan(matrix[first]) & np.isnan(matrix[again]))
    if not same.all():
        clash = int(same.all(axis=1).argmin())
        time, rest = describe(first[clash])
        shown = str(pd.Timestamp(time)) if time.dtype.kind == "M" else f"{time:g}"
        raise ValueError(
            f"{grid.where(first[clash])} and {grid.where(again[clash])} give different values for "
            f"{shown.removesuffix(' 00:00:00')}{rest}"
        )
    if len(again):
        places = named(grid.unit, sorted(grid.places[again].tolist()))
        notices.append(f"Skipped {places}, repeating an earlier {grid.unit}.")
    return np.delete(order, repeats + 1)
