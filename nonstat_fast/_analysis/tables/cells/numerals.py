"""How numbers and gaps are spelled, and which decimal mark a table uses."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from ..findings import Refusal, refusal
from ..messages import quoted
from ..reading import Reading

_GAPS = {"na", "n/a", "n.a.", "nan", "-nan", "<na>", "nat", "null", "none", "missing", "nd"}
_GAP_MARKS = ".-?*:/_\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}\N{HORIZONTAL ELLIPSIS}"
# A spreadsheet's error values in any language: #N/A, #DIV/0!, #WERT!, Bloomberg's "#N/A N/A".
_SHEET_ERROR = re.compile(r"#(?:n/a.*|na|nv|n/d|[^\W\d][\w/]*[!?])")

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_TO_ASCII = _FULL_WIDTH | {0x2212: ord("-"), 0x2019: ord("'")}
_TO_ASCII |= dict.fromkeys((0x00A0, 0x2009, 0x202F), ord(" "))
_CURRENCY = "$€£¥₹"


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    return re.compile(
        rf"(?P<sign>[-+]?)(?:(?P<before>[{_CURRENCY}]) ?(?P<late_sign>-?))?(?=[{decimal}]?\d)"
        rf"(?:(?P<whole>\d*)|(?P<grouped>{western}{indian}))(?:[{decimal}](?P<fraction>\d*))?"
        rf"(?:[eEdD](?P<exponent>[-+]?\d{{1,4}}))?(?: ?(?P<after>[%{_CURRENCY}]))?"
        r"(?P<final_sign>-?)",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_NOT_DIGITS = str.maketrans("", "", ".,' ")
_ENOUGH_VOTES = 200

GROUPED = "Ignored thousands separators"


def is_gap(cell: str) -> bool:
    """Whether a trimmed cell is empty or a usual marker of a missing value."""
    lower = cell.lower()
    return (
        not lower.strip(_GAP_MARKS)
        or lower in _GAPS
        or (lower[0] == "#" and _SHEET_ERROR.fullmatch(lower) is not None)
    )


def is_number(cell: str) -> bool:
    """Whether a trimmed cell is a number with either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def parse_number(cell: str, decimal: str) -> tuple[float, str] | None:
    """A trimmed cell's value, and what reading it took beyond plain digits (or "")."""
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    bracketed = cell.startswith("(") and cell.endswith(")")
    match = _GRAMMARS[decimal].fullmatch(cell[1:-1] if bracketed else cell)
    if match is None:
        return (float(cell), "") if _INFINITY.fullmatch(cell) else None
    part = match.groupdict("")
    sign = part["sign"] + part["late_sign"] + part["final_sign"] + ("-" if bracketed else "")
    if len(sign) > 1:
        return None
    digits = part["whole"] or part["grouped"].translate(_NOT_DIGITS)
    exponent = int(part["exponent"] or 0)
    step = ""
    if part["after"] == "%":
        exponent -= 2
        step = "Divided the percentages by 100"
    elif part["final_sign"]:
        step = "Read numbers that end in a minus as negative"
    elif bracketed:
        step = "Read numbers in brackets as negative"
    elif part["before"] or part["after"]:
        step = "Ignored currency signs"
    elif part["grouped"]:
        step = GROUPED
    return float(f"{sign}{digits}.{part['fraction']}e{exponent}"), step


def proven_decimal(rows: Iterable[Sequence[str]]) -> str | None:
    """The decimal mark of most of the cells that can be read with only one mark."""
    votes: Counter[str] = Counter()
    for row in rows:
        for cell in row:
            if "." in cell or "," in cell:
                marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
                if len(marks) == 1:
                    votes[marks[0]] += 1
        if votes.total() >= _ENOUGH_VOTES:
            break
    return max(".,", key=votes.__getitem__) if votes else None


def presumed_decimal(rows: Iterable[tuple[str, Sequence[str]]], reading: Reading) -> str:
    """The decimal mark of a table in which every mark has three digits after it, as in 1.234.

    The point is taken as decimal, unless a column also holds bare integers, as one that passes
    from 999 to 1.000 does. `rows` pairs each row with its place.
    """
    pointed: dict[int, tuple[str, str]] = {}
    bare: set[int] = set()
    for where, row in rows:
        for position, cell in enumerate(row):
            if not is_number(cell):
                continue
            if "," in cell:
                raise _ambiguous(where, cell)
            if "." in cell:
                pointed.setdefault(position, (where, cell))
            else:
                bare.add(position)
            if position in bare and position in pointed:
                raise _ambiguous(*pointed[position])
    if pointed:
        example = quoted(next(iter(pointed.values()))[1])
        template = (
            "Read the point in {} as a decimal mark; if it separates thousands, pass {decimal:,}."
        )
        reading.note(template, example)
    return "."


def _ambiguous(where: str, cell: str) -> Refusal:
    fault = "{}: the mark in {} may be decimal or may separate thousands"
    return refusal(fault + "; pass {decimal:.} or {decimal:,}", where, quoted(cell))
