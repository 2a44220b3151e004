"""From files to one DataFrame of series."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from .findings import Finding, Message, refusal
from .formats.allocator import spare_limited_memory
from .formats.detection import read_grid
from .formats.parquet import NUMBERED, Piece, find_pieces, read_dataset
from .formats.sources import NUMBER, Source, find_sources
from .grid import pd
from .messages import counted
from .names import name_list
from .reading import Reading
from .shapes.arranging import arrange
from .shapes.draft import Part
from .shapes.joining import joined


def read_files(paths: Sequence[str | os.PathLike[str]], reading: Reading) -> Any:
    """Float64 columns with str names, NaN for gaps and the oldest row first.

    The index is a DatetimeIndex if the files have dates, and otherwise a RangeIndex. Raises OSError
    if a file cannot be opened, ImportError if its format needs a package that is not installed,
    and a Refusal or a one-line ValueError for anything wrong with the content.
    """
    spare_limited_memory()
    sources = find_sources(paths, reading)
    pieces = find_pieces(sources) or _undated_pieces(sources, reading)
    several = len(sources) > 1 and not pieces
    if several:
        parts = _read_each(sources, reading)
    else:
        grid = read_dataset(pieces, reading) if pieces else read_grid(sources[0], reading)
        parts = arrange(grid, sources[0].stem)
    frame = joined(parts, several, reading)
    if frame.index.dtype.kind != "M":
        frame.index = pd.RangeIndex(len(frame))
    return frame


def _undated_pieces(sources: list[Source], reading: Reading) -> list[Piece]:
    """Parquet files that are numbered in a row, with the same columns and no times to join by."""
    pieces = [] if reading.options.undated else find_pieces(sources, NUMBERED)
    stems = [source.stem for source, _ in pieces]
    trial = replace(reading, findings=[], met=set(), budget=copy(reading.budget))
    if len({NUMBER.sub("0", stem) for stem in stems}) != 1 or trial.chosen("columns", stems):
        return []
    numbers = [int(number) for source, _ in pieces for number in NUMBERED.findall(source.name)]
    if set(numbers) != set(range(numbers[0], numbers[0] + len(pieces))):
        return []  # tickers may be numbers too
    try:
        if any(part.timed for part in arrange(read_grid(pieces[0][0], trial), "")):
            return []
        headers = {tuple(c.name for c in read_grid(own, trial).columns) for own, _ in pieces}
    except ValueError:
        return []  # reading the files one by one names the one at fault
    if len(headers) > 1:
        return []
    reading.note("Stacked the files; if their rows are of the same times, pass {date_column:none}.")
    return pieces


def _read_each(sources: list[Source], reading: Reading) -> list[Part]:
    stems = Counter(source.stem for source in sources)
    titles = [s.stem if stems[s.stem] == 1 else s.name.removesuffix(".csv") for s in sources]
    dropped, asked = set(reading.chosen("drop", titles)), set(reading.chosen("columns", titles))
    only = asked if 0 < len(asked) == len(reading.options.columns) else set(titles)
    parts: list[Part] = []
    alike: defaultdict[Any, list[tuple[str, Finding]]] = defaultdict(list)
    for source, title in zip(sources, titles, strict=True):
        if title in dropped or title not in only:
            continue
        own = replace(reading, findings=[])
        try:
            found = arrange(read_grid(source, own), title)
        except ValueError as error:
            template, cause = "{}: {}; or leave the file out with {drop:{}}", error.args[0]
            raise refusal(template, source.name, cause, name_list([title])) from None
        parts += [replace(p, title=title, asked=True) if title in asked else p for p in found]
        for finding in own.findings:
            kind = finding.template if isinstance(finding, Message) else repr(finding)
            alike[kind].append((source.name, finding))
    # Hundreds of files of one kind get one notice, not hundreds.
    for (name, finding), *others in alike.values():
        likewise = f", and likewise in {counted(len(others), 'other file')}" * bool(others)
        reading.note("In {}{}: {}", name, likewise, finding)
    return parts
