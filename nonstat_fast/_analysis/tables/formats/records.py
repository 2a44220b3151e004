"""The rows of a text file or a sheet, titles included."""

from __future__ import annotations

import io
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..grid import Integers, Mask
from ..limits import STEP_BYTES, Budget

# ASCII's unit separator. Cells joined by it need no quoting, and it counts as white space.
SEPARATOR = "\x1f"
_NEWLINE, _SPACE, _ASCII = 10, 32, 127


@dataclass
class Records:
    """The rows lie in one buffer, and each array has an entry for each row that holds anything.

    So neither a search nor the parser needs millions of strings.
    """

    unit: str  # "line" or "row": what the user's editor calls a place
    delimiter: str | None
    text: bytes  # UTF-8, with SEPARATOR between cells and a newline after each row
    starts: Integers
    stops: Integers  # after the newline
    places: Integers
    widths: Integers
    empty: Integers  # the places of the rows that hold nothing
    budget: Budget

    @staticmethod
    def of(
        unit: str,
        blocks: Iterable[str],
        budget: Budget,
        places: list[int] | None = None,
        delimiter: str | None = None,
    ) -> Records:
        """From blocks of one or more lines. Without `places`, they are numbered from 1."""
        whole = io.BytesIO()
        ends, counts = [np.zeros(1, np.int64)], [np.zeros(0, np.int64)]
        for block in blocks:
            codes = np.frombuffer(f"{block}\n".encode(errors="replace"), np.uint8)
            marks = np.flatnonzero((codes == ord(SEPARATOR)) | (codes == _NEWLINE))
            lasts = np.flatnonzero(codes[marks] == _NEWLINE)
            ends.append(whole.tell() + marks[lasts] + 1)
            counts.append(np.diff(lasts, prepend=-1))
            whole.write(codes.data)
        edges, widths = np.concatenate(ends), np.concatenate(counts)
        numbers = np.arange(1, len(edges)) if places is None else np.array(places, np.int64)
        text = whole.getvalue()
        records = Records(
            unit, delimiter, text, edges[:-1], edges[1:], numbers, widths, numbers, budget
        )
        records._drop_empty()
        return records

    def _drop_empty(self) -> None:
        codes = np.frombuffer(self.text, np.uint8)
        outer = codes[self.starts], codes[np.maximum(self.starts, self.stops - 2)]
        blank = np.logical_and(*((code <= _SPACE) | (code > _ASCII) for code in outer))
        unsure = blank & (self.stops - self.starts > self.widths)  # It has more than separators.
        blank[unsure] = [not self.row(index).strip() for index in np.flatnonzero(unsure).tolist()]
        self.empty = self.places[blank]
        self.keep(~blank)

    def __len__(self) -> int:
        return len(self.places)

    def initials(self) -> NDArray[np.bytes_]:
        """The first byte of each row."""
        return np.frombuffer(self.text, "S1")[self.starts]

    def row(self, index: int) -> str:
        line = self.text[self.starts[index] : self.stops[index] - 1]
        self.budget.work(1 + len(line) // STEP_BYTES)
        return line.decode()

    def cells(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.row(index).split(SEPARATOR)]

    def where(self, index: int) -> str:
        return f"{self.unit} {self.places[index]}"

    def keep(self, kept: Mask) -> None:
        if not kept.all():
            self.starts, self.stops = self.starts[kept], self.stops[kept]
            self.places, self.widths = self.places[kept], self.widths[kept]

    def rewrite(self, rows: dict[int, list[str]]) -> None:
        """Give some rows other cells."""
        lines = [f"{SEPARATOR.join(cells)}\n".encode() for cells in rows.values()]
        edges = np.cumsum([len(self.text), *map(len, lines)])
        self.text += b"".join(lines)
        self.starts = self.starts.copy()  # it may overlap the stops
        self.starts[[*rows]], self.stops[[*rows]] = edges[:-1], edges[1:]

    def compact(self) -> None:
        """Let go of the text of all rows that were not kept."""
        cuts = np.flatnonzero(self.starts[1:] != self.stops[:-1])
        pieces = zip(
            self.starts[np.append(0, cuts + 1)], self.stops[np.append(cuts, -1)], strict=True
        )
        view = memoryview(self.text)
        self.text = b"".join(view[start:stop] for start, stop in pieces)
        edges = np.append(0, np.cumsum(self.stops - self.starts))
        self.starts, self.stops = edges[:-1], edges[1:]
