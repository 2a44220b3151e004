"""Knows open, high, low and close by their values, whatever they are called."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..grid import Column, Floats, Integers, spread
from .series import some_numbers

_SAMPLE_ROWS, _GLANCE_ROWS, _FEWEST_ROWS = 240, 24, 12
_WEAK_ROWS = 45  # for the weaker sign, which shorter series give by chance
_FIELDS = range(4, 10)  # how many an instrument has, where the table is ordered by field
_MOST_FIELDS = 16  # Binance gives 12
_SOUND = 0.95  # the share of bars that hold together; feeds have a few bad ones
# High less low is about twice a step of the close. Series at different levels are further apart.
_WIDEST = 10
# An open follows the close before it by a night, and a close follows the open before it by two
# days. The first move is 0.4 of the second for a stock, and about 1 for any other two series.
_NIGHT = 0.65
_LASTING = 0.9  # a value's change over its size, which is 1.4 if it is drawn anew


@dataclass
class Instrument:
    name: str | None
    fields: dict[str, Column]  # those whose meaning is known
    columns: list[Column]


class _Sample(NamedTuple):
    """Some rows, and the rows just before them."""

    now: Floats
    before: Floats

    @staticmethod
    def taken(columns: list[Column], rows: Integers, decimal: str) -> _Sample:
        at = np.array(spread(len(rows) - 1, _SAMPLE_ROWS))
        both = np.concatenate([rows[at + 1], rows[at]])
        values = np.column_stack([some_numbers(column, both, decimal) for column in columns])
        # A row that holds one code throughout would pass for a bar of any four columns.
        top, bottom = np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)
        ends = np.fmax.reduce(top), np.fmin.reduce(bottom)
        values[(top == bottom) & np.isin(top, ends)] = np.nan
        return _Sample(*np.split(values, 2))

    def of(self, columns: Integers) -> _Sample:
        return _Sample(self.now[:, columns], self.before[:, columns])


def find_bars(columns: list[Column], rows: Integers, decimal: str) -> list[Instrument]:
    """The instruments among the columns. `rows` are those of one table, in the order of time."""
    if len(columns) < 4 or len(rows) <= _FEWEST_ROWS:
        return []
    sample = _Sample.taken(columns, rows, decimal)
    found = [(order, _scan(sample, order)) for order in _orders(sample)]
    order, starts = max(found, key=lambda pair: len(pair[1]))
    return [
        _instrument([columns[i] for i in order[group]], roles, sample.of(order[group]))
        for group, roles in _groups(starts, len(columns))
    ]


def _orders(sample: _Sample) -> Iterator[Integers]:
    """Ways to bring each instrument's columns together, and its four prices among them."""
    places = np.arange(sample.now.shape[1])
    yield places
    for fields in _FIELDS:
        if len(places) % fields:
            continue
        fours = np.array(list(combinations(range(fields), 4)))
        for table in (places.reshape(fields, -1).T, places.reshape(-1, fields)):
            yield table.ravel()
            # The volume may stand between the prices. The first instrument shows where.
            for index, _ in islice(_bars(sample, table[0][fours]), 1):
                yield table[:, [*fours[index], *np.delete(range(fields), fours[index])]].ravel()


def _scan(sample: _Sample, order: Integers) -> dict[int, Integers]:
    """For each run of four columns that is a bar, where its open, high, low and close lie in it."""
    starts: dict[int, Integers] = {}
    for start, roles in _bars(sample, sliding_window_view(order, 4)):
        if start >= next(reversed(starts), -4) + 4:
            starts[start] = roles
    return starts


def _bars(sample: _Sample, fours: Integers) -> Iterator[tuple[int, Integers]]:
    """Which of these sets of four columns are bars. A glance at all of them rules out most."""
    glance = spread(len(sample.now), _GLANCE_ROWS)
    now, before = sample.now[glance][:, fours.T], sample.before[glance][:, fours.T]
    steps, top, bottom = np.abs(now - before).max(axis=1), now.max(axis=1), now.min(axis=1)
    known = ~np.isnan(steps)
    highest = ((now == top[:, None]) & known[:, None]).sum(axis=0).max(axis=0)
    narrow = (top - bottom).sum(axis=0, where=known) <= 2 * _WIDEST * steps.sum(axis=0, where=known)
    for index in np.flatnonzero(narrow & (highest >= 0.8 * known.sum(axis=0))).tolist():
        if (roles := _roles(sample.of(fours[index]))) is not None:
            yield index, roles


