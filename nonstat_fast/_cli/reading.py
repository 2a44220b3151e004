"""The reader's options as flags."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import Any

from .._analysis.tables.options import DATE_ORDERS, ReadOptions, delimiter_of, split_names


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


def _names(text: str) -> tuple[str, ...]:
    if not (names := split_names(text)):
        raise argparse.ArgumentTypeError("expected one or more column names")
    return names


def read_options(namespace: argparse.Namespace) -> ReadOptions:
    """Collect the flags that `add_arguments` declared."""
    given: dict[str, Any] = {f.name: getattr(namespace, f.name, None) for f in fields(ReadOptions)}
    given["gap"] = tuple(namespace.gap)
    return ReadOptions(**given)
