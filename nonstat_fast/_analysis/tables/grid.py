"""A table as columns of cells: its form between a file and a DataFrame."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .messages import named
from .names import tell_apart, unique_names
from .reading import Reading

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Stamps = NDArray[np.datetime64]
Mask = NDArray[np.bool_]


class _Pandas:
    """Imported when it is first used, so that the guesses about an array do without it."""

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, found := getattr(importlib.import_module("pandas"), name))
        return found


pd: Any = _Pandas()


@dataclass(eq=False)
class Column:
    """A column as stored: numbers, datetime64, or objects that are still to be read."""

    name: str
    cells: NDArray[Any]
    position: int  # from 0; the levels of a frame's index come before that
    label: str  # the name in the file, which may be empty or repeated
    levels: tuple[str, ...] = ()  # its cell in each row of a header of several rows

    @property
    def is_numeric(self) -> bool:
        return self.cells.dtype.kind in "iuf"


def name_columns(
    labels: Sequence[str], arrays: Any, reading: Reading, header: Sequence[Sequence[str]] = ()
) -> list[Column]:
    """`header` has all the rows above the data, if there are several."""
    labels = [" ".join(label.split()) for label in labels]
    levels = zip(*header, strict=True) if header else [()] * len(labels)
    columns = list(map(Column, unique_names(labels), arrays, range(len(labels)), labels, levels))
    renamed = [column.name for column in columns if column.label not in ("", column.name)]
    if renamed and not tell_apart(header):
        reading.note("Numbered the repeated names, which gives {}.", named("column", renamed))
    return columns


@dataclass(frozen=True)
class Labels:
    """What a frame has beside its cells. The result keeps them wherever they still apply."""

    index: Any
    columns: Any
    times: Stamps | None  # if the index holds dates
    levels: list[Column] = field(default_factory=list)  # of an index that may key a long table


@dataclass
class Grid:
    """The body of a table, with what it takes to point at a cell."""

    reading: Reading
    columns: list[Column]
    places: Integers
    unit: str = "row"
    decimal: str = "."
    labels: Labels | None = None

    def where(self, row: int) -> str:
        return f"{self.unit} {self.places[row]}"

    def part(self, columns: list[Column], rows: Mask | Integers) -> Grid:
        """These rows of these columns, as a table of its own."""
        cut = [replace(c, cells=c.cells[rows], position=i) for i, c in enumerate(columns)]
        return replace(self, columns=cut, places=self.places[rows], labels=None)


def spread(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, evenly spaced from the first to the last."""
    return [int(i) for i in np.linspace(0, count - 1, min(count, most)).round()]
