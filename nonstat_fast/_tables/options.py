"""The reader's options and their command-line flags. Importing this does not load pandas."""

from __future__ import annotations

import argparse
import csv
from dataclasses import dataclass, fields
from typing import Any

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

    @classmethod
    def from_arguments(cls, namespace: argparse.Namespace) -> ReadOptions:
        """Collect the flags that `add_arguments` declared."""
        given: dict[str, Any] = {f.name: getattr(namespace, f.name, None) for f in fields(cls)}
        given["gap"] = tuple(namespace.gap)
        return cls(**given)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the reader's flags to `parser`, as a group of their own."""
    add = parser.add_argument_group("reading the file").add_argument
    add("--columns", type=_names, default=(), metavar="A,B", help="read only these series")
    add("--drop", type=_names, default=(), metavar="A,B", help="leave these columns out")
    add(
        "--date-column",
        type=_names,
        default=(),
        metavar="NAME",
        help="the column of dates, or several (Date,Time or Year,Month,Day), or none",
    )
    add("--date-order", choices=DATE_ORDERS, help="how to read a date such as 01/02/03")
    add("--header", type=int, metavar="LINE", help="the line of the column names; 0 for none")
    add("--delimiter", type=delimiter_of, metavar="MARK", help="one character, or tab, or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: '.' or ','")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="the workbook's sheet, by name or by position from 1")
    add("--table", metavar="NAME", help="one of several tables in a file, by position or by name")
    add("--field", metavar="NAME", help="each instrument's series: open, volume, or any column")
    add(
        "--gap",
        action="append",
        default=[],
        metavar="CODE",
        help="a number or word that marks a gap; may be repeated",
    )
    add(
        "--as-is",
        dest="clean",
        action="store_false",
        help="make no guesses about columns, time and values",
    )


def split_names(text: str) -> tuple[str, ...]:
    """Split a list at its commas. A name that holds a comma goes in double quotes."""
    cells = next(csv.reader([" ".join(text.split())], skipinitialspace=True))
    return tuple(cell.strip() for cell in cells if cell.strip())


def _names(text: str) -> tuple[str, ...]:
    if not (names := split_names(text)):
        raise argparse.ArgumentTypeError("expected one or more column names")
    return names


def delimiter_of(text: str) -> str:
    return _NAMED_DELIMITERS.get(text.lower(), text)
