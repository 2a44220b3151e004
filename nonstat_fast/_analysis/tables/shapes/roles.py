"""The fields of an instrument, such as its open and its close, as their names spell them."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from functools import lru_cache

from ..grid import Column
from ..names import plain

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
    "other": "dividends dividend divcash splits split stocksplits capitalgains openinterest "
    "openint oi turnover umsatz amount 成交额 trades tradecount count transactions taker ignore "
    "vwap wap weighted average change chg pctchg 涨跌幅 spread tickvol prevclose previousclose "
    "preclose per",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
PRICES = ("adjusted", "close", "last")  # the best first
# As in '4. close', 'Close Price' and CRSP's 'DlyPrc'.
_FILLER = re.compile(r"^\d(?=\D)|^price|^dly|^mth|(?:price|kurs|价)$")
_WORD = re.compile(r"[^\W_]+")
_TRIM = " _.-:/|,()[]<>'\""

Reader = Callable[[str], str | None]  # of a name: the field that it spells, if any


@lru_cache(1000)
def role_of(name: str) -> str | None:
    key = plain(name)
    return _ROLES.get(key) or _ROLES.get(_FILLER.sub("", key))


def best_role(roles: Collection[str | None], prices: bool | None) -> str | None:
    """The field that makes the series."""
    return next((role for role in ("return",) * (prices is False) + PRICES if role in roles), None)


def owners_and_roles(columns: list[Column], read: Reader) -> list[tuple[str, str | None]]:
    """From 'AAPL.Close' or 'Close AAPL', or from one row of the header each."""
    rows = list(zip(*(column.levels for column in columns), strict=False))
    roles = [list(map(read, row)) for row in rows]
    counts = [len(row) - row.count(None) for row in roles]
    if any(counts) and len(rows) > 1:
        fields = roles[at := counts.index(max(counts))]
        del rows[at]
        return list(zip(max(reversed(rows), key=lambda row: len(set(row))), fields, strict=True))
    splits = [_split(column.name, read, 1) for column in columns]
    if not any(role for _, role in splits):
        return splits
    # In 'Close LOW' either word may be the field. The right order gives fewer instruments.
    others = [_split(column.name, read, -1) for column in columns]
    return min(splits, others, key=lambda own: len(dict(own)))


def _split(name: str, read: Reader, order: int) -> tuple[str, str | None]:
    if role := read(name):
        return "", role
    words = [] if name.isalnum() else list(_WORD.finditer(name))
    for size in range(min(3, len(words) - 1), 0, -1):
        head, tail = words[size - 1].end(), words[-size].start()
        for field, rest in ((name[tail:], name[:tail]), (name[:head], name[head:]))[::order]:
            if role := read(field):
                return rest.strip(_TRIM), role
    return name, None
