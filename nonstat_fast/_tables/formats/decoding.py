"""From bytes to text."""

from __future__ import annotations

import codecs

from .records import SEPARATOR

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(data: bytes, encoding: str | None, notices: list[str]) -> str:
    """The text of a file, with the same end to each line."""
    encoding = encoding or _marked_encoding(data)
    text = _decode(data, encoding) if encoding else _decode_unmarked(data, notices)
    # DOS programs close a file with Ctrl-Z.
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    for control in ("\0", SEPARATOR):
        if control in text:
            line = text.count("\n", 0, text.index(control)) + 1
            raise ValueError(
                f"line {line} holds the control character {control!r}, so the file is damaged or "
                "is not text; save it as CSV, xlsx, Parquet or npy, or pass --encoding"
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
        raise ValueError(
            f"byte {error.start + 1} is not valid {encoding}; "
            "pass the right --encoding or, if the file is damaged, save it again"
        ) from None
    except (LookupError, ValueError):
        raise ValueError(f"--encoding: {encoding!r} is not a known text encoding") from None


def _decode_unmarked(data: bytes, notices: list[str]) -> str:
    """Code pages agree on digits and delimiters, so a wrong guess garbles only the names."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        notices.append(
            "Read the file as Windows-1252, since it is not UTF-8; "
            "if the names look wrong, pass --encoding."
        )
        return data.decode("cp1252", errors="replace")
