"""What an analysis notices or refuses, as data. ``report.notes`` words it."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from ..tables.findings import Finding as TableFinding

Fault = Literal["overflow", "constant", "duplicate", "dependent"]


class UnusableSeries(NamedTuple):
    """Series that leave C undefined or singular. Without ``spare`` the fault is gone."""

    fault: Fault
    names: list[Any]
    spare: list[Any]


class WindowTooLong(NamedTuple):
    window: int
    T: int


class NoPairs(NamedTuple):
    """Epochs were asked for, of a single series."""


class TooFewEpochs(NamedTuple):
    T: int
    length: int


class TooFewUsableEpochs(NamedTuple):
    usable: int


class SkippedEpochs(NamedTuple):
    skipped: int


class NoVarianceInEpochs(NamedTuple):
    df_used: float


class TooFewRowsForPaper(NamedTuple):
    """The paper's rotation was asked for, and C has no inverse."""

    T: int
    K: int


class Levels(NamedTuple):
    autocorrelation: float
    may_be_prices: bool


class Spike(NamedTuple):
    name: Any
    size: float  # in standard deviations
    row: str


class Spikes(NamedTuple):
    spikes: list[Spike]  # the largest first


class NotConverged(NamedTuple):
    law: str


class Censored(NamedTuple):
    amplitudes: int


Finding = (
    TableFinding
    | UnusableSeries
    | WindowTooLong
    | NoPairs
    | TooFewEpochs
    | TooFewUsableEpochs
    | SkippedEpochs
    | NoVarianceInEpochs
    | TooFewRowsForPaper
    | Levels
    | Spikes
    | NotConverged
    | Censored
)
