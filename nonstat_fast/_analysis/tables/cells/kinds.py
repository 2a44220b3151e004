"""What a cell of text looks like, before its column is known."""

from __future__ import annotations

from enum import Enum, auto

from .date_text import parse_clock, parse_date
from .numerals import is_gap, is_number


class Kind(Enum):
    GAP = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()

    @property
    def is_value(self) -> bool:
        return self not in (Kind.GAP, Kind.TEXT)


def kind_of(cell: str) -> Kind:
    """The kind of a trimmed cell. Digits alone, such as 20240131, are a number."""
    if cell.removeprefix("-").replace(".", "", 1).isdecimal():
        return Kind.NUMBER
    if is_gap(cell):
        return Kind.GAP
    if cell.isalpha() and not cell.lower().startswith("inf"):
        return Kind.TEXT
    if is_number(cell):
        return Kind.NUMBER
    if parse_date(cell):
        return Kind.DATE
    return Kind.CLOCK if parse_clock(cell) else Kind.TEXT
