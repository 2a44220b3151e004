"""Several tables as one, with only the series that were asked for."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from ..findings import refusal
from ..grid import pd
from ..messages import counted, listed, quoted
from ..names import name_list
from ..reading import Reading
from .draft import Part
from .roles import role_of


@dataclass
class Joining:
    parts: list[Part]
    reading: Reading


def joined(parts: list[Part], several_files: bool, reading: Reading) -> Any:
    own_dates = len(parts) > 1 or any(part.pivoted for part in parts)
    if len(parts) > 1:
        _check_times(parts, reading.options.undated)
        reading.guess("files", joining := Joining(parts, reading))
        parts = joining.parts
    if several_files or len(parts) > 1:
        parts = _named_apart(parts)
    names = [str(name) for part in parts for name in part.frame.columns]
    dropped, asked = reading.chosen("drop", names), reading.chosen("columns", names)
    reading.check_wishes(names)

    def kept(part: Part) -> Any:
        own = part.frame.columns.map(str)
        return ~own.isin(dropped) & (own.isin(asked) | part.asked | (not reading.options.columns))

    if dropped or reading.options.columns:
        parts = [replace(p, frame=p.frame.loc[:, kept(p)]) for p in parts if kept(p).any()]
    if not parts:
        raise refusal("no series is left to read; check {columns} and {drop}")
    frame = parts[0].frame if len(parts) == 1 else _side_by_side(parts, reading)
    if own_dates and (dropped or asked):
        frame = (frame[asked] if set(asked) == set(frame.columns) else frame).dropna(how="all")
    frame.attrs = {"paired": True} if len(parts) > 1 and not several_files else {}
    return frame


def _check_times(parts: list[Part], undated: bool) -> None:
    """Refuse tables that have nothing to be joined by."""
    if not any(part.timed for part in parts) and len({len(part.frame) for part in parts}) == 1:
        if undated:
            return
        raise refusal(
            "the files have no dates to be joined by; if their rows are of the same times, "
            "pass {date_column:none}; if they follow each other, save them as one file"
        )
    for part in parts:
        if not part.timed or part.frame.index.dtype.kind != parts[0].frame.index.dtype.kind:
            odd = (part if part.frame.index.dtype.kind != "M" else parts[0]).title
            fault = "{} has no dates to join the files by; name their column with {date_column}"
            raise refusal(
                fault + ", or leave the file out with {drop:{}}", quoted(odd), name_list([odd])
            )


def _named_apart(parts: list[Part]) -> list[Part]:
    """A file's only series takes its name, unless the column has a telling name of its own."""
    uses = Counter(name for part in parts for name in part.frame.columns)
    renamed = []
    for part in parts:
        names = list(part.frame.columns)
        if len(names) == 1 and (uses[names[0]] > 1 or role_of(names[0]) or names[0].isdecimal()):
            names = [part.title or names[0]]
        elif any(uses[name] > 1 for name in names):
            names = [f"{part.title} {name}" for name in names]
        renamed.append(replace(part, frame=part.frame.set_axis(names, axis=1)))
    uses = Counter(name for part in renamed for name in part.frame.columns)
    if twice := [name for name, count in uses.items() if count > 1]:
        fault = "two files with overlapping times both give the series {}"
        raise refusal(fault + "; rename one, or leave it out", listed(twice))
    return renamed


def _side_by_side(parts: list[Part], reading: Reading) -> Any:
    reading.guess("days", each := [part.frame.index.to_numpy() for part in parts])
    frames = [part.frame.set_axis(own) for part, own in zip(parts, each, strict=True)]
    index = frames[0].index.append([frame.index for frame in frames[1:]]).unique().sort_values()
    reading.budget.table(len(index), sum(frame.shape[1] for frame in frames))
    whole = pd.concat([frame.reindex(index) for frame in frames], axis=1)
    by, rows = "by their times" if parts[0].timed else "row by row", counted(len(index), "row")
    reading.note(
        "Joined {:,} tables {}, into {:,} series on {}.", len(parts), by, whole.shape[1], rows
    )
    return whole
