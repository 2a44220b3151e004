"""What the reader guesses, leaves out or refuses, as data. ``report.table_notes`` words it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Names = tuple[Any, ...]
Meaning = Literal["digits", "unix", "serials", "datenums", "time", "time of day"]
NoSeries = Literal["row numbers", "times", "labels", "constant", "text", "empty", "other values"]


@dataclass(frozen=True)
class Message:
    """A parser's sentence, as a template of ``str.format``.

    ``{}`` takes a fact. ``{sheet}`` names an option, and ``{table:2}`` gives it a value too: as a
    flag or as a keyword, whichever the user needs.
    """

    template: str
    facts: Names


class Refusal(ValueError):
    """Raised with the finding that stops the work, for the caller to word."""

    def __init__(self, finding: Any) -> None:
        super().__init__(finding)
        self.finding = finding


def refusal(template: str, *facts: Any) -> Refusal:
    return Refusal(Message(template, facts))


class TookTime(NamedTuple):
    name: str
    meaning: Meaning


class Trials(NamedTuple):
    clock: str
    key: str


class RepeatedHour(NamedTuple):
    first_day: str


class Skipped(NamedTuple):
    cause: NoSeries
    names: Names


class KeptLabels(NamedTuple):
    names: Names


class KeptClocks(NamedTuple):
    names: list[Any]


class TookField(NamedTuple):
    role: str
    taken: Names  # a column for each instrument
    skipped: Names
    another: str


class KeptFields(NamedTuple):
    names: Names
    role: str


class Chained(NamedTuple):
    files: int
    tables: int


class SharedDays(NamedTuple):
    unit: str
    before: int
    after: int


class Codes(NamedTuple):
    code: float
    cells: int
    names: list[Any]
    kept: bool


class FilledRows(NamedTuple):
    rows: int
    first_row: str
    kept: bool


class StaleRuns(NamedTuple):
    cells: int
    names: list[Any]
    kept: bool


class RestingSeries(NamedTuple):
    rows: int
    names: list[Any]


class LeftOutRows(NamedTuple):
    cause: Literal["listings", "closures", "holidays"]
    rows: int
    first_row: str


class SharedGaps(NamedTuple):
    names: list[Any]


class ReturnsOverBreaks(NamedTuple):
    lost: int


class Uncleaned(NamedTuple):
    """What a streamed table shows of the things that the guesses would look into."""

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


class BadValues(NamedTuple):
    fault: Literal["infinite", "not positive"]
    names: list[Any]
    first_row: str


class TooFewRows(NamedTuple):
    T: int
    K: int
    lost: int


Finding = Message | tuple[Any, ...]  # each of the classes above is one
