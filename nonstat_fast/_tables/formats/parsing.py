"""From rows of cells to columns, with pandas' C parser doing the bulk."""

from __future__ import annotations

import csv
import io
import re
import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..cells.numerals import is_gap, presumed_decimal, proven_decimal
from ..grid import SEPARATOR, Grid, Records, spread
from ..messages import listed
from ..names import name_columns
from ..options import ReadOptions
from .layout import cut_to_table

_SAMPLE_ROWS = 12
_LONG_NUMBER = re.compile(r"\d[\d.,]{16}|\d[eE][-+]?\d\d")


def parse_records(
    records: Records, options: ReadOptions, usual_decimal: str | None, notices: list[str]
) -> Grid:
    """Find the table in `records` and parse it. Empties `records` to save memory.

    `usual_decimal` is the mark that the format implies where no cell proves one.
    """
    labels = cut_to_table(records, options.header, notices)
    sample = [records.cells(i) for i in spread(len(records.rows), _SAMPLE_ROWS)]
    decimal = options.decimal or proven_decimal(sample) or _decimal(records, usual_decimal, notices)
    if decimal == "," and not options.decimal:
        notices.append("Read the comma as the decimal mark.")

    # A marker that the sample misses leaves its column as text, which is read cell by cell.
    cells = {cell for row in sample for cell in row}
    markers = sorted(cell for cell in cells if cell and is_gap(cell))
    if markers:
        notices.append(f"Read {listed(markers)} as missing.")
    needs_care = not _parser_rounds_correctly() and _LONG_NUMBER.search(" ".join(cells))
    precision: dict[str, Any] = {"float_precision": "round_trip"} if needs_care else {}

    body = io.BytesIO()
    records.rows.reverse()
    while records.rows:
        body.write(records.rows.pop().encode(errors="replace") + b"\n")
    body.seek(0)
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
            na_values=["", *markers],
            **precision,
        )
    arrays = [series.to_numpy() for _, series in frame.items()]
    places = np.array(records.places, dtype=np.int64)
    return Grid(name_columns(labels, arrays, notices), places, records.unit, decimal)


@cache
def _parser_rounds_correctly() -> bool:
    """Older pandas drops digits of long numbers, unless asked for its slower parser."""
    number = "0.00012345678901234567"
    return bool(pd.read_csv(io.StringIO(number), header=None).iloc[0, 0] == float(number))


def _decimal(records: Records, usual: str | None, notices: list[str]) -> str:
    """Search the whole table for the decimal mark, where a sample did not show it."""
    if not any("," in row for row in records.rows) and (
        usual or not any("." in row for row in records.rows)
    ):
        return "."
    indices = range(len(records.rows))
    return proven_decimal(map(records.cells, indices)) or presumed_decimal(
        ((records.where(i), records.cells(i)) for i in indices), notices
    )