def _roles(sample: _Sample) -> Integers | None:
    sound = np.isfinite(sample.now + sample.before).all(axis=1)
    now, before = sample.now[sound], sample.before[sound]
    if len(now) < _FEWEST_ROWS:
        return None
    at_top = (now == now.max(axis=1, keepdims=True)).mean(axis=0)
    at_bottom = (now == now.min(axis=1, keepdims=True)).mean(axis=0)
    high, low = int(at_top.argmax()), int(at_bottom.argmax())
    if high == low or min(at_top[high], at_bottom[low]) < _SOUND:
        return None
    first, last = (i for i in range(4) if i not in (high, low))
    body = now[:, last] - now[:, first]
    crossings = min(np.count_nonzero(body > 0), np.count_nonzero(body < 0))
    step = np.abs(now - before)[:, last].mean()
    if 5 * crossings <= np.count_nonzero(body) or np.ptp(now, axis=1).mean() > _WIDEST * step:
        return None
    # A bar's body is new each day. The distance between two series lasts.
    if np.abs(body - (before[:, last] - before[:, first])).mean() < _LASTING * np.abs(body).mean():
        return None
    forward, backward = (
        _typical(now[:, opens] - before[:, closes])
        for opens, closes in ((first, last), (last, first))
    )
    if backward < _NIGHT * forward:
        return np.array([last, high, low, first])
    # Without that sign the usual order must do, with a high that often touches the open or the
    # close. A series that merely lies above two others keeps its distance.
    wick = now[:, high] - np.maximum(now[:, first], now[:, last])
    touches = len(wick) >= _WEAK_ROWS and np.quantile(wick, 0.02) <= 0.12 * np.median(wick)
    if forward < _NIGHT * backward or ((high, low) == (1, 2) and touches):
        return np.array([first, high, low, last])
    return None


def _typical(moves: Floats) -> float:
    """Their mean size, which a split or a bad tick does not decide."""
    sizes = np.sort(np.abs(moves))
    return float(sizes[: len(sizes) * 19 // 20].mean())


def _groups(starts: dict[int, Integers], count: int) -> Iterator[tuple[slice, Integers]]:
    """Each instrument's columns, and where its four prices lie among them."""
    if _MOST_FIELDS * len(starts) < count:  # among many series, a few look like a bar by chance
        return
    first = next(iter(starts))
    size = int(np.diff([*starts]).min()) if len(starts) > 1 else count
    alike = count % size == 0 and all((start - first) % size == 0 for start in starts)
    if alike and size <= _MOST_FIELDS and 2 * len(starts) * size >= count:
        # One that has too few rows to tell is laid out as the others are.
        for start in range(0, count, size):
            yield (
                slice(start, start + size),
                starts.get(start + first % size, starts[first]) + first % size,
            )
    else:
        for start, roles in starts.items():
            yield slice(start, start + (size if size <= _MOST_FIELDS else 4)), roles


def _instrument(columns: list[Column], roles: Integers, sample: _Sample) -> Instrument:
    fields = dict(zip(("open", "high", "low", "close"), (columns[i] for i in roles), strict=True))
    others = [i for i in range(len(columns)) if i not in roles]
    for i in sorted(others, key=lambda i: i < roles.min()):
        if role := _beside_close(sample.of(np.array([roles[3], i]))):
            fields.setdefault(role, columns[i])
    return Instrument(None, fields, columns)


def add_adjusted(instrument: Instrument, rows: Integers, decimal: str) -> None:
    """Look for the adjusted close among the columns whose names are not known."""
    fields = instrument.fields
    if "adjusted" in fields or "close" not in fields or len(rows) <= _FEWEST_ROWS:
        return
    for column in [column for column in instrument.columns if column not in fields.values()]:
        sample = _Sample.taken([fields["close"], column], rows, decimal)
        close, own = sample.now.T
        # The last trade and the mean of bid and ask also move with the close, but stay beside it.
        if _beside_close(sample) == "adjusted" and np.mean(own < 0.998 * close) > 0.1:
            fields["adjusted"] = column
            return


def _beside_close(sample: _Sample) -> str | None:
    """What the second of two columns is, if the first is a close."""
    (close, own), (growth, own_growth) = sample.now.T, (sample.now / sample.before).T
    moved = (growth != 1) & np.isfinite(own_growth - growth)
    if np.count_nonzero(moved) < _FEWEST_ROWS:
        return None
    apart = np.median(np.abs(own_growth - growth)[moved])
    # An adjusted close moves as the close does, and is no larger, unlike a market value.
    if apart < 0.1 * np.median(np.abs(growth - 1)[moved]):
        return "adjusted" if (own / close)[moved].min() <= 1.001 else None
    return "volume" if apart > 0.1 and not (own < 0).any() else None
