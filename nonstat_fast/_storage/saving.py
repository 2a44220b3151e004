"""Objects that go to a file and back. A file is written whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import stat
import sys
from collections.abc import Iterable
from typing import Any, ClassVar, TypeVar

from .fields import Fields, Record

Path = str | os.PathLike[str]
S = TypeVar("S", bound="Saveable")

_DESCRIPTOR = r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)"


def _descriptor_behind(path: str) -> re.Match[str] | None:
    """Follows links to a name such as /dev/fd/3, and gives its process and its number."""
    while True:
        folder, name = os.path.split(path)
        found = re.fullmatch(_DESCRIPTOR, os.path.join(os.path.realpath(folder), name))
        if found or not os.path.islink(path):
            return found
        path = os.path.join(folder, os.readlink(path))


def _open_stream(path: str) -> int | None:
    """A new descriptor for what must not be replaced; None for an ordinary or a missing file."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    # An open file is written through its own descriptor, whose position later output shares.
    behind = _descriptor_behind(path)
    if behind and behind["process"] in (None, str(os.getpid())):
        return os.dup(int(behind["number"]))
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):  # it may be closed
            # On Windows all devices and pipes have the number 0.
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return os.dup(descriptor)
    if stat.S_ISREG(status.st_mode):
        return os.open(path, os.O_WRONLY | os.O_APPEND) if behind else None
    if not (stat.S_ISFIFO(status.st_mode) or stat.S_ISCHR(status.st_mode)):
        raise OSError(errno.EINVAL, "it is not a file, a pipe or a terminal; name a file")
    if sys.platform == "win32":
        return os.open(path, os.O_WRONLY | os.O_BINARY)
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
    except OSError as error:
        if error.errno == errno.ENXIO and stat.S_ISFIFO(status.st_mode):
            raise OSError(error.errno, "nothing reads this pipe; start its reader first") from None
        raise
    os.set_blocking(descriptor, True)
    return descriptor


def _replace(target: str, data: bytes) -> None:
    temporary = os.path.join(os.path.dirname(target), f".nonstat-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            os.chmod(temporary, os.stat(target).st_mode)
        os.replace(temporary, target)
    finally:
        if os.path.exists(temporary):
            os.unlink(temporary)


def write_atomically(path: Path, text: str) -> None:
    """Replace the file at ``path``, or behind that link; after any failure it is as it was.

    A pipe, a device or an open stream such as /dev/stdout is not replaced, but gets the text.
    """
    name, data = os.fspath(path), text.encode()
    try:
        if (descriptor := _open_stream(name)) is None:
            return _replace(os.path.realpath(name), data)
        with open(descriptor, "wb") as stream:
            for earlier in (sys.stdout, sys.stderr):
                if earlier and not earlier.closed:
                    earlier.flush()
            stream.write(data)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), name) from None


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
