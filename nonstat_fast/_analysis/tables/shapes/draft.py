"""One table on its way from a grid to series. The guesses about columns work on it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..findings import Finding, NoSeries, Skipped
from ..grid import Column, Floats, Grid, Integers
from ..options import ReadOptions
from .series import some_numbers
from .times import TimeAxis


@dataclass
class Key:
    """The columns that name the series of a long table, and each row's series."""

    columns: list[Column]
    codes: Integers  # -1 where the name is missing
    names: list[tuple[str, ...]]


@dataclass
class Draft:
    grid: Grid
    title: str
    columns: list[Column]  # those that may still be series
    asked: list[Column] = field(default_factory=list)  # by --columns
    axis: TimeAxis | None = None
    key: Key | None = None
    rows: Integers = field(default_factory=lambda: np.zeros(0, np.int64))  # of one series, in order

    @property
    def options(self) -> ReadOptions:
        return self.grid.reading.options

    @property
    def with_index(self) -> list[Column]:
        return (self.grid.labels.levels if self.grid.labels else []) + self.columns

    def numbers(self, column: Column, places: Any = slice(None)) -> Floats:
        """At these places among the `rows`, with NaN for each cell that is no number."""
        return some_numbers(column, self.rows[places], self.grid.decimal)

    def remove(self, columns: list[Column]) -> None:
        gone = set(columns)
        self.columns = [column for column in self.columns if column not in gone]

    def skip(self, cause: NoSeries, columns: list[Column]) -> list[Finding]:
        self.remove(columns)
        return [Skipped(cause, tuple(column.name for column in columns))] if columns else []


@dataclass
class Part:
    """The series of one table."""

    title: str
    frame: Any
    timed: bool  # the index holds dates or plain times
    asked: bool = False  # --columns chose among its columns
    pivoted: bool = False
