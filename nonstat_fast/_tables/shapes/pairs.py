"""Tables in which each series has a column of dates of its own, as Bloomberg exports them."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ..cells.numerals import is_gap
from ..grid import Column, Grid, Mask
from .time_axis import holds_dates

_COPY = re.compile(r"[._]\d+$|^Unnamed: \d+$")  # how pandas and the reader number repeated names


def split_pairs(grid: Grid, columns: list[Column]) -> list[tuple[str, Grid]]:
    """A table for each column of dates, with its title; or none, if the dates are shared."""
    if len(columns) < 4:
        return []
    starts = [column for column in columns if holds_dates(column)]
    if len(starts) < 2:
        return []
    used = [c for c in columns if c.position >= starts[0].position and not pd.isna(c.cells).all()]
    places = {column: place for place, column in enumerate(used)}
    blocks = [used[a:b] for a, b in pairwise([*(places[c] for c in starts), len(used)])]
    if len({len(block) for block in blocks}) > 1 or len(blocks[0]) < 2:
        return []
    # A bar's opening and closing times may also cut a row in halves, which have nothing alike.
    names = {tuple(_COPY.sub("", column.label) for column in block) for block in blocks}
    first, second = (block[0].cells[_filled(block[0])] for block in blocks[:2])
    shared = pd.Index(first).isin(second).sum() >= min(len(first), len(second)) / 2
    alike = len(names) == 1 and any(next(iter(names)))
    if not (len(blocks[0]) == 2 or alike or (shared and not np.array_equal(first, second))):
        return []
    tables = []
    for block, title in zip(blocks, _titles(blocks), strict=True):
        own = [replace(column, levels=()) for column in block]
        for column in own:
            if len(names) == 1 or column is own[0]:
                column.label = _COPY.sub("", column.label)
                column.name = column.label or column.name
        if len(block) == 2:
            own[1].name = title
        tables.append((title, grid.part(own, _filled(block[0]) | _filled(block[1]))))
    return tables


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
