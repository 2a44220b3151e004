"""Column names: making them unique, and finding the ones that a flag asks for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from numpy.typing import NDArray

from .grid import Column
from .messages import listed, named, quoted


def name_columns(
    labels: Sequence[str], arrays: Sequence[NDArray[Any]], notices: list[str]
) -> list[Column]:
    """Give each column a name of its own. One without a label is named by its position."""
    labels = [" ".join(label.split()) for label in labels]
    reserved = set(labels)
    seen: set[str] = set()
    copies: Counter[str] = Counter()
    columns, renamed = [], []
    for position, (label, cells) in enumerate(zip(labels, arrays, strict=True)):
        stem = name = label or str(position + 1)
        if stem in (seen if label else reserved):
            while name in reserved:
                copies[stem] += 1
                name = f"{stem}_{copies[stem] + 1}"
            if label:
                renamed.append(name)
        seen.add(label)
        reserved.add(name)
        columns.append(Column(name, cells, position, label))
    if renamed:
        notices.append(f"Numbered the repeated names, which gives {named('column', renamed)}.")
    return columns


def tell_apart(levels: Sequence[Sequence[str]]) -> bool:
    """Whether the rows of a header name each column only when they are taken together."""
    alone = any(len(set(row[1:])) == len(row) - 1 for row in levels)
    return bool(levels) and not alone and len(set(zip(*levels, strict=True))) == len(levels[0])


def match(name: str, names: Iterable[str]) -> str | None:
    """The one that `name` means. Letter case matters only where it tells two names apart."""
    key = name.casefold()
    alike = {other for other in names if other.casefold() == key}
    return name if name in alike else alike.pop() if len(alike) == 1 else None


def unknown(name: str, names: Iterable[str], flag: str) -> ValueError:
    return ValueError(
        f"{flag}: no column is called {quoted(name)}; the table has {listed(list(names))}"
    )


def find_columns(columns: Sequence[Column], names: Sequence[str], flag: str) -> list[Column]:
    """The columns called `names`, which must all be there."""
    by_name = {column.name: column for column in columns}
    found = []
    for name in names:
        if (own := match(name, by_name)) is None:
            raise unknown(name, by_name, flag)
        found.append(by_name[own])
    return list(dict.fromkeys(found))


def common_start(sequences: Sequence[Sequence[str]]) -> list[str]:
    """The characters or words with which they all begin."""
    alike = takewhile(lambda items: len(set(items)) == 1, zip(*sequences, strict=False))
    return [items[0] for items in alike]


def plain(name: str) -> str:
    """Only the letters and digits, in lower case: 'adjclose' for '<Adj. Close>'."""
    return "".join(filter(str.isalnum, name.casefold()))
