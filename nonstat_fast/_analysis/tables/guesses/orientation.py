"""Whether a table without dates has its series in rows."""

from __future__ import annotations

import numpy as np

from ..findings import Finding, LooksTransposed
from ..grid import Floats
from ..panel import Panel

_VERY_WIDE = 20  # series for each row; a year of days of all US stocks is about that
_CORNER = 2000  # columns that are looked at
_CLEARLY = 3  # a ratio that noise hardly reaches


def transposed(panel: Panel) -> list[Finding]:
    """Only a table that is wider than it is long can be, and it needs a sign of its own."""
    rows, columns = panel.values.shape
    if panel.times is not None or not 1 < rows < columns:
        return []
    corner = np.asarray(panel.values[:, :_CORNER], np.float64)
    corner = corner[:, np.isfinite(corner).all(axis=0)]
    looks = columns >= _VERY_WIDE * rows or (corner.shape[1] >= rows and _runs_along(corner))
    return [LooksTransposed(rows, columns)] * looks


def _runs_along(corner: Floats) -> bool:
    # A level is close to the one before it, and not to another series' level.
    along, down = (np.median(np.abs(np.diff(corner, axis=axis))) for axis in (1, 0))
    # Returns share a market, which moves the mean of each time step. These ratios are 1 without it.
    by_row, by_column = (corner.mean(axis=a).var() * corner.shape[a] / corner.var() for a in (1, 0))
    centred = abs(corner.mean()) < 0.2 * corner.std() and _CLEARLY * down > along
    return bool(_CLEARLY * along < down or (centred and by_column > _CLEARLY * max(1.0, by_row)))
