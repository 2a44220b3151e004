"""From text to rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from .. import limits
from ..cells.kinds import kind_of
from ..findings import refusal
from ..grid import spread
from ..messages import quoted
from ..options import ReadOptions
from ..reading import Reading
from .records import SEPARATOR, Records

_DELIMITERS = ("\t", ";", ",", "|", " ")
_BLOCK = 1 << 18  # characters that are split at a time
_SHORT = 1 << 22
_SAMPLE_LINES = 30
_SAMPLE_CHARACTERS = 300
_EXCEL_HINT = re.compile(r'"?sep=([\t;,| ])"?[\t;, ]*', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"(?![^ \t])|([^ \t]+)')
_SPACED_DATE = re.compile(r" *((?:\d\d? [A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?,?) \d{4})(?=[ \t])")
_SPACED_DATES = re.compile("\n" + _SPACED_DATE.pattern)
_SPACED_NAME = re.compile(r' +[^\d\s".+-](?!.*").*?\S \S')
_LONE_NUMBER = re.compile(r"[-+]?[\d.]+,[\d.]+(?:[eE][-+]?\d+)?")


class _NotPlainError(Exception):
    """Quotes or spaces need a look at each line."""


def split_text(text: str, reading: Reading) -> Records:
    """The rows of a text file."""
    options, budget = reading.options, reading.budget
    if budget.unpacked:  # a plain file cannot hold more lines and cells than it has bytes
        budget.cells(text.count("\n"), 0)
    first = next(_blocks(text, 0), "")
    hint = _EXCEL_HINT.fullmatch(first)
    if hint:
        text = text[len(first) :]
    delimiter = options.delimiter or (hint[1] if hint else _sniff(_some_lines(text), options))
    if budget.unpacked:
        budget.cells(0, text.count(delimiter) // (4 if delimiter == " " else 1))  # for the padding
    try:
        blocks = (_split_in_bulk(block, delimiter) for block in _blocks(text, _BLOCK))
        return Records.of("line", blocks, budget, None, delimiter)
    except _NotPlainError:
        return _split_by_line(text, delimiter, budget)


def _blocks(text: str, size: int) -> Iterator[str]:
    """Whole lines, at least `size` characters at a time, without the last line's end."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + size)
        stop = len(text) if stop < 0 else stop
        if stop - start - size > limits.LONGEST_LINE:
            fault = "a line has more than {:,} characters, which is the limit"
            raise refusal(fault + "; save the table with a line for each time", limits.LONGEST_LINE)
        yield text[start:stop]
        start = stop + 1


