"""From stored columns to series of floats."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from ..cells.numerals import GROUPED, is_gap, is_number, parse_number, proven_decimal
from ..grid import Column, Floats, Grid, spread
from ..messages import listed, named, quoted
from ..options import ReadOptions

# Data providers write these for a gap, but each could be a true value.
_SENTINELS = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_SAMPLE_CELLS = 50


def read_series(
    grid: Grid, columns: list[Column], options: ReadOptions, notices: list[str]
) -> dict[str, Floats]:
    """The columns that hold numbers, by name. One that `--columns` names must."""
    series = {}
    steps: defaultdict[str, list[str]] = defaultdict(list)
    markers: set[str] = set()
    deviating = []
    for column in columns:
        taken: set[str] = set()
        if column.is_numeric:
            with np.errstate(all="ignore"):
                values: Floats | None = column.cells.astype(np.float64, copy=False)
        else:
            decimal = options.decimal or _own_decimal(column) or grid.decimal
            if decimal != grid.decimal:
                deviating.append(column.name)
                taken.add(f"Read {decimal!r} as the decimal mark")
            values = _from_objects(column, grid, decimal, taken, markers)
        if values is None or np.isnan(values).all():
            if options.columns:
                raise ValueError(f"--columns: column {quoted(column.name)} is text or empty")
            if values is None or column.label:
                steps["Skipped the " + ("text" if values is None else "empty")].append(column.name)
            continue
        if (infinite := np.isinf(values)).any():
            row = int(infinite.argmax())
            raise _bad_cell(grid, column, row, f"{quoted(column.cells[row])} is not finite")
        for step in sorted(taken):
            steps[f"{step} in"].append(column.name)
        series[column.name] = values

    if deviating and f"{GROUPED} in" in steps:
        raise ValueError(
            f"the decimal mark differs in {named('column', deviating)}, so a number such as 1.234 "
            "is ambiguous; save the table with one mark, or pass --drop"
        )
    if markers:
        notices.append(f"Read {listed(sorted(markers))} as missing.")
    notices.extend(f"{step} {named('column', names)}." for step, names in steps.items())
    if not series:
        raise ValueError(
            "no column of numbers is left to read; "
            "check --delimiter, --decimal, --date-column and --drop"
        )
    _note_sentinels(series, notices)
    return series


def _own_decimal(column: Column) -> str | None:
    """The mark of a column that is all text. Pasting from two sources mixes the marks."""
    filled = column.cells[~pd.isna(column.cells)]
    if not all(isinstance(cell, str) for cell in filled):
        return None
    return proven_decimal([filled[i].strip()] for i in spread(len(filled), _SAMPLE_CELLS))


def _from_objects(
    column: Column, grid: Grid, decimal: str, steps: set[str], markers: set[str]
) -> Floats | None:
    """Read a column cell by cell, or return None if it is mostly text."""
    if column.cells.dtype != object:
        return None
    values = np.full(len(column.cells), np.nan)
    unread = []
    filled = np.flatnonzero(~pd.isna(column.cells))
    for row, cell in zip(filled.tolist(), column.cells[filled], strict=True):
        if isinstance(cell, float):
            values[row] = cell
            continue
        text = str(cell).strip()
        if number := parse_number(text, decimal):
            values[row], step = number
            steps.add(step)
        elif is_gap(text):
            markers.add(text)
        elif is_number(text):
            raise ValueError(
                f"{grid.where(row)}, column {quoted(column.name)}: {quoted(text)} does not have "
                f"the decimal mark {decimal!r}; mend it, or pass --decimal or --drop"
            )
        else:
            unread.append(row)
    steps.discard("")
    markers.discard("")
    if len(unread) > np.count_nonzero(~np.isnan(values)):
        return None
    if unread:
        row = unread[0]
        raise _bad_cell(grid, column, row, f"{quoted(column.cells[row])} is not a number")
    return values


def _bad_cell(grid: Grid, column: Column, row: int, fault: str) -> ValueError:
    return ValueError(
        f"{grid.where(row)}, column {quoted(column.name)}: {fault}; "
        "mend or empty the cell, or leave the column out with --drop"
    )


def _note_sentinels(series: dict[str, Floats], notices: list[str]) -> None:
    found: defaultdict[float, list[str]] = defaultdict(list)
    for name, values in series.items():
        if (lowest := float(np.fmin.reduce(values))) in _SENTINELS:
            found[lowest].append(name)
    for value, names in found.items():
        notices.append(
            f"Kept {value:g} as a number in {named('column', names)}; "
            "if it marks a gap, empty those cells."
        )
