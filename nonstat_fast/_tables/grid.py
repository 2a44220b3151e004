"""The forms that a table takes between a file and a DataFrame."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import compress, repeat
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Stamps = NDArray[np.datetime64]
Mask = NDArray[np.bool_]

# ASCII's unit separator. Cells joined by it need no quoting.
SEPARATOR = "\x1f"


@dataclass
class Records:
    """The rows of a text file or a sheet, titles included. One string a row saves memory.

    The arrays have an entry for each row, so that no search has to loop over millions of them.
    """

    unit: str  # "line" or "row": what the user's editor calls a place
    rows: list[str]
    places: Integers
    widths: Integers
    initials: NDArray[np.str_]  # first characters
    empty: Integers  # the places of the rows that hold nothing
    delimiter: str | None

    @staticmethod
    def of(
        unit: str, rows: list[str], places: list[int] | None = None, delimiter: str | None = None
    ) -> Records:
        """From rows of cells joined by SEPARATOR, which counts as white space."""
        numbers = np.arange(1, len(rows) + 1) if places is None else np.array(places, np.int64)
        filled = np.fromiter(map(bool, map(str.strip, rows)), bool, len(rows))
        if not filled.all():
            rows = list(compress(rows, filled.tolist()))
        widths = 1 + np.fromiter(map(str.count, rows, repeat(SEPARATOR)), np.int64, len(rows))
        firsts = "".join(map(itemgetter(0), rows)).encode("utf-32-le", "replace")
        initials = np.frombuffer(firsts, "<U1")
        return Records(unit, rows, numbers[filled], widths, initials, numbers[~filled], delimiter)

    def keep(self, kept: Mask) -> None:
        self.rows = list(compress(self.rows, kept.tolist()))
        self.places, self.widths = self.places[kept], self.widths[kept]
        self.initials = self.initials[kept]

    def cells(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.rows[index].split(SEPARATOR)]

    def where(self, index: int) -> str:
        return f"{self.unit} {self.places[index]}"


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

    columns: list[Column]
    places: Integers
    unit: str
    decimal: str
    labels: Labels | None = None

    def where(self, row: int) -> str:
        return f"{self.unit} {self.places[row]}"

    def part(self, columns: list[Column], rows: Mask | Integers) -> Grid:
        """These rows of these columns, as a table of its own."""
        cut = [replace(c, cells=c.cells[rows], position=i) for i, c in enumerate(columns)]
        return Grid(cut, self.places[rows], self.unit, self.decimal)


def spread(count: int, most: int) -> list[int]:
    """At most `most` indices below `count`, evenly spaced from the first to the last."""
    return [int(i) for i in np.linspace(0, count - 1, min(count, most)).round()]
