"""How dates and times of day are spelled."""

from __future__ import annotations

import re
from typing import NamedTuple

_MONTH_NAMES = (  # English comes last, so that its abbreviations win
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "jänner februari mrz april mei juni juli augustus september oktober november december",
    "january february march april may june july august september october november december",
)
_MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"  # juin or juillet
} | {"mrt": 3, "maart": 3}
_LONGEST = 64

_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|dst)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_ONLY_CLOCK = re.compile(_CLOCK)
_FINAL_CLOCK = re.compile(rf"(?:,? |t|:(?<=[a-z]\d{{4}}:)){_CLOCK}$")
_COMPACT_CLOCK = re.compile(r"^(\d{8})[ t]?(\d\d)(\d\d)(\d\d)?(z?)$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")

_YEAR = r"(?P<y>\d{4}|\d\d)"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"
_NAME = r"(?P<name>[a-zäéûç]{3,9})"
_BREAK = r"[-/., ]{0,2}"
_FIXED_ORDER = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?P<y>\d{4})(?P<mark>[-/. ]) ?(?P<m>\d\d?)(?P=mark) ?(?P<d>\d\d?)\.?",
        r"(?P<y>(?:1[6-9]|2[01])\d\d)(?P<m>[01]\d)(?P<d>[0-3]\d)",
        r"(?P<y>\d{4})[年년] ?(?P<m>\d\d?)[月월](?: ?(?P<d>\d\d?)[日일])?",
        rf"(?P<y>\d{{4}}){_BREAK}{_NAME}(?:{_BREAK}{_DAY})?",
        rf"{_NAME}{_BREAK}{_YEAR}",
        rf"{_NAME}{_BREAK}{_DAY}[-/., ]{{1,2}}{_YEAR}",
        r"(?P<y>\d{4})[-/m](?P<m>\d\d?)",
        r"(?P<m>\d\d?)[-/](?P<y>\d{4})",
        r"(?P<y>\d{4})[- ]?q(?P<quarter>[1-4])",
        r"q(?P<quarter>[1-4])[- ]?(?P<y>\d{4})",
    )
)
_OPEN_ORDER = re.compile(r"(\d\d?)([-/.]| (?=\d\d \d{4})) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_NAME_IN_THE_MIDDLE = re.compile(rf"{_DAY}{_BREAK}{_NAME}{_BREAK}{_YEAR}")


class Clock(NamedTuple):
    """A time of day, and its zone's distance from UTC, in microseconds."""

    time: int = 0
    offset: int = 0


class Spelled(NamedTuple):
    """A date's three numbers, and the orders in which they may be meant."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    clock: Clock


def parse_clock(cell: str) -> Clock | None:
    """A time of day such as 9:30, 09:30:00.5 or 4:00 PM."""
    match = _ONLY_CLOCK.fullmatch(cell.lower())
    return _clock(match) if match else None


def parse_date(cell: str) -> Spelled | None:
    """Take a date apart, without asking whether that day exists."""
    if len(cell) > _LONGEST:
        return None
    text = _WEEKDAY.sub("", " ".join(cell.lower().split()))
    if compact := _COMPACT_CLOCK.match(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}"
    clock: Clock | None = Clock()
    if ":" in text and (match := _FINAL_CLOCK.search(text)):
        text, clock = text[: match.start()], _clock(match)
    if clock is None:
        return None
    orders: tuple[str, ...]
    if match := _OPEN_ORDER.fullmatch(text):
        orders = ("dmy", "mdy") if len(match[4]) == 4 else ("dmy", "mdy", "ymd")
        return Spelled((int(match[1]), int(match[3]), int(match[4])), orders, clock)
    if (match := _NAME_IN_THE_MIDDLE.fullmatch(text)) and match["name"] in _MONTHS:
        orders = ("dmy",) if len(match["y"]) == 4 else ("dmy", "ymd")
        return Spelled((int(match["d"]), _MONTHS[match["name"]], int(match["y"])), orders, clock)
    for pattern in _FIXED_ORDER:
        if (match := pattern.fullmatch(text)) and (month := _month(match)) is not None:
            day = int(match.groupdict().get("d") or 1)
            return Spelled((int(match["y"]), month, day), ("ymd",), clock)
    return None


def _month(match: re.Match[str]) -> int | None:
    part = match.groupdict()
    if "name" in part:
        return _MONTHS.get(part["name"])
    return 3 * int(part["quarter"]) - 2 if "quarter" in part else int(part["m"])


def _clock(match: re.Match[str]) -> Clock | None:
    hour = int(match["hour"])
    if hour > (12 if match["half"] else 24):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    seconds = 3600 * hour + 60 * int(match["minute"])
    seconds_part = float((match["second"] or "0").replace(",", "."))
    offset = 3600 * int(match["zone_hour"] or 0) + 60 * int(match["zone_minute"] or 0)
    sign = -1 if match["sign"] == "-" else 1
    return Clock(seconds * 10**6 + round(seconds_part * 1e6), sign * offset * 10**6)
