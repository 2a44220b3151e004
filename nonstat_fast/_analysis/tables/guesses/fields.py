"""One series for each instrument, where a table gives its open, high, low, close and more."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from ..findings import Finding, KeptFields, TookField, refusal
from ..grid import Column, Floats, spread
from ..messages import listed, quoted
from ..names import plain
from ..shapes.draft import Draft
from ..shapes.roles import PRICES, best_role, owners_and_roles, role_of

_SAMPLE_ROWS = 240
_FEWEST_ROWS = 12  # for signs that rest on the moves, which fewer rows give by chance
_TRIED = 5  # instruments with the same fields, of which some may have hardly a value
_MOST_FIELDS = 16  # Binance gives 12
_MOST_NAMED = 60  # skipped columns; of more, only the fields are named
_SOUND = 0.9  # the share of bars that hold together; feeds have bad ones
# High less low is about twice a step of the close. Series at different levels are further apart.
_WIDEST = 10
# An open follows the close before it by a night, and a close follows the open before it by two
# days. The first move is 0.4 of the second for a stock, and about 1 for any other two series.
_NIGHT = 0.65
_JUMPY = 0.2  # a volume moves by a third from day to day, and a price by a fiftieth


@dataclass
class _Instrument:
    name: str = ""
    fields: dict[str, Column] = field(default_factory=dict)  # those whose meaning is known
    columns: list[Column] = field(default_factory=list)


def given_field(draft: Draft) -> list[Finding]:
    """Which columns --field means: of each instrument, or any other, as a station's temperature."""
    if (wanted := draft.options.field) is None:
        return []
    key, role = plain(wanted), role_of(wanted)
    instruments = _by_names(draft.columns) or _by_values(draft)
    picks = [
        next((c for c in own.columns if key in map(plain, (c.name, *c.levels))), None)
        or own.fields.get(role if role != "other" and role else "")
        or (own.fields.get("last") if role == "close" else None)
        for own in instruments
    ]
    if any(picks):
        others = _beside_bare(draft, instruments)
        _take(draft, instruments, picks)
        return draft.skip("other values", others)
    splits = owners_and_roles(draft.columns, lambda name: wanted if plain(name) == key else None)
    pairs = zip(draft.columns, splits, strict=True)
    if not (found := [replace(c, name=name or c.name) for c, (name, own) in pairs if own]):
        known = listed(list(dict.fromkeys(c.label or c.name for c in draft.columns)))
        raise refusal("{field}: nothing is called {}; the table has {}", quoted(wanted), known)
    draft.columns = found
    return []


def bars(draft: Draft) -> list[Finding]:
    """Columns are fields if their names and their values agree, as LOW and OPEN are tickers too.

    In a file without names, the usual order of open, high, low and close stands for them.
    """
    if draft.options.field is not None:
        return []
    by_fields: defaultdict[frozenset[str], list[_Instrument]] = defaultdict(list)
    for own in (suggested := _by_names(draft.columns)):
        by_fields[frozenset(own.fields)].append(own)
    sound: list[_Instrument] = []
    for alike in by_fields.values():
        if any(_agree(draft, alike[i].fields) for i in spread(len(alike), _TRIED)):
            sound += alike
    if not suggested:
        suggested = _by_values(draft)
        sound = [] if any(column.label for column in draft.columns) else suggested
    if sound:
        others = () if draft.key else tuple(column.name for column in _beside_bare(draft, sound))
        took = _took(draft, sound)
        return [took, KeptFields(others, took.role)] if others else [took]
    if not suggested or draft.key:
        return []
    names = tuple(" ".join(c.levels) or c.name for own in suggested for c in own.columns)
    return [KeptFields(names, str(best_role(suggested[0].fields, True)))]


def names_from_levels(draft: Draft) -> list[Finding]:
    """Where one row of a header does not tell the columns apart, name them by all that vary."""
    columns = draft.columns
    rows = [row for row in zip(*(c.levels for c in columns), strict=False) if len(set(row)) > 1]
    names = [" ".join(own) for own in zip(*rows, strict=True)]
    repeated = len({column.label for column in columns}) < len(columns) == len(set(names))
    if repeated and len(rows) > 1 and not draft.grid.labels:
        draft.columns = [replace(c, name=name) for c, name in zip(columns, names, strict=True)]
    return []


def _took(draft: Draft, instruments: list[_Instrument]) -> TookField:
    first, wishes = instruments[0], draft.options.columns
    roles = [str(best_role(own.fields, draft.options.prices)) for own in instruments]
    # Beside a row of tickers, 'Close' in --columns means the close of each.
    wished = role_of(wishes[0]) if len(wishes) == 1 and len(instruments) > 1 else None
    if wished and first.columns[0].levels and all(wished in own.fields for own in instruments):
        roles = [wished] * len(roles)
    picks = [own.fields[role] for own, role in zip(instruments, roles, strict=True)]
    skipped = _take(draft, instruments, list(picks))
    if wished == roles[0]:
        draft.grid.reading.chosen("columns", wishes)
        draft.asked = draft.columns
    names = [" ".join(column.levels) or column.name for column in skipped]
    if len(names) > _MOST_NAMED or first.columns[0].levels:
        owners = {column: own.name for own in instruments for column in own.columns}
        names = [
            n.replace(owners[c], "", 1).strip(" _.") for n, c in zip(names, skipped, strict=True)
        ]
    another = next(role for role in ("open", *first.fields) if role in first.fields.keys() - roles)
    return TookField(roles[0], tuple(c.name for c in picks), tuple(dict.fromkeys(names)), another)


