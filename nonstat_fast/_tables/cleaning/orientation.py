"""Whether a table without dates has its series in rows."""

from __future__ import annotations

import numpy as np

from ..grid import Floats

_VERY_WIDE = 20  # series for each row; a year of days of all US stocks is about that
_CORNER = 2000  # columns that are looked at


def looks_transposed(values: Floats) -> bool:
    """Only a table that is wider than it is long can, and it needs a sign of its own."""
    rows, columns = values.shape
    if columns <= rows or rows < 2:
        return False
    if columns >= _VERY_WIDE * rows:
        return True
    with np.errstate(all="ignore"):
        corner = np.asarray(values[:, :_CORNER], np.float64)
        corner = corner[:, np.isfinite(corner).all(axis=0)]
        if corner.shape[1] < rows:
            return False
        # A level is close to the one before it, and not to another series' level.
        along, down = (np.median(np.abs(np.diff(corner, axis=axis))) for axis in (1, 0))
        if 3 * along < down:
            return True
        # Returns share a market, which moves the mean of each time step. These ratios are 1
        # without it.
        by_row, by_column = (
            corner.mean(axis=a).var() * corner.shape[a] / corner.var() for a in (1, 0)
        )
        centred = abs(corner.mean()) < 0.2 * corner.std() and 3 * down > along
    return bool(centred and by_column > 3 * max(1.0, by_row))
