"""From an xlsx workbook to rows of cells."""

from __future__ import annotations

import io
from contextlib import closing
from itertools import islice
from typing import Any

from ..cells.kinds import Kind, kind_of
from ..messages import listed, quoted, unpacking
from ..options import ReadOptions
from .records import SEPARATOR, Records

_KIND = "an xlsx workbook"
_PREVIEW_ROWS = 200
_FEWEST_NUMBERS = 4


def read_sheet(data: bytes, options: ReadOptions, notices: list[str]) -> Records:
    """The chosen sheet, with every value spelled so that it reads back exactly."""
    import openpyxl

    with unpacking(_KIND):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    with closing(book):
        with unpacking(_KIND):
            sheets = {str(sheet.title): sheet for sheet in book.worksheets}
            for sheet in sheets.values():
                sheet.reset_dimensions()  # many programs declare a wrong size
            tables = [name for name, sheet in sheets.items() if _holds_table(sheet)]
        name = _choose(list(sheets), tables, options.sheet)
        if len(sheets) > 1 and options.sheet is None:
            notices.append(f"Read sheet {quoted(name)}; for another, pass --sheet.")
        with unpacking(_KIND):
            return _records(sheets[name], options.decimal or ".")


def _holds_table(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), _PREVIEW_ROWS)
    numbers = (cell for row in rows for cell in row if kind_of(_spell(cell, ".")) is Kind.NUMBER)
    enough = len(list(islice(numbers, _FEWEST_NUMBERS))) == _FEWEST_NUMBERS
    return enough and sheet.sheet_state == "visible"


def _choose(names: list[str], tables: list[str], wanted: str | None) -> str:
    if not names:
        raise ValueError("the workbook has no sheet of cells; save the data again")
    if wanted is None:
        if len(tables) > 1:
            raise ValueError(f"sheets {listed(tables)} all hold numbers; choose one with --sheet")
        return (tables or names)[0]
    by_key = {str(position): name for position, name in enumerate(names, 1)}
    by_key |= {name.casefold(): name for name in names}
    if wanted.casefold() not in by_key:
        raise ValueError(f"--sheet: no sheet is called {quoted(wanted)}; there are {listed(names)}")
    return by_key[wanted.casefold()]


def _records(sheet: Any, decimal: str) -> Records:
    cells = sheet.iter_rows(values_only=True)
    rows = [SEPARATOR.join(_spell(c, decimal) for c in row).rstrip(SEPARATOR) for row in cells]
    # A sheet does not store empty cells, so a short row is not a damaged one.
    width = max((row.count(SEPARATOR) for row in rows), default=0)
    margin = min((len(row) - len(row.lstrip(SEPARATOR)) for row in rows if row), default=0)
    padded = [row and row[margin:] + SEPARATOR * (width - row.count(SEPARATOR)) for row in rows]
    return Records.of("row", ["\n".join(padded)])


def _spell(cell: object, decimal: str) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    return " ".join(str(cell).split())
