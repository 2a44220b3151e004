"""Pieces of one-line errors and notices.

They name options as the command's flags. ``_report.voice`` turns those into keywords for Python.
"""

from __future__ import annotations

import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

_MOST_CHARACTERS = 40
_MOST_ITEMS = 6
MOST_SERIES = 8  # their names go without quotes, so a line holds more


def quoted(value: object) -> str:
    """Quote text from a file: short, on one line and without control characters."""
    text = str(value)
    return repr(text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "...")


def listed(items: Sequence[object], most: int | None = _MOST_ITEMS, quote: bool = True) -> str:
    """The first few items, or all for None, and a count of the others."""
    shown = [
        quoted(item) if quote and isinstance(item, str) else str(item) for item in items[:most]
    ]
    others = len(items) - len(shown)
    return ", ".join(shown) + (f" and {others} more" if others else "")


def named(noun: str, items: Sequence[object]) -> str:
    """'line 3' or 'lines 3, 4'."""
    return f"{noun}{'' if len(items) == 1 else 's'} {listed(items)}"


def counted(count: int, noun: str) -> str:
    """'1 row' or '1,000 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def flag(name: str, value: str) -> str:
    """A flag with a value from the file, which a shell will take as it stands."""
    safe = shlex.quote("".join(c if c.isprintable() else "?" for c in value))
    # After a space, a name that starts with a minus would be taken for a flag.
    mark = "=" if value.startswith("--" if name == "gap" else "-") else " "
    return f"--{name}{mark}{safe if safe != value else repr(value)}"


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Turn a library's failure on a binary file into a one-line ValueError.

    On damaged input, zipfile, openpyxl, pyarrow and NumPy raise a dozen unrelated types.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ImportError:
        raise
    except Exception as error:
        cause = "".join(c if c.isprintable() else " " for c in str(error)[:100]).strip()
        raise ValueError(
            f"cannot read the file as {kind} ({cause or type(error).__name__}); "
            "if it is damaged or cut short, save or copy it again"
        ) from error
