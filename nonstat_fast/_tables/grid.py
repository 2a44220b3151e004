"""The forms that a table takes between a file and a DataFrame."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Stamps = NDArray[np.datetime64]

# ASCII's unit separator. Cells joined by it need no quoting.
SEPARATOR = "\x1f"


@dataclass
class Records:
    """The rows of a text file or a sheet, titles included. One string a row saves memory."""

    unit: str  # "line" or "row": what the user's editor calls a place
    rows: list[str] = field(default_factory=list)
    places: list[int] = field(default_factory=list)
    empty: list[int] = field(default_factory=list)

    def add(self, place: int, row: str) -> None:
        """Keep a row of cells joined by SEPARATOR, or only the place of an empty one."""
        if row and not row.isspace():  # SEPARATOR counts as white space
            self.rows.append(row)
            self.places.append(place)
        else:
            self.empty.append(place)

    def cells(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.rows[index].split(SEPARATOR)]

    def where(self, index: int) -> str:
        return f"{self.unit} {self.places[index]}"


@dataclass
class Column:
    """A column as stored: numbers, datetime64, or objects that are still to be read."""

    name: str
    cells: NDArray[Any]
    position: int  # from 0
    label: str  # the name in the file, which may be empty or repeated

    @property
    def is_numeric(self) -> bool:
        return self.cells.dtype.kind in "iuf"


@dataclass
class Grid:
    """The body of a table, with what it takes to point at a cell."""

    columns: list[Column]
    places: Integers
    unit: str
    decimal: str

    def where(self, row: int) -> str:
        return f"{self.unit} {self.places[row]}"


def spread(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, evenly spaced from the first to the last."""
    return [int(i) for i in np.linspace(0, count - 1, min(count, most)).round()]
