"""Looks a table over before it is analysed, and finds what is left out or wrong."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays.checks import Doubles
from ..._arrays.streaming import piece_rows, sum_rows
from .findings import (
    BadValues,
    DroppedRows,
    DroppedSeries,
    Finding,
    NoSeriesLeft,
    Refusal,
    ReturnsOverBreaks,
    TooFewRows,
    Uncleaned,
)
from .guesses.codes import looks_like_code
from .guesses.runs import idle_cells
from .panel import Panel, is_streamed
from .returns import Recipe, Returns

MIN_STEPS = 20  # one for each of the 20 blocks that standard errors need
_STILL = 0.02  # the share of rows that filled holidays take; by chance there are next to none


@dataclass(frozen=True, eq=False)
class Census:
    rows: int  # that are not wholly empty
    present: NDArray[np.intp]
    infinite: Doubles  # for each series, the first row with an infinity, or inf
    nonpositive: Doubles
    lowest: Doubles
    still: int  # rows in which every value is zero, or the same as before

    @staticmethod
    def of(piece: NDArray[Any], first_row: int) -> Census:
        def first(found: NDArray[np.bool_]) -> Doubles:
            return np.where(found.any(axis=0), first_row + found.argmax(axis=0), np.inf)

        present = ~np.isnan(piece)
        rows = int(present.any(axis=1).sum())
        still = int(idle_cells(piece).all(axis=1).sum())
        faults = first(np.isinf(piece)), first(piece <= 0)
        return Census(rows, present.sum(axis=0), *faults, np.fmin.reduce(piece), still)

    def __add__(self, other: Census) -> Census:
        return Census(
            self.rows + other.rows,
            self.present + other.present,
            np.minimum(self.infinite, other.infinite),
            np.minimum(self.nonpositive, other.nonpositive),
            np.fmin(self.lowest, other.lowest),
            self.still + other.still,
        )


def _refuse(fault: Any, panel: Panel, columns: Any, first_rows: Doubles) -> None:
    bad = columns[np.isfinite(first_rows[columns])]
    if len(bad):
        raise Refusal(BadValues(fault, panel.names(bad), panel.row_name(int(first_rows[bad[0]]))))


def _uncleaned(census: Census) -> list[Finding]:
    codes = sorted({low for low in census.lowest.tolist() if low < 0 and looks_like_code(low)})
    suspect = len(census.lowest) > 1 and census.still > _STILL * census.rows
    return [Uncleaned(census.still * suspect, codes)] if suspect or codes else []


def screen(
    panel: Panel, prices: bool, horizon: int, local: int | None
) -> tuple[Returns, bool, list[Finding]]:
    """The usable returns, whether all the values were positive, and what was dropped."""
    max_missing = panel.allowed_gaps()
    rows = len(panel.values)
    cuts = [*range(0, rows, piece_rows(panel.values)), rows]
    census = sum_rows(Census.of, panel.values, cuts)

    findings = _uncleaned(census) if panel.options.clean and is_streamed(panel.values) else []
    gaps = census.rows - census.present - panel.excused
    gappy = (gaps > max_missing * census.rows) | (census.present == 0)
    columns = np.flatnonzero(~gappy)
    if not len(columns):
        raise Refusal(NoSeriesLeft(max_missing))
    if gappy.any():
        findings.append(DroppedSeries(panel.names(np.flatnonzero(gappy)), max_missing))
    _refuse("infinite", panel, columns, census.infinite)
    if prices:
        _refuse("not positive", panel, columns, census.nonpositive)

    breaks = panel.breaks
    if breaks is not None and horizon * np.count_nonzero(breaks) >= len(breaks) - horizon:
        breaks = None  # a return is as long as a session, so each spans a night
    recipe = Recipe(columns, prices, horizon, local, panel.rows, breaks)
    returns = Returns(panel.values, recipe)
    before = (local or 1) - 1  # the returns that only feed the first window
    broken = int(recipe.broken(horizon * before, returns.steps).sum())
    if broken:
        findings.append(ReturnsOverBreaks(broken))
    T, K, lost = len(returns), len(columns), returns.steps - len(returns) - broken
    if lost:
        findings.append(DroppedRows(lost, returns.steps))
    if T < MIN_STEPS:
        raise Refusal(TooFewRows(T, K, lost))
    return returns, bool(np.isinf(census.nonpositive[columns]).all()), findings
