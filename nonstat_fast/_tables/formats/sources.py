"""From paths, folders and archives to the bytes of each file, within the limits."""

from __future__ import annotations

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import BinaryIO, NamedTuple

from .. import limits
from ..messages import named, unpacking

_SUFFIX = re.compile(
    r"(?:\.(?:csv|tsv|txt|dat|data|asc|prn|xlsx|parquet|pq|npy|mat|zip|gz))+$", re.I
)
_NO_TABLE = re.compile(
    r"(?:readme|licen[cs]e|copying)(?:\.\w+)?|thumbs\.db|desktop\.ini"
    r"|.*\.(?:md|rst|pdf|html?|json|xml|ya?ml|docx?|png|jpe?g|svg|py|ipynb|checksum|sha256|log)",
    re.IGNORECASE,
)
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_PIECE = 1 << 16  # of packed data, which unpacks to 70 MB at the most


class Source(NamedTuple):
    """A file that is yet to be read."""

    name: str  # with the folders below the one that was given
    size: int
    load: Callable[[], bytes]

    @property
    def stem(self) -> str:
        return _SUFFIX.sub("", PurePosixPath(self.name).name)


def find_sources(paths: Sequence[str | os.PathLike[str]], notices: list[str]) -> list[Source]:
    """The files at these paths, with each folder and zip archive replaced by what it holds."""
    if not paths:
        raise ValueError("no file was given")
    limits.check_files(len(paths))
    sources: list[Source] = []
    skipped: list[str] = []
    for path in map(Path, dict.fromkeys(paths)):
        for source in _in_folder(path, skipped) if path.is_dir() else _in_file(path, "", skipped):
            sources.append(source)
            limits.check_files(len(sources) + len(skipped))
    limits.check_bytes(sum(source.size for source in sources))
    if not sources:
        raise ValueError("the folder or archive holds no table")
    if skipped:
        notices.append(f"Skipped {named('file', skipped)} as empty or no table.")
    return sources


def unpacked(source: Source) -> bytes:
    data = source.load()
    if not data.startswith(_GZIP):
        return data
    whole, stream = io.BytesIO(), zlib.decompressobj(wbits=31)
    for start in range(0, len(data), _PIECE):
        piece = data[start : start + _PIECE]
        with unpacking("gzip"):
            # A file may hold several streams, and end in zeros.
            while piece := piece.lstrip(b"\0") if stream.eof else piece:
                stream = zlib.decompressobj(wbits=31) if stream.eof else stream
                whole.write(stream.decompress(piece))
                piece = stream.unused_data
            if start + _PIECE >= len(data) and not stream.eof:
                raise EOFError("it ends too early")
        limits.check_bytes(whole.tell(), min(start + _PIECE, len(data)))
    return whole.getvalue()


def is_workbook(data: bytes) -> bool:
    """Whether a file is xlsx. Any other zip archive that gets here lies inside an archive."""
    if not data.startswith(_ZIP):
        return False
    if not _holds_sheets(_archive(data)):
        raise ValueError("the file is a zip archive inside another archive; unpack it first")
    return True


def _from_pipe(file: BinaryIO) -> bytes:
    whole = io.BytesIO()
    while piece := file.read(_PIECE):
        whole.write(piece)
        limits.check_bytes(whole.tell())
    return whole.getvalue()


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _in_folder(folder: Path, skipped: list[str]) -> Iterator[Source]:
    def fail(error: OSError) -> None:
        raise error

    paths: list[Path] = []
    for root, folders, names in os.walk(folder, onerror=fail):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        paths += [Path(root, name) for name in names if not _is_hidden(name)]
        limits.check_files(len(paths))
    for path in sorted(paths):
        name = path.relative_to(folder).as_posix()
        if _NO_TABLE.fullmatch(path.name) or not path.stat().st_size:
            skipped.append(name)
        else:
            yield from _in_file(path, name, skipped)


def _in_file(path: Path, name: str, skipped: list[str]) -> Iterator[Source]:
    name, size = name or path.as_posix(), path.stat().st_size
    limits.check_bytes(size)
    with path.open("rb") as file:
        if not path.is_file():  # a pipe can be read only once
            data = _from_pipe(file)
        elif file.read(len(_ZIP)) == _ZIP:
            data = path.read_bytes()
        else:
            yield Source(name, size, path.read_bytes)
            return
    if not data.startswith(_ZIP) or _holds_sheets(archive := _archive(data)):
        yield Source(name, len(data), lambda: data)
        return
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        parts = PurePosixPath(member.filename).parts
        if not parts or member.is_dir() or any(map(_is_hidden, parts)):
            continue
        if _NO_TABLE.fullmatch(parts[-1]) or not member.file_size:
            skipped.append(member.filename)
        else:
            yield Source(member.filename, member.file_size, partial(_extract, archive, member))


def _archive(data: bytes) -> zipfile.ZipFile:
    with unpacking("a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_files(len(archive.infolist()))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()), len(data))
    return archive


def _holds_sheets(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    if "mimetype" in names and "content.xml" in names:
        raise ValueError("the file is an OpenDocument workbook; save it as xlsx or CSV")
    return any(name.startswith("xl/") for name in names)


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with unpacking("a zip archive"), archive.open(member) as file:
        return file.read(member.file_size + 1)  # no more than it declares, and then the checksum
