"""From an xlsx or xls workbook to rows of cells."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import timedelta
from functools import partial
from itertools import islice
from typing import Any

from ..cells.kinds import Kind, kind_of
from ..findings import refusal
from ..messages import listed, quoted, unpacking
from ..names import by_name_or_place
from ..reading import Reading
from .records import SEPARATOR, Records

_PREVIEW_ROWS = 200
_FEWEST_NUMBERS = 4  # in a sheet that holds a table
_MOST_ROWS = 1 << 20  # that Excel has
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)  # the format of a duration, as [h]:mm
_DAY = timedelta(days=1)

Sheets = dict[str, tuple[bool, Callable[[], Iterable[Any]]]]  # whether it is visible, and its rows


def read_xlsx(data: bytes, reading: Reading) -> Records:
    import openpyxl

    with unpacking("an xlsx workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets: Sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # many programs declare a wrong size
            rows = partial(sheet.iter_rows, values_only=True)
            sheets[str(sheet.title)] = sheet.sheet_state == "visible", rows
        with closing(book):
            return _chosen(sheets, reading)


def read_xls(data: bytes, reading: Reading) -> Records:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            if cell.xf_index in durations:
                return timedelta(milliseconds=round(cell.value * 86_400_000))
            when = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return when if cell.value >= 1 else when.time()
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return int(cell.value) if cell.value % 1 == 0 and cell.value < 2**53 else cell.value
        words = {xlrd.XL_CELL_ERROR: "#N/A", xlrd.XL_CELL_BOOLEAN: bool(cell.value)}
        return words.get(cell.ctype, cell.value)

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return (list(map(value, row)) for row in sheet.get_rows())

    with unpacking("an xls workbook without a password"):
        # xlrd would follow a ring of small sectors for ever.
        store = xlrd.compdoc.CompDoc(data, io.StringIO())
        links = [at for at in store.SSAT if at >= 0]
        small = range(1, store.min_size_std_stream)
        links += [s.first_SID for s in store.dirlist if s.etype == 2 and s.tot_size in small]
        if len(set(links)) < len(links):
            raise ValueError("its sectors form a ring")
        options = {"file_contents": data, "on_demand": True, "ragged_rows": True}
        book = xlrd.open_workbook(None, io.StringIO(), **options)
        elapsed = {
            key for key, own in book.format_map.items() if _ELAPSED.search(own.format_str or "")
        }
        durations = {style.xf_index for style in book.xf_list if style.format_key in elapsed}
        if durations:  # Only a cell's style tells a duration from a day in 1900.
            book = xlrd.open_workbook(None, io.StringIO(), formatting_info=True, **options)
        # Opening a sheet reads all its cells, of which a few bytes can make 256 for each row.
        sheets: Sheets = {}
        for sheet in map(book.sheet_by_index, range(book.nsheets)):
            reading.budget.cells(sheet.nrows, sum(map(sheet.row_len, range(sheet.nrows))))
            sheets[sheet.name] = not sheet.visibility, partial(rows, sheet)
        return _chosen(sheets, reading)


def _chosen(sheets: Sheets, reading: Reading) -> Records:
    """The sheet that --sheet names, or else the visible one that holds numbers."""
    if not sheets:
        raise refusal("the workbook has no sheet of cells; save the data again")
    if (name := reading.options.sheet) is not None:
        name = by_name_or_place(name, list(sheets), "sheet")
    else:
        tables = [
            own for own, (seen, rows) in sheets.items() if seen and _holds_table(rows(), reading)
        ]
        if len(tables) > 1:
            template = "sheets {} all hold numbers; choose one, as in {sheet:{}}"
            raise refusal(template, listed(tables), tables[0])
        name = (tables or list(sheets))[0]
        if len(sheets) > 1:
            reading.note("Read sheet {}; for another, pass {sheet}.", quoted(name))
    lines = list(_lines(sheets[name][1](), reading))
    # A sheet does not store empty cells, so a short row is not a damaged one.
    width = max((row.count(SEPARATOR) for row in lines), default=0)
    margin = min((len(row) - len(row.lstrip(SEPARATOR)) for row in lines if row), default=0)
    reading.budget.table(len(lines) - lines.count(""), width - margin + 1)
    padded = [row and row[margin:] + SEPARATOR * (width - row.count(SEPARATOR)) for row in lines]
    return Records.of("row", ["\n".join(padded)], reading.budget)


def _holds_table(rows: Iterable[Any], reading: Reading) -> bool:
    lines = islice(_lines(rows, reading), _PREVIEW_ROWS)
    cells = (cell for line in lines for cell in line.split(SEPARATOR) if cell)
    numbers = (cell for cell in cells if kind_of(cell) is Kind.NUMBER)
    return len(list(islice(numbers, _FEWEST_NUMBERS))) == _FEWEST_NUMBERS


def _lines(rows: Iterable[Any], reading: Reading) -> Iterator[str]:
    """Every value is spelled so that it reads back exactly."""

    def spell(cell: object) -> str:
        if isinstance(cell, float):
            return repr(cell).replace(".", reading.options.decimal or ".")
        text = "24:00:00" if cell == _DAY else str(cell)
        reading.budget.spend(len(text))  # many cells may share one long text
        return " ".join(text.split())

    for count, row in enumerate(rows):
        if count == _MOST_ROWS:
            raise refusal("the sheet has a row beyond Excel's last; save the table again")
        reading.budget.cells(1, len(row))
        cells = ["" if cell is None else spell(cell) for cell in row]
        yield SEPARATOR.join(cells).rstrip(SEPARATOR)
