"""Pieces of one-line errors and notices."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .findings import Refusal

_MOST_CHARACTERS = 40
_MOST_ITEMS = 6
MOST_SERIES = 8  # their names go without quotes, so a line holds more


def printable(value: object) -> str:
    """With control characters spelled out, so that a name cannot steer a terminal or a page."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def quoted(value: object) -> str:
    """Quote text from a file: short, on one line and without control characters."""
    text = str(value)
    return repr(text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "...")


def listed(items: Sequence[object], most: int | None = _MOST_ITEMS, quote: bool = True) -> str:
    """The first few items, or all for None, and a count of the others."""
    shown = [(quoted if quote and isinstance(x, str) else printable)(x) for x in items[:most]]
    others = len(items) - len(shown)
    return ", ".join(shown) + (f" and {others} more" if others else "")


def named(noun: str, items: Sequence[object], most: int | None = _MOST_ITEMS) -> str:
    """'line 3' or 'lines 3, 4'."""
    return f"{noun}{'' if len(items) == 1 else 's'} {listed(items, most)}"


def counted(count: int, noun: str) -> str:
    """'1 row' or '1,000 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Turn a failure on a binary file into a one-line ValueError.

    On damaged input, zipfile, openpyxl, pyarrow and NumPy raise a dozen unrelated types.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (ImportError, Refusal):
        raise
    except Exception as error:
        cause = printable(" ".join(str(error)[:100].split())) or type(error).__name__
        raise ValueError(
            f"cannot read the file as {kind} ({cause}); "
            "if it is damaged or cut short, save or copy it again"
        ) from error
