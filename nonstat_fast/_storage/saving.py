"""Writes a file whole or not at all."""

from __future__ import annotations

import os

Path = str | os.PathLike[str]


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
    def save(self, path: Path) -> None:
        """Write versioned JSON that ``nonstat_fast.load`` reads back exactly."""
        from .document import dumps

        write_atomically(path, dumps(self))