def _beside_bare(draft: Draft, instruments: list[_Instrument]) -> list[Column]:
    """In a table of one instrument without a name, the columns that may or may not be its own."""
    (first, *more), own = instruments, set(instruments[0].columns)
    return [] if first.name or more else [c for c in draft.columns if c not in own and c.is_numeric]


def _take(draft: Draft, instruments: list[_Instrument], picks: list[Column | None]) -> list[Column]:
    """Leave one column of each instrument, under the instrument's name. Gives the others."""
    names = {pick: own.name for own, pick in zip(instruments, picks, strict=True)}
    draft.remove(skipped := [c for own in instruments for c in own.columns if c not in names])
    draft.columns = [replace(c, name=names[c]) if names.get(c) else c for c in draft.columns]
    return skipped


def _by_names(columns: list[Column]) -> list[_Instrument]:
    """Those that have a price, and more."""
    found: defaultdict[str, _Instrument] = defaultdict(_Instrument)
    splits = owners_and_roles(columns, role_of)
    if not any(role for _, role in splits):
        return []
    for column, (name, role) in zip(columns, splits, strict=True):
        found[name].name = name
        found[name].columns.append(column)
        if role:
            found[name].fields.setdefault(role, column)
    for own in found.values():
        # Beside a bare open, high, low and close, 'Adj. Open' and 'Quote volume' are fields too.
        if "" in found and own.name and own.fields and not own.fields.keys() & PRICES:
            found[""].columns += own.columns * (len(found[""].fields) > 3)
    return [own for own in found.values() if own.fields.keys() & PRICES and len(own.columns) > 1]


def _by_values(draft: Draft) -> list[_Instrument]:
    """The instrument of a narrow table in which four columns in a row make a bar."""
    columns = draft.columns
    if not 4 <= len(columns) <= _MOST_FIELDS:
        return []
    samples, found = [_sample(draft, column) for column in columns], []
    for at in range(len(columns) - 3):
        opening, high, low, close, *more = samples[at:]
        if _encloses(low, high, close, opening) and _follows(opening, close):
            fields = dict(zip(("open", "high", "low", "close"), columns[at:], strict=False))
            if more and _moves_with(more[0], close) and (more[0] < 0.998 * close).mean() > 0.1:
                fields["adjusted"] = columns[at + 4]  # dividends put it below the close
            found.append(_Instrument("", fields, columns[at:]))
    return found if len(found) == 1 else []


def _sample(draft: Draft, column: Column) -> Floats:
    """Some of its values, above those just before them."""
    at = np.array(spread(len(draft.rows) - 1, _SAMPLE_ROWS), np.int64)
    return draft.numbers(column, np.append(at + 1, at)).reshape(2, -1)


def _agree(draft: Draft, fields: dict[str, Column]) -> bool:
    """Whether a field beside the price does what its name says."""
    values = {role: _sample(draft, column) for role, column in fields.items()}
    price = values.pop(next(role for role in ("close", *PRICES) if role in values))
    if {"low", "high"} <= values.keys():
        return _encloses(values["low"], values["high"], price, values.get("open", price))
    moves = price[0] / price[1] - 1
    signs = {
        "volume": lambda own: _typical(own[0] / own[1] - 1) > _JUMPY and not (own < 0).any(),
        "return": lambda own: any(_is_near(own[0] / unit, moves) for unit in (1, 100)),
    }
    return _typical(moves) < _JUMPY / 4 and any(
        signs[role](own) if role in signs else role != "other" and _moves_with(own, price)
        for role, own in values.items()
    )


def _typical(moves: Floats) -> float:
    """Their mean size, which a split or a bad tick does not decide. NaN if they are too few."""
    sizes = np.sort(np.abs(moves[np.isfinite(moves)]))
    return float(sizes[: len(sizes) * 19 // 20].mean()) if len(sizes) >= _FEWEST_ROWS else np.nan


def _is_near(own: Floats, moves: Floats) -> bool:
    return _typical(own - moves) < 0.1 * _typical(moves)


def _moves_with(own: Floats, price: Floats) -> bool:
    return _is_near(own[0] / own[1] - 1, price[0] / price[1] - 1)


def _follows(opening: Floats, close: Floats) -> bool:
    rises, falls = np.count_nonzero(close > opening), np.count_nonzero(close < opening)
    either_way = bool(5 * min(rises, falls) > rises + falls)  # unlike one series above another
    return either_way and _typical(opening[0] - close[1]) < _NIGHT * _typical(close[0] - opening[1])


def _encloses(low: Floats, high: Floats, close: Floats, opening: Floats) -> bool:
    known = np.isfinite(low + high + close + opening)
    inside = (low <= np.minimum(opening, close)) & (np.maximum(opening, close) <= high)
    far = _typical(high - low) > _WIDEST * _typical(close[0] - close[1])
    return bool(known.any() and inside[known].mean() >= _SOUND and not far)
