"""Where the table lies among titles, names, units, comments and totals."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ..cells.kinds import Kind, kind_of
from ..cells.numerals import is_gap
from ..findings import Refusal, refusal
from ..grid import Mask, spread
from ..messages import named, quoted
from ..names import TIME_WORDS, tell_apart
from ..reading import Reading
from .records import SEPARATOR, Records

_SAMPLE_ROWS = 60
_SAMPLE_CELLS = 3000
_FEWEST_ROWS = 8
_MOST_LEVELS = 3  # rows of a header, on each side of the names
_LONGEST_PREAMBLE = 30  # rows that describe a station or a device, and may hold numbers
_SUMMARY = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|mean|average", re.IGNORECASE)
_DIGIT = re.compile(r"\d")


@dataclass
class _Profile:
    """What the data rows look like, judged from a sample."""

    kinds: list[Kind]
    sample: list[list[str]]
    delimiter: str | None

    @property
    def width(self) -> int:
        return len(self.kinds)

    @property
    def filled(self) -> int:
        """The width without the empty cells that closing delimiters leave."""
        return max(map(_used, self.sample))

    def date_cell(self, cells: list[str]) -> str | None:
        """A row's cell in the column of dates, if the table has one."""
        if Kind.DATE not in self.kinds:
            return None
        position = self.kinds.index(Kind.DATE)
        return cells[position] if position < len(cells) else ""

    def numbers_and_words(self, cells: list[str]) -> tuple[list[str], list[str]]:
        """What a row holds where numbers belong."""
        pairs = zip(cells, self.kinds, strict=False)
        filled = [cell for cell, kind in pairs if kind is Kind.NUMBER and not is_gap(cell)]
        numbers = [cell for cell in filled if kind_of(cell) is Kind.NUMBER]
        return numbers, [cell for cell in filled if kind_of(cell) is not Kind.NUMBER]


def cut_to_table(records: Records, reading: Reading) -> tuple[list[str], list[list[str]]]:
    """Leave only the data in `records`, all rows equally wide.

    Returns the column labels, and the rows of the header if it has several.
    """
    header = reading.options.header
    given = _given_header(records, header)
    first = 0 if given is None else given + 1
    profile = _profile(records, first)
    start = _find_start(records, first, profile, names_known=header is not None)
    stop = _find_stop(records, start, profile)
    if header is None:
        _refuse_late_names(records, range(start, stop), profile, reading.options.gap)
    names_at = _find_header(records, start, profile) if header is None else given

    levels = {} if names_at is None else _header_rows(records, names_at, start, profile)
    used = list(levels) if tell_apart([*levels.values()]) else [names_at]
    if names_at is None:
        labels = [""] * profile.width
        if header is None:
            reading.note(
                "Found no header, so the columns are named 1, 2, 3 and so on; see {header}."
            )
    else:
        fitted = _as_labels(records.cells(names_at), profile)
        if fitted is None:
            raise _misfit(records, names_at, start)
        labels = fitted
        if header is None and (start > 1 or any(kind_of(s) is Kind.NUMBER for s in labels)):
            places = named(records.unit, [int(records.places[i]) for i in used])
            reading.note("Took the column names from {}; if that is wrong, pass {header}.", places)

    top, bottom = records.places[start], records.places[stop - 1]
    kept = np.zeros(len(records), bool)
    kept[start:stop] = True
    comments = kept & _comments(records)
    for indices, where in (
        ([i for i in range(start) if i not in used], "above the data"),
        (np.flatnonzero(comments).tolist(), "as comment"),
        (list(range(stop, len(records))), "below the data"),
    ):
        if indices:
            places = named(records.unit, records.places[indices].tolist())
            text = quoted(" ".join(records.row(indices[0]).split()))
            reading.note("Skipped {} " + where + ", starting {}.", places, text)
    if empty := records.empty[(top < records.empty) & (records.empty < bottom)].tolist():
        reading.note("Skipped the empty {}.", named(records.unit, empty))

    records.keep(kept & ~comments)
    _even_out(records, profile.width, max(profile.filled, _used(labels)))
    records.compact()
    return labels, [*levels.values()]


def _header_rows(
    records: Records, names_at: int, start: int, profile: _Profile
) -> dict[int, list[str]]:
    """The names and the rows that touch them, with each merged cell spread over its columns."""
    rows: dict[int, list[str]] = {}
    for index in range(max(0, names_at - _MOST_LEVELS), min(start, names_at + _MOST_LEVELS)):
        cells = records.cells(index)
        touches = records.places[index] - records.places[names_at] == index - names_at
        if touches and 0 < _used(cells[1:]) < profile.width:
            cells = _as_labels(cells, profile) or (cells + [""] * profile.width)[: profile.width]
            rows[index] = list(accumulate(cells, _own_or_left))
    return rows if len(rows) > 1 else {}


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def _given_header(records: Records, header: int | None) -> int | None:
    if not header:
        return None
    if header not in records.places:
        raise refusal("{header}: {} {} is empty or beyond the end", records.unit, header)
    return int(np.searchsorted(records.places, header))


