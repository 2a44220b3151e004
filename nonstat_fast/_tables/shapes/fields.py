"""One series for each instrument, where a table gives its open, high, low, close and more."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from ..grid import Column, Integers
from ..messages import counted, flag, listed, quoted
from ..names import common_start, plain
from ..options import ReadOptions
from .bars import Instrument, add_adjusted, find_bars

_SPELLINGS = {
    "adjusted": "adjclose adjustedclose closeadj closeadjusted adjusted adjlast",
    "close": "close closing closelast pxlast schluss clôture cloture cierre chiusura fechamento "
    "zamkniecie zamknięcie закрытие 收盘 收盤 終値 종가",
    "last": "last price prc prccd settle zuletzt dernier último ultimo kurs preis prix precio цена",
    "open": "open opening pxopen eröffnung erster ouverture apertura abertura otwarcie открытие "
    "开盘 始値 시가",
    "high": "high highest pxhigh hoch höchst plushaut máximo massimo najwyzszy 最高 高値 고가",
    "low": "low lowest pxlow tief tiefst plusbas mínimo minimo najnizszy 最低 安値 저가",
    "bid": "bid pxbid",
    "ask": "ask pxask",
    "capital": "marketcap mktcap curmktcap marketvalue",
    "volume": "volume totalvolume vol pxvolume volumen stücke wolumen "
    "объем объём 成交量 出来高 거래량",
    "return": "ret return returns",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_PRICES = ("adjusted", "close", "last")  # the best first
# As in '4. close', 'Close Price' and CRSP's 'DlyPrc'.
_FILLER = re.compile(r"^\d(?=\D)|^price|^dly|^mth|(?:price|kurs|价)$")
_WORD = re.compile(r"[^\W_]+")
_TRIM = " _.-:/|,()[]<>'\""
_MOST_BARE = 100  # columns of one instrument; among more, LOW and OPEN are tickers

Reader = Callable[[str], str | None]  # of a name: the field that it spells, if any


def role_of(name: str) -> str | None:
    key = plain(name)
    return _ROLES.get(key) or _ROLES.get(_FILLER.sub("", key))


def choose_fields(
    columns: list[Column], rows: Integers, decimal: str, options: ReadOptions, notices: list[str]
) -> list[Column]:
    """The columns with only one left of each instrument, under the instrument's name."""
    instruments = _by_names(columns)
    for instrument in instruments:
        add_adjusted(instrument, rows, decimal)
    instruments = instruments or find_bars(columns, rows, decimal)
    field = options.field
    picks = [_pick(instrument, options) for instrument in instruments]
    if field is not None and not any(picks):
        return _with_field(columns, field)
    chosen: dict[Column, str] = {}
    for instrument, pick in zip(instruments, picks, strict=True):
        if pick is not None:
            chosen[pick] = instrument.name or _shared_name(instrument, columns) or pick.name
    spare = {column for instrument in instruments for column in instrument.columns} - set(chosen)
    if instruments:
        spare |= {c for c in columns if c not in chosen and _split(c, role_of)[1] == "volume"}
    if instruments and field is None:
        role = next(role for role, column in instruments[0].fields.items() if column is picks[0])
        what = {"adjusted": "adjusted close", "last": "price"}.get(role, role)
        hint = flag("field", _another_field(instruments[0], picks[0]))
        where, unknown = f"of each of {len(chosen):,} instruments", []
        if len(chosen) == 1:
            where = f"from column {quoted(next(iter(chosen)).name)}"
            known = instruments[0].fields.values()
            unknown = [c.name for c in columns if c in spare and c not in known and c.label]
        among = f", among them {listed(unknown)} (--columns keeps any)" * bool(unknown)
        notices.append(
            f"Took the {what} {where}, and skipped {counted(len(spare), 'other field')}{among}; "
            f"for another field, pass for example {hint}."
        )
    return [replace(c, name=chosen[c]) if c in chosen else c for c in columns if c not in spare]


def _another_field(instrument: Instrument, taken: Column | None) -> str:
    if role := next((r for r in ("open", "volume") if r in instrument.fields), None):
        return role
    column = next(column for column in instrument.columns if column is not taken)
    field = next((own for own in column.levels if own != instrument.name), None)
    return field or role_of(column.name.replace(instrument.name or "", "")) or column.name


def _pick(instrument: Instrument, options: ReadOptions) -> Column | None:
    fields = instrument.fields
    if options.field is not None:
        key, role = plain(options.field), role_of(options.field)
        named = (c for c in instrument.columns if key in map(plain, (c.name, *c.levels)))
        return (
            next(named, None)
            or fields.get(role or "")
            or (fields.get("last") if role == "close" else None)
        )
    if options.prices is False and "return" in fields:
        return fields["return"]
    return next(fields[role] for role in _PRICES if role in fields)


