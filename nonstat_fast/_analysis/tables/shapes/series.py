"""From stored columns to series of floats."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..cells.numerals import GROUPED, is_gap, is_number, parse_number, proven_decimal
from ..findings import Message, NoSeries, Refusal, Skipped, refusal
from ..grid import Column, Floats, Grid, Integers, pd, spread
from ..messages import counted, listed, named, quoted
from ..names import name_list

_SAMPLE_CELLS = 50
_LONGEST_CODE, _MOST_CODES = 40, 8  # longer words, or more of them, are remarks and no codes


def read_series(
    grid: Grid, columns: list[Column], gap: tuple[str, ...], asked: bool
) -> dict[Column, Floats]:
    """The columns that hold numbers, which all must if they were `asked` for.

    A frame's empty and infinite columns are let through, for screening to deal with.
    """
    series, reading = {}, grid.reading
    words, codes = _declared_gaps(gap)
    skipped: defaultdict[NoSeries, list[str]] = defaultdict(list)
    declared = 0
    steps: defaultdict[str, list[str]] = defaultdict(list)
    markers: set[str] = set()
    deviating = []
    unread: dict[Column, dict[str, int]] = {}  # the words among numbers, with their first rows
    for column in columns:
        taken: set[str] = set()
        if column.is_numeric:
            values: Floats | None = column.cells.astype(np.float64, copy=False)
        else:
            decimal = reading.options.decimal or _own_decimal(column) or grid.decimal
            if decimal != grid.decimal:
                deviating.append(column.name)
                taken.add(f"Read {decimal!r} as the decimal mark")
            gaps = pd.Series(column.cells, dtype=object).isin(words).to_numpy()
            declared += int(gaps.sum())
            own = replace(column, cells=np.where(gaps, "", column.cells)) if gaps.any() else column
            values, unread[column] = _from_objects(own, grid, decimal, taken, markers)
        if values is not None and codes:
            gaps = np.isin(values, codes)
            declared += int(gaps.sum())
            values = np.where(gaps, np.nan, values)
        if values is None or (not grid.labels and np.isnan(values).all()):
            if asked:
                raise refusal(
                    "{columns}: column {} is text or empty; leave it out", quoted(column.name)
                )
            if values is None or column.label:
                skipped["text" if values is None else "empty"].append(column.name)
            continue
        if not grid.labels and (infinite := np.isinf(values)).any():
            row = int(infinite.argmax())
            raise _bad_cell(grid, [column], row, f"{quoted(column.cells[row])} is not finite")
        for step in sorted(taken):
            steps[f"{step} in"].append(column.name)
        series[column] = values

    if faulty := [column for column in series if unread.get(column)]:
        text, row = next(iter(unread[faulty[0]].items()))
        hint = _gap_hint([text for column in faulty for text in unread[column]])
        raise _bad_cell(grid, faulty, row, f"{quoted(text)} is not a number", hint)
    if deviating and f"{GROUPED} in" in steps:
        fault = "the decimal mark differs in {}, so a number such as 1.234 is ambiguous"
        raise refusal(
            fault + "; save the table with one mark, or pass {drop}", named("column", deviating)
        )
    if declared:
        reading.note("Read {} of {} as gaps.", counted(declared, "cell"), listed(gap))
    if markers:
        reading.note("Read {} as missing.", listed(sorted(markers)))
    for step, names in steps.items():
        reading.note(step + " {}.", named("column", names))
    reading.findings += [Skipped(cause, tuple(names)) for cause, names in skipped.items()]
    sparse = [column for column, own in unread.items() if own and column not in series]
    if sparse and (hint := _gap_hint([text for column in sparse for text in unread[column]])):
        reading.note("Found some numbers in {}{}.", named("column", [c.name for c in sparse]), hint)
    if not series:
        lone = columns[0] if len(columns) == 1 else None
        cause = f" (column {quoted(lone.name)} starts with {quoted(lone.cells[0])})" if lone else ""
        mend = "; check {delimiter}, {decimal}, {date_column} and {drop}"
        raise refusal("no column of numbers is left to read{}" + mend, cause)
    return series


def _declared_gaps(gap: tuple[str, ...]) -> tuple[list[str], list[float]]:
    """The codes of --gap as they are spelled, and any values, also as float32 rounds them."""
    words = [code.strip() for code in gap]
    parsed = (parse_number(word, ".") or parse_number(word, ",") for word in words)
    codes = [number[0] for number in parsed if number]
    return words + [f"{word} " for word in words], codes + np.array(codes, np.float32).tolist()


def some_numbers(column: Column, rows: Integers, decimal: str) -> Floats:
    """A look at a few cells, with NaN for each that is no number."""
    if column.is_numeric:
        return column.cells[rows].astype(np.float64)
    cells = column.cells[rows].tolist() if column.cells.dtype == object else [""] * len(rows)
    parsed = (
        (cell, "") if isinstance(cell, float) else parse_number(str(cell).strip(), decimal)
        for cell in cells
    )
    return np.array([number[0] if number else np.nan for number in parsed], np.float64)


def _own_decimal(column: Column) -> str | None:
    """The mark of a column that is all text. Pasting from two sources mixes the marks."""
    filled = column.cells[~pd.isna(column.cells)]
    if pd.api.types.infer_dtype(filled) != "string":
        return None
    return proven_decimal([filled[i].strip()] for i in spread(len(filled), _SAMPLE_CELLS))


def _from_objects(
    column: Column, grid: Grid, decimal: str, steps: set[str], markers: set[str]
) -> tuple[Floats | None, dict[str, int]]:
    """The values, or None if they are mostly text; and the first row of each word among numbers."""
    if column.cells.dtype != object:
        return None, {}
    # Each distinct cell is read once, at its first row.
    try:
        codes, distinct = pd.factorize(column.cells)
    except TypeError:  # lists, which a frame or Parquet may hold
        return None, {}
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    values = np.full(len(distinct) + 1, np.nan)  # the last stands for the empty cells
    unread = []
    for code, (row, cell) in enumerate(zip(firsts.tolist(), distinct, strict=True)):
        if isinstance(cell, float):
            values[code] = cell
            continue
        text = str(cell).strip()
        if number := parse_number(text, decimal):
            values[code], step = number
            steps.add(step)
        elif is_gap(text):
            markers.add(text)
        elif is_number(text):
            fault = f"{quoted(text)} does not have the decimal mark {decimal!r}"
            raise _bad_cell(grid, [column], row, fault, Message("; check {decimal}", ()))
        else:
            unread.append(code)
    steps.discard("")
    markers.discard("")
    values = values[codes]
    numbers = np.count_nonzero(~np.isnan(values))
    words = {str(distinct[code]).strip(): int(firsts[code]) for code in unread if numbers}
    return None if np.isin(codes, unread).sum() > numbers else values, words


def _gap_hint(words: list[str]) -> Message | str:
    codes = list(dict.fromkeys(words))
    if len(codes) > _MOST_CODES or any(
        len(c) > _LONGEST_CODE or not c.isprintable() for c in codes
    ):
        return ""
    return Message("; if such words mark gaps, pass {gap:{}}", ("\n".join(codes),))


def _bad_cell(
    grid: Grid, columns: list[Column], row: int, fault: str, hint: Message | str = ""
) -> Refusal:
    """The cell lies in the first of the `columns`, and the others have faults like it."""
    names = [column.name for column in columns]
    template = "{}, column {}: {}{}; fix or empty the cell, or leave the column out with {drop:{}}"
    return refusal(template, grid.where(row), quoted(names[0]), fault, hint, name_list(names))
