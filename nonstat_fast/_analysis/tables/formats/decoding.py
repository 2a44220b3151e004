"""From bytes to text."""

from __future__ import annotations

import codecs

from ..findings import refusal
from ..reading import Reading
from .records import SEPARATOR

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(data: bytes, reading: Reading) -> str:
    """The text of a file, with the same end to each line."""
    if reading.budget.unpacked and not data.isascii():  # one wide letter widens all the text
        reading.budget.spend(2 * len(data))
    encoding = reading.options.encoding or _marked_encoding(data)
    text = _decode(data, encoding) if encoding else _decode_unmarked(data, reading)
    # DOS programs close a file with Ctrl-Z, and a logger that loses power leaves zeros.
    text = text.removeprefix("\ufeff").rstrip("\x1a\0")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    for control in ("\0", SEPARATOR):
        if control in text:
            line = text.count("\n", 0, text.index(control)) + 1
            fault = (
                "line {} holds the control character {!r}, so the file is damaged or is not text"
            )
            raise refusal(
                fault + "; save it as CSV, xlsx, Parquet or npy, or pass {encoding}", line, control
            )
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 leave every second byte zero.
    even, odd = data[0:4096:2], data[1:4096:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        mend = "pass the right {encoding} or, if the file is damaged, save it again"
        raise refusal("byte {} is not valid {}; " + mend, error.start + 1, encoding) from None
    except (LookupError, ValueError):
        raise refusal("{encoding}: {!r} is not a known text encoding", encoding) from None


def _decode_unmarked(data: bytes, reading: Reading) -> str:
    """Code pages agree on digits and delimiters, so a wrong guess garbles only the names."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        reading.note(
            "Read the file as Windows-1252, since it is not UTF-8; "
            "if the names look wrong, pass {encoding}."
        )
        return data.decode("cp1252", errors="replace")
