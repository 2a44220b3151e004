"""Tables in which each series has a column of dates of its own, as Bloomberg exports them."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..cells.numerals import is_gap
from ..findings import Finding
from ..grid import Column, Mask, pd
from ..shapes.draft import Draft
from .time_axis import holds_dates

_COPY = re.compile(r"[._]\d+$|^Unnamed: \d+$")  # how pandas and the reader number repeated names


def dates_for_each_series(drafts: list[Draft]) -> list[Finding]:
    """Each column of dates starts a table of its own, if the tables are alike. Joining says so."""
    grid, columns = drafts[0].grid, drafts[0].columns
    starts = list(filter(holds_dates, columns))
    if len(starts) < 2 or len(columns) < 4 or drafts[0].options.date_column:
        return []
    used = [column for column in columns if not pd.isna(column.cells).all()]
    backwards = used[-1] is starts[-1] and used[0] is not starts[0]  # each date follows its value
    step = -1 if backwards else 1
    used, dated = used[::step], set(starts)
    edges = [place for place, column in enumerate(used) if column in dated]
    blocks = [used[a:b] for a, b in pairwise([*edges, len(used)])][::step]
    if not _are_tables(blocks):
        return []
    drafts[:], alike = [], len(set(map(_labels, blocks))) == 1
    for block, title in zip(blocks, _titles(blocks), strict=True):
        own = [replace(column, levels=()) for column in block]
        for column in own:
            if alike or column is own[0]:
                column.label = _COPY.sub("", column.label)
                column.name = column.label or column.name
        if len(block) == 2:
            own[1].name = title
        part = grid.part(own, _filled(block[0]) | _filled(block[1]))
        drafts += [Draft(part, title, part.columns)] * bool(len(part.places))
    return []


def _labels(block: list[Column]) -> tuple[str, ...]:
    return tuple(_COPY.sub("", column.label) for column in block)


def _are_tables(blocks: list[list[Column]]) -> bool:
    """A bar's opening and closing times may also cut a row in parts, which have nothing alike."""
    sizes, labels = set(map(len, blocks)), set(map(_labels, blocks))
    if min(sizes) < 2:
        return False
    if sizes == {2} or (len(labels) == 1 and any(labels.pop())):
        return True
    first, second = (block[0].cells[_filled(block[0])] for block in blocks[:2])
    shared = pd.Index(first).isin(second).sum() >= min(len(first), len(second)) / 2
    dates = {_COPY.sub("", (block[0].label, *block[0].levels)[-1]) for block in blocks}
    alike = len(sizes) == 1 or len(dates) == 1 or len(blocks) > 2
    differ = any(not np.array_equal(first, b[0].cells[_filled(b[0])]) for b in blocks[1:])
    # A date of settlement differs from the date of trade in every row.
    lags = len(blocks) == 2 and len(first) == len(second) and not (first == second).any()
    return bool(shared and alike and differ and not lags)


def _filled(column: Column) -> Mask:
    """Below a shorter series the cells are empty, or #N/A."""
    filled: Mask = ~pd.isna(column.cells)
    for row in np.flatnonzero(filled)[::-1] if column.cells.dtype == object else ():
        if not is_gap(str(column.cells[row]).strip()):
            break
        filled[row] = False
    return filled


def _titles(blocks: list[list[Column]]) -> list[str]:
    """The first thing that tells all the blocks apart: a row of the header, or a label."""
    above = zip(*(block[1].levels for block in blocks), strict=False)
    labels = ([_COPY.sub("", block[i].label) for block in blocks] for i in (1, 0))
    for titles in (*above, *labels):
        if all(titles) and len(set(titles)) == len(blocks):
            return list(titles)
    return [block[1].name for block in blocks]
