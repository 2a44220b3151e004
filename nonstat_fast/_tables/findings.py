"""What screening leaves out or refuses, as data. ``_report.notes`` words it."""

from __future__ import annotations

from typing import Any, NamedTuple


class Refusal(Exception):
    """Raised with the finding that stops the work, for the caller to word."""

    def __init__(self, finding: Any) -> None:
        super().__init__(finding)
        self.finding = finding


class DroppedSeries(NamedTuple):
    names: list[Any]
    max_missing: float


class DroppedRows(NamedTuple):
    lost: int
    steps: int


class NoSeriesLeft(NamedTuple):
    max_missing: float


class InfiniteValues(NamedTuple):
    names: list[Any]
    first_row: str


class NonpositivePrices(NamedTuple):
    names: list[Any]
    first_row: str


class TooFewRows(NamedTuple):
    T: int
    K: int
    lost: int


ScreeningFinding = (
    DroppedSeries | DroppedRows | NoSeriesLeft | InfiniteValues | NonpositivePrices | TooFewRows
)
