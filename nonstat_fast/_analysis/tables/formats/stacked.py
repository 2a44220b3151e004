"""Files that hold several tables, one below the other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..cells.date_text import parse_date
from ..cells.kinds import Kind, kind_of
from ..findings import refusal
from ..messages import listed, named, quoted
from ..reading import Reading
from .records import SEPARATOR, Records

_CELLS = 12  # of a row, which are enough to tell data from names
_FEWEST_ROWS = 2
# A shorter table above a longer one holds the details of an export. It is too short to analyse.
_USEFUL_ROWS = 20
_LONGEST_HEADING = 50  # rows between one table and the next


class _Table(NamedTuple):
    top: int  # its first row, title included
    start: int  # its first row of data
    title: str


def keep_one_table(records: Records, reading: Reading) -> None:
    """Leave in `records` the table that --table names, or else the first."""
    options, (tables, repeats) = reading.options, _find_tables(records)
    stops = [table.top for table in tables[1:]] + [len(records)]
    titles = [f"{i} {quoted(t.title)}" if t.title else str(i) for i, t in enumerate(tables, 1)]
    if options.table is not None:
        chosen = _named(tables, titles, options.table)
    elif options.header:
        chosen = max(0, sum(records.places[t.top] <= options.header for t in tables[1:]))
    else:
        useful = (i for i, table in enumerate(tables) if stops[i] - table.start >= _USEFUL_ROWS)
        chosen = next(useful, 0)
    if len(tables) == 1 and not repeats:
        return
    kept = np.zeros(len(records), bool)
    kept[tables[chosen].top : stops[chosen]] = True
    if places := [int(records.places[row]) for row in repeats if kept[row]]:
        reading.note("Skipped {}, repeating the header.", named(records.unit, places))
    kept[repeats] = False
    records.keep(kept)
    if len(tables) > 1 and options.table is None:
        others = listed(titles[:chosen] + titles[chosen + 1 :], 20, quote=False)
        template = "Read table {} of the {} in the file, and not {}; for another, pass {table:{}}."
        reading.note(template, titles[chosen], len(tables), others, 1 if chosen else 2)


def _named(tables: list[_Table], titles: list[str], wanted: str) -> int:
    if wanted in map(str, range(1, len(tables) + 1)):
        return int(wanted) - 1
    key = " ".join(wanted.casefold().split())
    whole = [i for i, table in enumerate(tables) if key == table.title.casefold()]
    found = whole or [i for i, table in enumerate(tables) if key in table.title.casefold()]
    if len(found) != 1 or key.isdecimal():
        template = "{table}: {} does not name one table; pass the number of one of {}"
        raise refusal(template, quoted(wanted), listed(titles, 20, quote=False))
    return found[0]


def _find_tables(records: Records) -> tuple[list[_Table], list[int]]:
    """At least one table, and the rows that only repeat a header, as joined files leave them."""
    count = len(records)
    after_gap = np.diff(records.places, prepend=0) > 1
    numeric = np.isin(records.initials().view(np.uint8), list(b"0123456789+-."))
    # Only a row that stands out from the one above can end a table.
    differs = (np.diff(records.widths, prepend=0) != 0) | (numeric != np.roll(numeric, 1))
    tables: list[_Table] = []
    repeats: list[int] = []
    start = 0
    for top in np.flatnonzero(after_gap | differs).tolist():
        if top < start or _is_data(records, top) or (tables and records.row(top)[0] == "#"):
            continue
        start = next((row for row in range(top, count) if _is_data(records, row)), count)
        if start == count:
            break
        if not tables and top and all(_is_data(records, row) for row in range(top)):
            tables.append(_Table(0, 0, ""))
        lone_row = tables and start == top + 1 and not after_gap[top]
        if lone_row and not _starts_again(records, tables[-1].start, start):
            if records.row(top) == records.row(tables[-1].start - 1):
                repeats.append(top)
            continue  # any other lone row of words is damage, which the caller reports
        body = range(start, start + _FEWEST_ROWS)
        if body[-1] < count and all(_is_data(records, row) for row in body):
            heading = range(max(top, start - _LONGEST_HEADING), start)
            words = {row: [cell for cell in records.cells(row) if cell] for row in heading}
            width = sum(map(bool, records.cells(start)))
            has_names = any(len(cells) >= max(2, width - 1) for cells in words.values())
            if width == 2 and heading and records.row(start - 1).lstrip(" ")[0] == SEPARATOR:
                has_names = bool(words.pop(start - 1))  # one name, and none above the dates
            if not tables or has_names or _starts_again(records, tables[-1].start, start):
                lone = [cells[0] for row, cells in words.items() if len(cells) == 1]
                if records.delimiter == " ":  # a title is split into its words
                    lone = [" ".join(words[row]) for row in heading[:-1]]
                tables.append(_Table(top if tables else 0, start, lone[-1] if lone else ""))
    return tables or [_Table(0, 0, "")], repeats


def _starts_again(records: Records, first: int, row: int) -> bool:
    """Whether a row has the date of the `first` with other numbers, and no ticker to explain it."""
    old, new = records.cells(first), records.cells(row)
    dated = parse_date(new[0]) is not None and old[0] == new[0]
    return dated and old != new and Kind.TEXT not in map(kind_of, new[:_CELLS])


def _is_data(records: Records, row: int) -> bool:
    cells = records.row(row).split(SEPARATOR, _CELLS)[:_CELLS]
    kinds = [kind_of(cell.strip()) for cell in cells]
    values, words = sum(kind.is_value for kind in kinds), kinds.count(Kind.TEXT)
    if kinds[0] is Kind.DATE:
        return True
    if not kinds[0].is_value and all(cell.strip().isdecimal() for cell in cells[1:]):
        return False  # names that are numbers
    return values >= max(words, 1 if kinds[0].is_value else 2)
