"""From bytes to text."""

from __future__ import annotations

from ...._extras import require
from ..findings import refusal
from ..reading import Reading
from .records import SEPARATOR

# Code pages agree on digits and delimiters, and a few names are too little text to tell them
# apart. So Windows-1252 stands for them all, which garbles only the names.
_ENCODINGS = "ascii cp1252 utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be"
# DOS programs close a file with Ctrl-Z, and a logger that loses power leaves zeros.
_PADDING = "\x1a\0"
_NOT_TEXT = "is damaged or is not text; save it as CSV, xlsx, Parquet or npy, or pass {encoding}"


def decode(data: bytes, reading: Reading) -> str:
    """The text of a file, with the same end to each line."""
    if reading.budget.unpacked and not data.isascii():  # one wide letter widens all the text
        reading.budget.spend(2 * len(data))
    given = reading.options.encoding
    text = _as_given(data, given) if given else _as_detected(data, reading)
    text = text.removeprefix("\ufeff").rstrip(_PADDING)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    _refuse_controls(text)
    return text


def _as_given(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        fix = "pass the right {encoding} or, if the file is damaged, save it again"
        raise refusal("byte {} is not valid {}; " + fix, error.start + 1, encoding) from None
    except (LookupError, ValueError):
        raise refusal("{encoding}: {!r} is not a known text encoding", encoding) from None


def _as_detected(data: bytes, reading: Reading) -> str:
    require("chardet")
    import chardet

    encoding = chardet.detect(
        data,
        max_bytes=max(1, len(data.rstrip(_PADDING.encode()))),
        include_encodings=_ENCODINGS.split(),
        compat_names=False,
    )["encoding"]
    if encoding is None:
        _refuse_controls(data.decode("latin-1"))  # This refusal can name the line.
        raise refusal("the file " + _NOT_TEXT)
    if encoding == "cp1252":
        reading.note(
            "Read the file as Windows-1252, since it is not UTF-8; "
            "if the names look wrong, pass {encoding}."
        )
    return data.decode(encoding, errors="replace")


def _refuse_controls(text: str) -> None:
    for control in ("\0", SEPARATOR):
        if control in text:
            line = text.count("\n", 0, text.index(control)) + 1
            fault = "line {} holds the control character {!r}, so the file "
            raise refusal(fault + _NOT_TEXT, line, control)