def _used(cells: list[str]) -> int:
    return next((i for i in range(len(cells), 0, -1) if cells[i - 1]), 0)


def _is_comment(row: str) -> bool:
    return row[0] == "#" and not is_gap(row.partition(SEPARATOR)[0].strip())


def _comments(records: Records) -> Mask:
    found: Mask = records.initials() == b"#"
    found[found] = [_is_comment(records.row(index)) for index in np.flatnonzero(found).tolist()]
    return found


def _profile(records: Records, first: int) -> _Profile:
    body = first + np.flatnonzero(~_comments(records)[first:])
    width = int(records.widths[body[len(body) // 2]]) if len(body) else 1
    size = max(_FEWEST_ROWS, min(_SAMPLE_ROWS, _SAMPLE_CELLS // width))
    rows = [records.cells(body[i]) for i in spread(len(body), size)]
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    values = [len(row) - row.count(Kind.GAP) - row.count(Kind.TEXT) for row in kinds]

    # Counting values rather than rows keeps a long list of export details from winning.
    widths: Counter[int] = Counter()
    for row, count in zip(rows, values, strict=True):
        widths[len(row)] += count
    if not widths.total():
        fault = "found no rows of numbers in the file, which starts {}"
        raise refusal(
            fault + "; check the export, or pass {delimiter}", quoted(records.cells(0)[0])
        )
    width = widths.most_common(1)[0][0]
    typical = [i for i, row in enumerate(rows) if len(row) == width and values[i]]
    columns = zip(*(kinds[i] for i in typical), strict=True)
    return _Profile(list(map(_main_kind, columns)), [rows[i] for i in typical], records.delimiter)


def _main_kind(column: tuple[Kind, ...]) -> Kind:
    """The commonest kind, values winning a tie. A column of gaps counts as numbers."""
    return max((Kind.NUMBER, Kind.DATE, Kind.CLOCK, Kind.TEXT), key=column.count)


def _find_start(records: Records, first: int, profile: _Profile, names_known: bool) -> int:
    below_names = names_known and first > 0
    for index in range(first, len(records)):
        if _is_comment(records.row(index)):
            continue
        cells = records.cells(index)
        if _opens_data(cells, profile, below_names):
            if names_known or below_names or not _is_numbered_header(records, index, profile):
                return index
            below_names = True
        else:
            below_names = _used(cells) > profile.filled / 2 and _used(cells) >= profile.filled - 1
    raise refusal("found no rows of numbers below the header; check the export or {header}")


def _opens_data(cells: list[str], profile: _Profile, below_names: bool) -> bool:
    """Whether a row is data. A damaged one counts, so that it is reported and not skipped."""
    if len(cells) == 1 < profile.filled and not below_names:
        return False
    date = profile.date_cell(cells)
    if date is not None and kind_of(date) is Kind.DATE:
        return True
    numbers, words = profile.numbers_and_words(cells)
    fractions = [number for number in numbers if not number.isdecimal()]
    if date is not None:
        if len(numbers) <= len(words):
            return False
        return bool(_DIGIT.search(date) or (fractions and not date))
    if not numbers:
        # Dashes directly under the names are a rule, or units that do not apply.
        return all(map(is_gap, cells)) and any(cell.strip("-") for cell in cells)
    if len(words) > len(numbers) and len(cells) != profile.width:
        return False  # a sentence with a number in it
    return not words or below_names or len(fractions) > len(words)


def _is_numbered_header(records: Records, index: int, profile: _Profile) -> bool:
    """Whether a first row of distinct integers names the columns, as pandas' 0,1,2 does."""
    cells = records.cells(index)
    labels = [cell for cell in cells if cell]
    if not all(label.isdecimal() and len(label) < 20 for label in labels):
        return False
    if len(set(labels)) < len(labels) or labels != cells[-len(labels) :]:
        return False
    others = [row for row in profile.sample if row != cells]
    among_counts = any(all(c.isdecimal() or is_gap(c) for c in row) for row in others)
    counts = [int(label) for label in labels]
    in_a_row = counts[0] <= 1 and all(b == a + 1 for a, b in pairwise(counts))
    if others and in_a_row and len(cells) > (3 if among_counts else 1):
        return True
    if among_counts or not others:
        return False
    fault = "{} holds only whole numbers, which may be names or data"
    mend = "; pass {header:{}} for names or {header:0} for data"
    raise refusal(fault + mend, records.where(index), str(records.places[index]))


def _find_stop(records: Records, start: int, profile: _Profile) -> int:
    # A logger that is switched off leaves its last line unfinished.
    stop = len(records) - int(len(records) > start + 2 and records.widths[-1] < profile.filled)
    while stop > start + 1 and (
        _is_comment(records.row(stop - 1)) or _is_footer(records.cells(stop - 1), profile)
    ):
        stop -= 1
    return stop


def _is_footer(cells: list[str], profile: _Profile) -> bool:
    date = profile.date_cell(cells)
    if date is not None and kind_of(date) is Kind.DATE:
        return False
    if any(_SUMMARY.fullmatch(cell.rstrip(":")) for cell in cells):
        return True
    numbers, words = profile.numbers_and_words(cells)
    if date is not None:
        return not numbers or (not is_gap(date) and not _DIGIT.search(date))
    return not numbers and (bool(words) or _used(cells) < profile.filled)


def _refuse_late_names(
    records: Records, rows: range, profile: _Profile, gap: Sequence[str]
) -> None:
    """Names below the first row of numbers show that those numbers may belong to a title."""
    for index in rows[1:_LONGEST_PREAMBLE]:
        cells = records.cells(index)
        numbers, words = profile.numbers_and_words(cells)
        date = profile.date_cell(cells)
        dateless = len(words) > 1 if date is None else words and kind_of(date) is not Kind.DATE
        distinct = dateless and not numbers and len({*words} - {*gap}) == len(words)
        if distinct and _as_labels(cells, profile) and not _is_comment(records.row(index)):
            fault = "{} holds words below a row of numbers; if they are the column names, pass "
            mend = "{header:{}}; otherwise fix or delete it"
            raise refusal(fault + mend, records.where(index), str(records.places[index]))


def _find_header(records: Records, start: int, profile: _Profile) -> int | None:
    """The row above the data with the most distinct names; rows of units or groups have fewer.

    Of equals, it is one that calls the dates so, or else one that is not all formats such as 14n.
    """
    scores = {}
    for index in range(start):
        labels = _as_labels(records.cells(index), profile)
        if labels is not None and 2 * sum(map(bool, labels)) >= profile.filled:
            names = {label for label in labels if label and label[0] not in "(["}
            dated = bool(TIME_WORDS.search((profile.date_cell(labels) or "").lower()))
            scores[index] = len(names), dated, not all(name[0].isdigit() for name in names)
    if scores:
        return max(reversed(scores), key=scores.__getitem__)
    adjacent = start > 0 and records.places[start - 1] + 1 == records.places[start]
    if adjacent and not _is_comment(records.row(start - 1)):
        cells = records.cells(start - 1)
        if _used(cells) > 1 and len(cells) != profile.width:
            raise _misfit(records, start - 1, start)
    return None


def _as_labels(cells: list[str], profile: _Profile) -> list[str] | None:
    """A row as one label for each column, or None if it does not fit the data."""
    if cells[0].startswith("#") and not (cells[0] == "#" and len(cells) == profile.width):
        # numpy.savetxt writes its header as a comment.
        name = cells[0].lstrip("# ")
        cells = [name, *cells[1:]] if name else cells[1:]
    has_clock = Kind.CLOCK in profile.kinds[1:]
    lacking = profile.filled - len(cells)
    if lacking == 1 + has_clock and len(cells) > 1 and _has_row_names(profile):
        cells = ["", *cells]
    if has_clock and len(cells) == profile.filled - 1:
        # Splitting at spaces has parted each date from its time.
        position = profile.kinds.index(Kind.CLOCK, 1)
        cells = [*cells[:position], "", *cells[position:]]
    if len(cells) < profile.filled or _used(cells) > profile.width:
        return None
    return (cells + [""] * profile.width)[: profile.width]


def _has_row_names(profile: _Profile) -> bool:
    """Whether the first column may be row names, for which R writes no label."""
    # Commas that are both delimiter and decimal mark also give too many cells.
    whole = all(cell.lstrip("-").isdecimal() for cell in profile.sample[-1][1:])
    in_doubt = whole and profile.delimiter == ","
    if profile.kinds[0] is not Kind.NUMBER:
        return not in_doubt
    firsts = [row[0] for row in profile.sample]
    if not all(cell.isdecimal() and len(cell) < 20 for cell in firsts):
        return False
    if int(firsts[0]) <= 1 and all(int(a) < int(b) for a, b in pairwise(firsts)):
        return True
    # A subset or a sorted table keeps the numbers that its rows had.
    return not whole and len(set(firsts)) == len(firsts) >= _FEWEST_ROWS


def _misfit(records: Records, names_at: int, start: int) -> Refusal:
    return refusal(
        "{} has {} names but {} has {} cells; quote the cells that hold the delimiter, or pass "
        "{delimiter}, or pass {header:0} to go without names",
        *(records.where(names_at), _used(records.cells(names_at))),
        *(records.where(start), len(records.cells(start))),
    )


def _even_out(records: Records, width: int, needed: int) -> None:
    """Make every row `width` cells wide, by adding or cutting nothing but closing delimiters."""
    mended = {}
    for index in np.flatnonzero(records.widths != width).tolist():
        cells = records.cells(index)
        if len(cells) < needed or _used(cells) > width:
            fault = "{} has {} cells where the table has {}; fix or delete it, or pass {delimiter}"
            raise refusal(fault, records.where(index), len(cells), needed)
        mended[index] = (cells + [""] * width)[:width]
    if mended:
        records.rewrite(mended)
