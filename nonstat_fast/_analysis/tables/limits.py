"""How large an input may be. Each limit is checked before the memory is taken."""

from __future__ import annotations

from dataclasses import dataclass

from .findings import refusal

MOST_FILES = 50_000  # all the stocks ever listed in the US are fewer than 40,000
MOST_COLUMNS = 100_000
_MANY_SERIES = 5000  # Cleaning more takes a noticeable time.
LONGEST_LINE = 50 * MOST_COLUMNS  # characters
MOST_BYTES = 4 * 10**9  # a long table of 500 tickers and 200 years is under 3 GB
MOST_CELLS = MOST_BYTES // 8
# Tables of numbers pack 3 to 30 times. A file made to exhaust memory packs 1,000 times, and this
# ratio stops it long before MOST_BYTES. A small one is let through, however it packs.
MOST_PACKING = 200
ANY_PACKING_BYTES = 250 * 10**6
_ROW_BYTES, _CELL_BYTES = 64, 16  # where a row lies and how wide it is; a double and its copy
# What is done for one line, column or table at a time is slow, and is counted in steps of some
# microseconds. A real line holds a byte or more that packing cannot remove, and takes a few steps.
ANY_PACKING_STEPS, STEPS_PER_BYTE = 100_000, 4
STEP_BYTES = 64  # of a long line
COLUMN_STEPS, TABLE_STEPS = 20, 400
TEXT_COLUMN_STEPS = 1000  # at the most, since each distinct cell is read only once


def check_files(count: int) -> None:
    if count > MOST_FILES:
        raise refusal("there are more files than the limit of {:,}; give fewer", MOST_FILES)


def check_columns(count: int) -> None:
    if count > MOST_COLUMNS:
        fault = "the table has {:,} columns, and the limit is {:,}"
        raise refusal(fault + "; if each row is a series, transpose it", count, MOST_COLUMNS)


def check_too_short(rows: int, series: int) -> None:
    """For a table that has too few rows to be analysed, so that its cleaning is not waited for."""
    if series > _MANY_SERIES:
        fault = "the correlations of {:,} series cannot be measured in so few rows ({})"
        raise refusal(fault + "; if each row is a series, transpose the table", series, rows)


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise refusal(
            f"the data exceed the limit of {MOST_BYTES / 1e9:g} GB, unpacked; give a part of them, "
            "or pass nonstat_fast.analyze a memory map or a Dask array"
        )


@dataclass
class Budget:
    """The memory and the work of one call, which count against the size of the outermost files."""

    stored: int = 0
    unpacked: int = 0
    spent: int = 0
    steps: int = 0

    def add_file(self, size: int) -> None:
        """However small, a file may take the steps of a table."""
        self.steps -= 2 * TABLE_STEPS
        self.store(size)

    def store(self, size: int) -> None:
        self.stored += size
        check_bytes(self.stored)

    def spend(self, size: int) -> None:
        self.spent += size
        if self.spent > max(ANY_PACKING_BYTES, MOST_PACKING * self.stored):
            raise refusal(
                f"the table would take over {MOST_PACKING} times its size in memory, which is the "
                "limit; if you trust it, save it as a plain CSV file with a column for each "
                "series, and without stray cells"
            )

    def work(self, steps: int) -> None:
        """A plain file is not limited, since its time is in proportion to its size."""
        self.steps += steps
        if self.unpacked and self.steps > ANY_PACKING_STEPS + STEPS_PER_BYTE * self.stored:
            raise refusal(
                "the packed file repeats more lines, columns or tables than the limit for its "
                "size; if you trust it, unpack it or save it as a plain CSV file"
            )

    def unpack(self, size: int) -> None:
        self.unpacked += size
        check_bytes(self.unpacked)
        self.spend(size)

    def cells(self, rows: int, cells: int) -> None:
        self.spend(_ROW_BYTES * rows + _CELL_BYTES * cells)

    def table(self, rows: int, columns: int) -> None:
        check_columns(columns)
        if rows * columns > MOST_CELLS:
            raise refusal(
                f"the table would have {rows:,} rows of {columns:,} columns, and the limit is "
                f"{MOST_CELLS:,} cells; give fewer series, or fewer times that they share"
            )
        self.cells(0, rows * columns)