def _some_lines(text: str) -> list[str]:
    """All the lines of a short text. Of a long one the first, and one from each stretch."""
    if len(text) < _SHORT:
        return text.split("\n")
    others = (block.rpartition("\n")[2] for block in _blocks(text, len(text) // 200))
    return [*islice(_blocks(text, 0), 9), *others]


def _split_in_bulk(block: str, delimiter: str) -> str:
    """Lines with SEPARATOR between their cells."""
    if '"' not in block and delimiter != " ":
        return block.replace(delimiter, SEPARATOR)
    pieces = f"\n{block}\n".split('"')
    inside, outside = "".join(pieces[1::2]), '"'.join(pieces[::2])
    if delimiter == " " and (
        any(odd in outside for odd in ("  ", "\t", "\n ", " \n")) or _SPACED_DATES.search(outside)
    ):
        raise _NotPlainError
    outside = outside.replace(delimiter, SEPARATOR)
    # Each quoted cell is now one mark, which must stand alone between two ends of cells.
    ends, cells = outside.replace("\n", SEPARATOR), len(pieces) // 2
    if "\n" in inside or not cells == ends.count(f'{SEPARATOR}"') == ends.count(f'"{SEPARATOR}'):
        raise _NotPlainError
    pieces[::2] = outside.split('"')
    return "".join(pieces)[1:-1]


def _split_by_line(text: str, delimiter: str, budget: limits.Budget) -> Records:
    budget.work(text.count("\n"))
    rows: list[str] = []
    places = []
    numbered, above = enumerate(_blocks(text, 0), 1), ""
    for place, line in numbered:
        places.append(place)
        if delimiter == " ":
            if _SPACED_NAME.match(above) and (names := _aligned(above, line)):
                rows[-1] = names
            rows.append(_split_at_spaces(above := line))
        elif '"' in line:
            rows.append(_split_quoted(place, line, numbered, delimiter))
        else:
            rows.append(line.replace(delimiter, SEPARATOR))
    return Records.of("line", ["\n".join(rows)], budget, places, delimiter)


def _split_at_spaces(line: str) -> str:
    if (date := _SPACED_DATE.match(line)) and kind_of(date[1]).is_value:
        line = f'"{date[1]}"{line[date.end() :]}'
    # str.split would also break at the no-break spaces between thousands.
    if line.isascii() and '"' not in line:
        return SEPARATOR.join(line.split())
    return SEPARATOR.join(inside or bare for inside, bare in _SPACED_CELL.findall(line))


def _aligned(names: str, below: str) -> str | None:
    """Names with spaces in them, such as Lo 30, if each ends where the number below it does."""
    ends = [cell.end() for cell in _SPACED_CELL.finditer(below)]
    if len(ends) < 3 or len(names.rstrip()) != ends[-1] or not below.lstrip()[0].isdecimal():
        return None
    cells = [names[start:stop] for start, stop in pairwise([0, *ends])]
    fits = all(cell[0] == " " != cell[-1] for cell in cells[1:])
    return SEPARATOR.join(map(str.strip, cells)) if fits else None


def _split_quoted(place: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str) -> str:
    """Split one row, taking more lines from `rest` while a quoted cell is open."""
    unclosed = ValueError(f"line {place} opens a quotation mark that is not closed; remove it")

    def further_lines() -> Iterator[str]:
        for _, following in rest:
            # Rows of numbers inside a cell mean that two stray marks have swallowed them.
            if sum(kind_of(cell.strip()).is_value for cell in following.split(delimiter)) > 1:
                before = following.partition('"')[0]
                if before.count(delimiter) >= max(1, line.count(delimiter) - 1):
                    break
            yield " " + following
        raise unclosed

    reader = csv.reader(chain([line], further_lines()), delimiter=delimiter, skipinitialspace=True)
    try:
        return SEPARATOR.join(next(reader))
    except csv.Error:
        raise unclosed from None


def _sniff(lines: list[str], options: ReadOptions) -> str:
    """The delimiter that leaves the most characters inside well-formed numbers and dates."""
    filled = [line for line in lines if line.strip()]
    sample = [filled[i][:_SAMPLE_CHARACTERS].strip(" ") for i in spread(len(filled), _SAMPLE_LINES)]
    rows = [line for line in sample if any(map(str.isdigit, line))] or sample
    present = [mark for mark in _DELIMITERS if 2 * sum(mark in row for row in rows) >= len(rows)]
    if not rows or not present:
        return "," if not any("," in row for row in rows[1:]) else _one_or_two(rows, options)
    best = max(present, key=lambda mark: sum(_score(line, mark) for line in rows))
    if best == "," and all(_LONE_NUMBER.fullmatch(row) for row in rows[1:] if "," in row):
        has_two_names = any("," in line and not _LONE_NUMBER.fullmatch(line) for line in filled[:9])
        if not has_two_names:
            return _one_or_two(rows, options)
    return best


def _one_or_two(rows: list[str], options: ReadOptions) -> str:
    """Settle lines such as 1,5, which are one number or two."""
    doubtful = [row for row in rows if _LONE_NUMBER.fullmatch(row) and kind_of(row).is_value]
    if options.decimal == ",":
        return ";"
    if len(doubtful) < sum("," in row for row in rows) or not doubtful:
        return ","
    mend = "pass {delimiter:,} for two columns or {delimiter:;} for one"
    raise refusal("{} may be one number or two; " + mend, quoted(doubtful[0]))


def _score(line: str, delimiter: str) -> int:
    if delimiter == " ":
        # Spaces that only pad the cells leave the true delimiter at their ends.
        cells = [cell for cell in _split_at_spaces(line).split(SEPARATOR) if cell[-1:] != ","]
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    trimmed = (cell.strip() for cell in cells)
    return sum(len(cell) for cell in trimmed if kind_of(cell).is_value)
