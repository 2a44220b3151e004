"""From files or a frame to one DataFrame of series."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from . import limits
from .formats.detection import read_grid
from .formats.frames import frame_grid
from .formats.sources import Source, find_sources
from .messages import counted, flag
from .options import ReadOptions
from .shapes.arranging import Part, arrange
from .shapes.choice import Choice
from .shapes.joining import chained, check_times, named_apart, side_by_side

Path = str | os.PathLike[str]

_DETECT = ReadOptions()
_PARTICULARS = re.compile(r"'[^']*'|[\d,]+")


def read_table(
    paths: Path | Sequence[Path], options: ReadOptions = _DETECT
) -> tuple[pd.DataFrame, list[str]]:
    """Read the series in files, and say what was skipped, reordered or retyped on the way.

    The table has float64 columns with str names, NaN for gaps and the oldest row first. Its
    index is a DatetimeIndex if the files have dates, and otherwise a RangeIndex. Its `attrs` have
    the key "joined" if each series came with dates of its own.

    Raises OSError if a file cannot be opened, ImportError if its format needs a package that
    is not installed, and ValueError with a one-line message for anything wrong with the content.
    """
    notices: list[str] = []
    choice = Choice(options)
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    sources = find_sources(given, notices)
    if len(sources) == 1:
        grid, _ = read_grid(sources[0], options, notices)
        parts = arrange(grid, sources[0].stem, options, choice, notices)
    else:
        parts = _read_each(sources, options, choice, notices)
    frame = _whole(parts, len(sources) > 1, options, choice, notices)
    if frame.index.dtype.kind != "M":
        frame.index = pd.RangeIndex(len(frame))
    return frame, notices


def read_frame(frame: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    """The same for a frame, whose labels are kept wherever they still apply."""
    notices: list[str] = []
    choice = Choice(options)
    parts = arrange(frame_grid(frame, options), "", options, choice, notices)
    return _whole(parts, False, options, choice, notices), notices


def _read_each(
    sources: list[Source], options: ReadOptions, choice: Choice, notices: list[str]
) -> list[Part]:
    stems = Counter(source.stem for source in sources)
    titles = [s.stem if stems[s.stem] == 1 else s.name.removesuffix(".csv") for s in sources]
    dropped, asked = choice.dropped(titles), choice.asked(titles)
    only = set(asked) if asked and len(asked) == len(choice.wanted) else set(titles)
    parts: list[Part] = []
    said: defaultdict[str, list[str]] = defaultdict(list)
    total = 0
    for source, title in zip(sources, titles, strict=True):
        if title in dropped or title not in only:
            continue
        own: list[str] = []
        try:
            grid, size = read_grid(source, options, own)
            found = arrange(grid, title, options, choice, own)
        except ValueError as error:
            mend = f"; or leave the file out with {flag('drop', title)}"
            raise ValueError(f"{source.name}: {error}{mend}") from None
        limits.check_bytes(total := total + size)
        parts += [replace(p, title=title, asked=True) if title in asked else p for p in found]
        for notice in own:
            said[_PARTICULARS.sub("", notice)].append(f"{source.name}\0{notice}")
    # Hundreds of files of one kind get one notice, not hundreds.
    for alike in said.values():
        name, notice = alike[0].split("\0", 1)
        others = f", and likewise in {counted(len(alike) - 1, 'other file')}" * (len(alike) > 1)
        notices.append(f"In {name}{others}: {notice}")
    return parts


def _whole(
    parts: list[Part], several: bool, options: ReadOptions, choice: Choice, notices: list[str]
) -> pd.DataFrame:
    """The parts as one table, with only the series that were asked for."""
    joined = len(parts) > 1 or any(part.pivoted for part in parts)
    if len(parts) > 1:
        check_times(parts, options.undated)
        parts = chained(parts, notices)
    if several or len(parts) > 1:
        parts = named_apart(parts)
    names = [str(name) for part in parts for name in part.frame.columns]
    dropped, asked = choice.dropped(names), choice.asked(names)
    choice.check(names)

    def kept(part: Part) -> Any:
        own = part.frame.columns.map(str)
        return ~own.isin(dropped) & (own.isin(asked) | part.asked | (not choice.wanted))

    if dropped or choice.wanted:
        parts = [replace(p, frame=p.frame.loc[:, kept(p)]) for p in parts if kept(p).any()]
    if not parts:
        raise ValueError("no series is left to read; check --columns and --drop")
    frame = parts[0].frame if len(parts) == 1 else side_by_side(parts, options.clean, notices)
    if joined and (dropped or asked):
        frame = frame[asked] if set(asked) == set(frame.columns) else frame
        frame = frame.dropna(how="all")
    frame.attrs = {"joined": True} if joined else {}
    return frame
