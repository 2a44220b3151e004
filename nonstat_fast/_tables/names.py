"""Column names: making them unique, and finding the ones that a flag asks for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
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


def find_columns(columns: Sequence[Column], names: Sequence[str], flag: str) -> list[Column]:
    """The columns called `names`. Letter case matters only where it tells two columns apart."""
    exact = {column.name: column for column in columns}
    found: dict[str, Column] = {}
    for name in names:
        if name in exact:
            matches = [exact[name]]
        else:
            matches = [column for column in columns if column.name.casefold() == name.casefold()]
        if len(matches) != 1:
            raise ValueError(
                f"{flag}: no column is called {quoted(name)}; the file has {listed(list(exact))}"
            )
        found[matches[0].name] = matches[0]
    return list(found.values())
