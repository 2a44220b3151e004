"""What cleaning and screening leave out or refuse, as data. ``_report.table_notes`` words it."""

from __future__ import annotations

from typing import Any, NamedTuple


class Refusal(Exception):
    """Raised with the finding that stops the work, for the caller to word."""

    def __init__(self, finding: Any) -> None:
        super().__init__(finding)
        self.finding = finding


class Codes(NamedTuple):
    code: float
    cells: int
    names: list[Any]


class KeptCode(NamedTuple):
    """A usual code for a gap, which could be a true value here."""

    code: float
    names: list[Any]


class FilledRows(NamedTuple):
    rows: int
    first_row: str


class StaleRuns(NamedTuple):
    cells: int
    names: list[Any]


class KeptRuns(NamedTuple):
    """Stale runs inside series, too few to move the fit."""

    cells: int
    names: list[Any]


class ClosedRows(NamedTuple):
    rows: int
    empty: int  # of those, the rows with no value at all
    first_row: str


class ReturnsOverBreaks(NamedTuple):
    lost: int


class Uncleaned(NamedTuple):
    """What a streamed table shows of the things that cleaning would look into."""

    still_rows: int
    codes: list[float]


class LooksTransposed(NamedTuple):
    rows: int
    columns: int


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
    Codes
    | KeptCode
    | FilledRows
    | StaleRuns
    | KeptRuns
    | ClosedRows
    | ReturnsOverBreaks
    | Uncleaned
    | LooksTransposed
    | DroppedSeries
    | DroppedRows
    | NoSeriesLeft
    | InfiniteValues
    | NonpositivePrices
    | TooFewRows
)
