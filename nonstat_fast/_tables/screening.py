"""Looks a table over before it is analysed, and finds what is left out or wrong."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.streaming import piece_rows, sum_rows
from .findings import (
    DroppedRows,
    DroppedSeries,
    InfiniteValues,
    NonpositivePrices,
    NoSeriesLeft,
    Refusal,
    ScreeningFinding,
    TooFewRows,
)
from .panel import Panel
from .returns import Recipe, Returns

MIN_STEPS = 20  # one for each of the 20 blocks that standard errors need


@dataclass(frozen=True, eq=False)
class Census:
    rows: int  # that are not wholly empty
    present: NDArray[np.intp]
    infinite: Doubles  # for each series, the first row with an infinity, or inf
    nonpositive: Doubles

    @staticmethod
    def of(piece: NDArray[Any], first_row: int) -> Census:
        def first(found: NDArray[np.bool_]) -> Doubles:
            return np.where(found.any(axis=0), first_row + found.argmax(axis=0), np.inf)

        present = ~np.isnan(piece)
        rows = int(present.any(axis=1).sum())
        return Census(rows, present.sum(axis=0), first(np.isinf(piece)), first(piece <= 0))

    def __add__(self, other: Census) -> Census:
        return Census(
            self.rows + other.rows,
            self.present + other.present,
            np.minimum(self.infinite, other.infinite),
            np.minimum(self.nonpositive, other.nonpositive),
        )


def _refuse(
    kind: type[InfiniteValues | NonpositivePrices], panel: Panel, columns: Any, first_rows: Doubles
) -> None:
    bad = columns[np.isfinite(first_rows[columns])]
    if len(bad):
        raise Refusal(kind(panel.names(bad), panel.row_name(int(first_rows[bad[0]]))))


def screen(
    panel: Panel, prices: bool, horizon: int, local: int | None, max_missing: float | None
) -> tuple[Returns, bool, list[ScreeningFinding]]:
    """The usable returns, whether all the values were positive, and what was dropped."""
    if max_missing is None:
        # A gap removes its row from all K series, so at 1/K a series costs as many values as it
        # brings. The cap keeps one series of a few from costing more than a tenth of the rows.
        max_missing = min(0.1, 1 / panel.values.shape[1])
    if not 0 <= checks.number("max_missing", max_missing) <= 1:
        raise ValueError(f"max_missing is a share from 0 to 1, not {max_missing:g}")
    rows = len(panel.values)
    cuts = [*range(0, rows, piece_rows(panel.values)), rows]
    census = sum_rows(Census.of, panel.values, cuts)

    findings: list[ScreeningFinding] = []
    gappy = (census.rows - census.present > max_missing * census.rows) | (census.present == 0)
    columns = np.flatnonzero(~gappy)
    if not len(columns):
        raise Refusal(NoSeriesLeft(max_missing))
    if gappy.any():
        findings.append(DroppedSeries(panel.names(np.flatnonzero(gappy)), max_missing))
    _refuse(InfiniteValues, panel, columns, census.infinite)
    if prices:
        _refuse(NonpositivePrices, panel, columns, census.nonpositive)

    returns = Returns(panel.values, Recipe(columns, prices, horizon, local))
    T, K, lost = len(returns), len(columns), returns.steps - len(returns)
    if lost:
        findings.append(DroppedRows(lost, returns.steps))
    if T < MIN_STEPS:
        raise Refusal(TooFewRows(T, K, lost))
    return returns, bool(np.isinf(census.nonpositive[columns]).all()), findings
