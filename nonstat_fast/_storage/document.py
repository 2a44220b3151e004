"""The envelope of a stored object: its format version, its kind and a checksum."""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from .fields import Fields, Record, plain

_LIBRARY = "nonstat_fast"
Reader = tuple[int, Callable[[Fields], Any]]  # the latest format of a kind, and what reads any


def _checksum(content: Any) -> int:
    """Of the values rather than the text, so that a file may be re-indented or re-ordered."""

    def canonical(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: canonical(item) for key, item in value.items()}
        if isinstance(value, list):
            return [canonical(item) for item in value]
        return float(value) + 0.0 if type(value) in (int, float) else value

    return zlib.crc32(json.dumps(canonical(content), sort_keys=True).encode())


def dumps(kind: str, version: int, record: Record) -> str:
    content = plain(record)
    envelope = {"library": _LIBRARY, "format": version, "kind": kind, "crc32": _checksum(content)}
    return json.dumps({**envelope, "content": content}, allow_nan=False) + "\n"


def _not_json(word: str) -> NoReturn:
    raise ValueError(f"{word} is not strict JSON")


def loads(data: bytes, name: str, readers: Mapping[str, Reader]) -> Any:
    """The object in the file ``name``, made by the reader of its kind."""
    try:
        document = json.loads(data, parse_constant=_not_json)
        envelope = Fields(document)
        if document.get("library") != _LIBRARY:
            raise ValueError(f"it lacks the mark of {_LIBRARY}")
        version = envelope.of_type("format", int)
        # A kind that is unknown here may have come with any later format.
        latest = readers.get(str(document.get("kind")), (1, None))[0]
        if version <= latest:
            kind, content = envelope.of_type("kind", str), envelope.object("content")
            if version < 1 or kind not in readers:
                raise ValueError(f"there is no {kind!r} of format {version}")
            item = readers[kind][1](content)
            if envelope.of_type("crc32", int) != _checksum(document["content"]):
                raise ValueError("its values do not match their checksum")
            return item
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(
            f"{name} is damaged, or was not written by save(): {error}; restore it or save it again"
        ) from None
    raise ValueError(
        f"{name} has the later format version {version}, and this release reads up to {latest}; "
        f"upgrade {_LIBRARY}"
    )
