"""Several tables as one: end to end where they continue each other, and otherwise side by side."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from .. import limits
from ..messages import counted, flag, listed, quoted
from ..names import common_start
from .arranging import Part
from .days import shared_days
from .fields import role_of

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NUMBER = re.compile(rf"\d+|[\W_]+|(?<=[\d_ -]){_MONTH}", re.IGNORECASE)
_LAST_NUMBER = re.compile(r"(?:[\W_]+\d*)*$|\d+$")


def check_times(parts: list[Part], undated: bool) -> None:
    """Refuse tables that have nothing to be joined by."""
    if not any(part.timed for part in parts) and len({len(part.frame) for part in parts}) == 1:
        if undated:
            return
        raise ValueError(
            "the files have no dates to be joined by; if their rows are of the same times, "
            "pass --date-column none"
        )
    for part in parts:
        if not part.timed or part.frame.index.dtype.kind != parts[0].frame.index.dtype.kind:
            odd = part if part.frame.index.dtype.kind != "M" else parts[0]
            raise ValueError(
                f"{quoted(odd.title)} has no dates to join the files by; name their column with "
                f"--date-column, or leave the file out with {flag('drop', odd.title)}"
            )


def chained(parts: list[Part], notices: list[str]) -> list[Part]:
    """With one part for files such as BTC-2023 and BTC-2024, whose times follow each other."""
    families: defaultdict[str, list[Part]] = defaultdict(list)
    for part in parts:
        families[_NUMBER.sub("", part.title)].append(part)
    whole: list[Part] = []
    for family in families.values():
        # Numbers may also be tickers, as in 7203-2023 and 6758-2023.
        by_head: defaultdict[str, list[Part]] = defaultdict(list)
        for part in family:
            by_head[re.split(r"[\W_]", part.title)[0]].append(part)
        for group in [family] if _follow(family) else by_head.values():
            whole += [_chain(group)] if _follow(group) else group
    if len(whole) < len(parts):
        notices.append(
            f"Put {counted(len(parts), 'file')} end to end as {counted(len(whole), 'table')}, "
            "where their names differ only in numbers or months and their times follow each other."
        )
    return whole


def _follow(parts: list[Part]) -> bool:
    frames = sorted((part.frame for part in parts), key=lambda frame: frame.index[0])
    return (
        len(parts) > 1
        and all(
            a.index[-1] <= b.index[0] < b.index[-1] or a.index[-1] < b.index[0]
            for a, b in pairwise(frames)
        )
        and all(a.columns.isin(b.columns).any() for a, b in pairwise(frames))
    )


def _chain(parts: list[Part]) -> Part:
    frames = sorted((part.frame for part in parts), key=lambda frame: frame.index[0])
    limits.check_shape(sum(map(len, frames)), len(set().union(*frames)))
    frame = pd.concat(frames, sort=False)
    title = "".join(common_start([part.title for part in parts]))
    if len({part.title for part in parts}) > 1:
        title = _LAST_NUMBER.sub("", title)
    return replace(parts[0], title=title, frame=frame[~frame.index.duplicated(keep="last")])


def named_apart(parts: list[Part]) -> list[Part]:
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
        raise ValueError(
            f"two files with overlapping times both give the series {listed(twice)}; "
            "rename one, or leave it out"
        )
    return renamed


def side_by_side(parts: list[Part], by_day: bool, notices: list[str]) -> pd.DataFrame:
    frames = [part.frame for part in parts]
    if by_day and (days := shared_days((frame.index.to_numpy() for frame in frames), notices)):
        frames = [frame.set_axis(own) for frame, own in zip(frames, days, strict=True)]
    index = frames[0].index.append([frame.index for frame in frames[1:]]).unique().sort_values()
    limits.check_shape(len(index), sum(frame.shape[1] for frame in frames))
    whole = pd.concat([frame.reindex(index) for frame in frames], axis=1)
    by = "by their times" if parts[0].timed else "row by row"
    notices.append(
        f"Joined {len(parts):,} tables {by}, into {whole.shape[1]:,} series on "
        f"{counted(len(index), 'row')}."
    )
    return whole
