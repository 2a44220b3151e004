"""Objects that go to a file and back. A file is written whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, ClassVar, TypeVar

from .fields import Fields, Record

Path = str | os.PathLike[str]
S = TypeVar("S", bound="Saveable")


def write_atomically(path: Path, text: str) -> None:
    """Replace the file at ``path``; after any failure the old one is as it was."""
    target = os.path.realpath(path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise OSError(f"cannot write {os.fspath(path)}: it is not a regular file; name a file")
    temporary = os.path.join(os.path.dirname(target), f".nonstat-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "x", encoding="utf-8", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            os.chmod(temporary, os.stat(target).st_mode)
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        if os.path.exists(temporary):
            os.unlink(temporary)


class Saveable:
    """A subclass names its kind, and writes and reads its record; see docs/storage.md."""

    _KIND: ClassVar[str]
    _LATEST_FORMAT: ClassVar[int] = 1  # of this kind

    def _format(self) -> int:
        """The earliest format that holds this object, so that earlier releases can read it too."""
        return 1

    def _record(self) -> Record:
        raise NotImplementedError

    @classmethod
    def _from_record(cls: type[S], fields: Fields) -> S:
        raise NotImplementedError

    def save(self, path: Path) -> None:
        """Write versioned JSON that ``nonstat_fast.load`` reads back exactly."""
        from .document import dumps  # late, so that importing the package does not load json

        write_atomically(path, dumps(self._KIND, self._format(), self._record()))


def record_of(item: Saveable) -> Record:
    """For one object that is stored inside another."""
    return item._record()  # noqa: SLF001


def from_record(kind: type[S], fields: Fields) -> S:
    return kind._from_record(fields)  # noqa: SLF001


def read(path: Path, classes: Iterable[type[Saveable]]) -> Any:
    """The object in a file, which must be of one of these classes."""
    from .document import loads

    name = os.fspath(path)
    with open(name, "rb") as file:
        data = file.read()
    readers = {kind._KIND: (kind._LATEST_FORMAT, kind._from_record) for kind in classes}  # noqa: SLF001
    return loads(data, name, readers)
