"""From rows of cells to columns, with pandas' C parser doing the bulk."""

from __future__ import annotations

import csv
import io
import re
import warnings
from functools import cache
from typing import Any

from .. import limits
from ..cells.kinds import Kind, kind_of
from ..cells.numerals import is_gap, presumed_decimal, proven_decimal
from ..grid import Grid, name_columns, pd, spread
from ..messages import listed
from ..reading import Reading
from .arrays import column_cells
from .layout import cut_to_table
from .records import SEPARATOR, Records
from .stacked import keep_one_table

_SAMPLE_ROWS = 12
_MANY_ROWS = 1 << 16
_CODE_NAME = re.compile("ticker|symbol|code|gvkey|stkcd|代码|コード|코드", re.IGNORECASE)
_LONG_NUMBER = re.compile(r"\d[\d.,]{16}|\d[eE][-+]?\d\d")


def parse_records(records: Records, reading: Reading) -> Grid:
    """Find the table in `records` and parse it. Empties `records` to save memory."""
    if not len(records):
        raise ValueError("the file is empty; save or export it again")
    limits.check_columns(width := int(records.widths.max()))
    reading.budget.work(limits.COLUMN_STEPS * width)
    options = reading.options
    keep_one_table(records, reading)
    labels, levels = cut_to_table(records, reading)
    sample = [records.cells(i) for i in spread(len(records), _SAMPLE_ROWS)]
    decimal = options.decimal or proven_decimal(sample) or _decimal(records, reading)
    if decimal == "," and not options.decimal:
        reading.note("Read the comma as the decimal mark.")

    # Among words, NA is a ticker. Elsewhere, a marker that the sample misses leaves its column as
    # text, which is read cell by cell.
    kinds = [set(map(kind_of, set(cells) - {*options.gap})) for cells in zip(*sample, strict=True)]
    # Each column of dates may start a table of its own.
    reading.budget.work(limits.TABLE_STEPS * sum(Kind.DATE in found for found in kinds))
    words = {i for i, found in enumerate(kinds) if found - {Kind.GAP} == {Kind.TEXT}}
    words |= {i for i, label in enumerate(labels) if _is_padded_code(label, sample, i)}
    cells = {cell for row in sample for i, cell in enumerate(row) if i not in words}
    markers = sorted(cell for cell in cells if cell and is_gap(cell))
    if markers:
        reading.note("Read {} as missing.", listed(markers))
    needs_care = not _parser_rounds_correctly() and _LONG_NUMBER.search(" ".join(cells))
    precision: dict[str, Any] = {"float_precision": "round_trip"} if needs_care else {}

    # As objects, equal cells share one string. Naming any type costs pandas time for each column.
    objects = {i: object for i, found in enumerate(kinds) if i in words or Kind.DATE in found}

    body, records.text = io.BytesIO(records.text), b""
    with body, warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame = pd.read_csv(
            body,
            sep=SEPARATOR,
            header=None,
            quoting=csv.QUOTE_NONE,
            skipinitialspace=True,
            skip_blank_lines=False,
            decimal=decimal,
            keep_default_na=False,
            na_values={i: [""] if i in words else ["", *markers] for i in range(len(kinds))},
            dtype=objects if len(records.places) > _MANY_ROWS or words else None,
            **precision,
        )
    arrays = column_cells(frame, pd.Series.to_numpy)
    text_columns = sum(cells.dtype == object for cells in arrays)
    reading.budget.work(text_columns * min(len(frame), limits.TEXT_COLUMN_STEPS))
    columns = name_columns(labels, arrays, reading, levels)
    return Grid(reading, columns, records.places, records.unit, decimal)


def _is_padded_code(label: str, sample: list[list[str]], position: int) -> bool:
    """Whether a column holds tickers such as 000001, whose zeros must stay."""
    cells = [row[position] for row in sample] if _CODE_NAME.search(label) else []
    return all(map(str.isdecimal, cells)) and any(len(c) > 2 and c[0] == "0" for c in cells)


@cache
def _parser_rounds_correctly() -> bool:
    """Older pandas drops digits of long numbers, unless asked for its slower parser."""
    number = "0.00012345678901234567"
    return bool(pd.read_csv(io.StringIO(number), header=None).iloc[0, 0] == float(number))


def _decimal(records: Records, reading: Reading) -> str:
    """Search the whole table for the decimal mark, where a sample did not show it."""
    usual = records.delimiter in (None, ",")  # a sheet or a CSV file implies the point
    if b"," not in records.text and (usual or b"." not in records.text):
        return "."
    indices = range(len(records))
    return proven_decimal(map(records.cells, indices)) or presumed_decimal(
        ((records.where(i), records.cells(i)) for i in indices), reading
    )
