"""The envelope of a stored object: its format version, its kind and a checksum."""

from __future__ import annotations

import json
import os
import zlib
from typing import Any, NoReturn

from .fields import Fields, plain
from .records import KINDS
from .saving import Path

_LIBRARY, _FORMAT = "nonstat_fast", 1


def _checksum(content: Any) -> int:
    """Of the values rather than the text, so that a file may be re-indented or re-ordered."""

    def canonical(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: canonical(item) for key, item in value.items()}
        if isinstance(value, list):
            return [canonical(item) for item in value]
        return float(value) + 0.0 if type(value) in (int, float) else value

    return zlib.crc32(json.dumps(canonical(content), sort_keys=True).encode())


def dumps(item: object) -> str:
    kind, write = next((k, w) for k, (cls, w, _) in KINDS.items() if isinstance(item, cls))
    content = plain(write(item))
    envelope = {"library": _LIBRARY, "format": _FORMAT, "kind": kind, "crc32": _checksum(content)}
    return json.dumps({**envelope, "content": content}, allow_nan=False) + "\n"


def _not_json(word: str) -> NoReturn:
    raise ValueError(f"{word} is not strict JSON")


def load(path: Path) -> Any:
    """Read a model, fit or summary that ``save`` wrote, in this release or an earlier one."""
    name = os.fspath(path)
    with open(name, "rb") as file:
        data = file.read()
    try:
        document = json.loads(data, parse_constant=_not_json)
        envelope = Fields(document)
        if document.get("library") != _LIBRARY:
            raise ValueError(f"it lacks the mark of {_LIBRARY}")
        version = envelope.of_type("format", int)
        if version <= _FORMAT:
            kind, content = envelope.of_type("kind", str), envelope.object("content")
            if version < 1 or kind not in KINDS:
                raise ValueError(f"there is no {kind!r} of format {version}")
            item = KINDS[kind][2](content)
            if envelope.of_type("crc32", int) != _checksum(document["content"]):
                raise ValueError("its values do not match their checksum")
            return item
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(
            f"{name} is damaged, or was not written by save(): {error}; restore it or save it again"
        ) from None
    raise ValueError(
        f"{name} has the later format version {version}, and this release reads up to {_FORMAT}; "
        f"upgrade {_LIBRARY}"
    )