def _with_field(columns: list[Column], field: str) -> list[Column]:
    """Any field at all, such as the temperature at each station."""
    key = plain(field)
    splits = zip(
        columns, _splits(columns, lambda n: field if plain(n) == key else None), strict=True
    )
    if found := [replace(c, name=name or c.name) for c, (name, role) in splits if role]:
        return found
    known = list(dict.fromkeys(column.label or column.name for column in columns))
    raise ValueError(f"--field: nothing is called {quoted(field)}; the table has {listed(known)}")


def _split(column: Column, read: Reader, order: int = 1) -> tuple[str, str | None]:
    """An instrument and a field, from 'AAPL.Close', 'Close AAPL' or a header of several rows."""
    name = column.name
    if role := read(name):
        return "", role
    words = list(_WORD.finditer(name))
    for size in range(min(3, len(words) - 1), 0, -1):
        head, tail = words[size - 1].end(), words[-size].start()
        for field, rest in ((name[tail:], name[:tail]), (name[:head], name[head:]))[::order]:
            if role := read(field):
                return rest.strip(_TRIM), role
    return name, None


def _splits(columns: list[Column], read: Reader) -> list[tuple[str, str | None]]:
    """As `_split`, unless one row of the header holds fields and another the instruments."""
    rows = list(zip(*(column.levels for column in columns), strict=False))
    roles = [list(map(read, row)) for row in rows]
    counts = [len(row) - row.count(None) for row in roles]
    if not any(counts):
        splits = [_split(column, read) for column in columns]
        if not any(role for _, role in splits):
            return splits
        # In 'Close LOW' either word may be the field. The right order gives fewer instruments.
        others = [_split(column, read, -1) for column in columns]
        return min(splits, others, key=lambda own: len(dict(own)))
    fields = roles.pop(at := counts.index(max(counts)))
    del rows[at]
    return list(zip(max(reversed(rows), key=lambda row: len(set(row))), fields, strict=True))


def _by_names(columns: list[Column]) -> list[Instrument]:
    found: defaultdict[str, Instrument] = defaultdict(lambda: Instrument(None, {}, []))
    for column, (name, role) in zip(columns, _splits(columns, role_of), strict=True):
        found[name].name = name or None
        found[name].columns.append(column)
        if role:
            found[name].fields.setdefault(role, column)
    if "" in found and not _is_one_instrument(found[""], len(columns)):
        del found[""]
    # Where every ticker has a price and other columns, those are fields under any name.
    alike = len(found) > 1 and all(
        own.fields.keys() & _PRICES and len(own.columns) > 1 for own in found.values()
    )
    sound = {name: own for name, own in found.items() if alike or _has_price_and_more(own)}
    if not sound:
        return []
    for name in found.keys() - sound.keys():
        # 'AAPL.Dividends' is AAPL's. Beside a bare open, high, low and close, so is 'Turnover'.
        words = list(_WORD.finditer(name))
        owners = [name[: word.start()].strip(_TRIM) for word in words[:0:-1]]
        owners += [name[word.end() :].strip(_TRIM) for word in words[:-1]]
        owners += [""] * ("" in sound and len(sound[""].fields) > 2)
        if (owner := next((own for own in owners if own in sound), None)) is not None:
            sound[owner].columns += found[name].columns
    return list(sound.values())


def _has_price_and_more(instrument: Instrument) -> bool:
    roles = instrument.fields.keys()
    return bool(roles & _PRICES) and len(roles - {"last"}) > (roles & _PRICES != {"last"})


def _is_one_instrument(bare: Instrument, count: int) -> bool:
    """LOW, OPEN, VOL and PRC are also tickers, so such names need company."""
    roles = bare.fields.keys()
    sure = bool(roles & {"close", "adjusted"}) or roles >= {"high", "low"} or "return" in roles
    return count <= _MOST_BARE and (sure or 2 * len(roles) >= count)


def _shared_name(instrument: Instrument, columns: list[Column]) -> str | None:
    """What the names of an instrument's columns have in common."""
    for row in reversed(list(zip(*(c.levels for c in instrument.columns), strict=False))):
        if len(set(row)) == 1:
            return str(row[0])
    if len(instrument.columns) == len(columns):
        return None
    words = [_WORD.findall(column.label) for column in instrument.fields.values()]
    shared = common_start(words) or common_start([own[::-1] for own in words])[::-1]
    return " ".join(shared) or None
