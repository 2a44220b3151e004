"""The reader's options. Importing this does not load pandas."""

from __future__ import annotations

import csv
from dataclasses import dataclass

from .findings import refusal

DATE_ORDERS = ("dmy", "mdy", "ymd")
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """What to read, and how. Whatever is left at its default is detected."""

    columns: tuple[str, ...] = ()
    drop: tuple[str, ...] = ()
    date_column: tuple[str, ...] = ()  # ("none",) reads no dates
    date_order: str | None = None
    header: int | None = None  # the line of the names, from 1; 0 if there is none
    delimiter: str | None = None  # " " stands for any run of spaces and tabs
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    table: str | None = None
    field: str | None = None
    gap: tuple[str, ...] = ()
    clean: bool = True  # False turns off the guesses about columns, time and values
    prices: bool | None = None  # whether returns are to be taken, if that is known

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise refusal("{date_order} is dmy, mdy or ymd, not {!r}", self.date_order)
        if self.decimal not in (None, ".", ","):
            raise refusal("{decimal} is '.' or ',', not {!r}", self.decimal)
        if self.header is not None and self.header < 0:
            raise refusal("{header} is a line number, or 0 for no header, not {}", self.header)
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0'):
            raise refusal("{delimiter} is one punctuation mark, tab or space, not {!r}", mark)

    @property
    def undated(self) -> bool:
        return [name.lower() for name in self.date_column] == ["none"]


def split_names(text: str) -> tuple[str, ...]:
    """Split a list at its commas. A name that holds a comma goes in double quotes."""
    cells = next(csv.reader([" ".join(text.split())], skipinitialspace=True))
    return tuple(cell.strip() for cell in cells if cell.strip())


def delimiter_of(text: str) -> str:
    return _NAMED_DELIMITERS.get(text.lower(), text)
