"""How large an input may be. Each limit is checked before the work that it guards."""

from __future__ import annotations

MOST_FILES = 50_000  # all the stocks ever listed in the US are fewer than 40,000
MOST_COLUMNS = 100_000
MOST_BYTES = 4 * 10**9  # a long table of 500 tickers and 200 years is under 3 GB
MOST_CELLS = MOST_BYTES // 8
# Tables of numbers pack 3 to 30 times. A file made to exhaust memory packs 1,000 times, and this
# ratio stops it long before MOST_BYTES. A small one is let through, however it packs.
MOST_PACKING = 200
ANY_PACKING_BYTES = 250 * 10**6


def check_files(count: int) -> None:
    if count > MOST_FILES:
        raise ValueError(f"there are more files than the limit of {MOST_FILES:,}; give fewer")


def check_shape(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(
            f"the table has {columns:,} columns, and the limit is {MOST_COLUMNS:,}; "
            "if each row is a series, transpose it"
        )
    if rows * columns > MOST_CELLS:
        raise ValueError(
            f"the table would have {rows:,} rows of {columns:,} columns, and the limit is "
            f"{MOST_CELLS:,} cells; give fewer series, or fewer times that they share"
        )


def check_bytes(size: int, packed: int | None = None) -> None:
    """Of data so far, and of the file that they were unpacked from."""
    if size > MOST_BYTES:
        raise ValueError(
            f"the data exceed the limit of {MOST_BYTES / 1e9:g} GB, unpacked; give a part of them, "
            "or pass nonstat_fast.analyze a memory map or a Dask array"
        )
    if packed is not None and size > max(ANY_PACKING_BYTES, MOST_PACKING * packed):
        raise ValueError(
            f"the file unpacks to over {MOST_PACKING} times its size, which is the limit; "
            "if you trust it, unpack it first"
        )
