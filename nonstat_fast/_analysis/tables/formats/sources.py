"""From paths, folders and archives to the bytes of each file, within the limits."""

from __future__ import annotations

import importlib
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from .. import limits
from ..messages import named, unpacking
from ..names import common_start
from ..reading import Reading

_SUFFIX = re.compile(
    r"(?:\.(?:csv|tsv|txt|dat|data|asc|prn|xlsx?|parquet|pq|npy|mat|zip|gz|bz2|xz)){1,3}$", re.I
)
_NO_TABLE = re.compile(
    r"(?:readme|licen[cs]e|copying)(?:\.\w+)?|thumbs\.db|desktop\.ini|_(?:common_)?metadata|_success"
    r"|.*\.(?:md|rst|pdf|html?|json|xml|ya?ml|docx?|png|jpe?g|svg|py|ipynb|checksum|sha256|log)",
    re.IGNORECASE,
)
NUMBER = re.compile("[0-9]+")
_DIGITS = 20  # enough for any 64-bit counter or time stamp
_ZIP = b"PK\x03\x04"
_PACKED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d(?:1AY|\x17rE)", "lzma": rb"\xfd7zXZ\0"}
_PIECE = 1 << 20
# What openpyxl makes of an element of XML: in a sheet, and among the styles, which it keeps.
_ELEMENT_BYTES, _STYLE_BYTES = 160, 1000
_ENTITY_BYTES = 8000  # for each byte of XML that declares entities, which can grow 100 times


class Source(NamedTuple):
    """A file that is yet to be read."""

    name: str  # with the folders below the one that was given
    place: tuple[str, ...]  # its path below the folder that all the given paths share
    load: Callable[[], bytes]

    @property
    def stem(self) -> str:
        return _SUFFIX.sub("", PurePosixPath(self.name).name)


def find_sources(paths: Sequence[str | os.PathLike[str]], reading: Reading) -> list[Source]:
    """The files at these paths, with each folder and zip archive replaced by what it holds."""
    if not paths:
        raise ValueError("no file was given")
    sources: list[Source] = []
    skipped: list[str] = []
    shared = len(common_start([Path(os.path.abspath(path)).parts for path in paths]))
    for given in map(Path, dict.fromkeys(paths)):
        for path, name in (
            _in_folder(given, skipped) if given.is_dir() else [(given, given.as_posix())]
        ):
            place = Path(os.path.abspath(path)).parts[shared:]
            sources += _in_file(path, name, place, skipped, reading.budget)
            limits.check_files(len(sources) + len(skipped))
    if not sources:
        raise ValueError("the folder or archive holds no table")
    if skipped:
        reading.note("Skipped {} as empty or no table.", named("file", skipped))
    return sources


def in_numerical_order(parts: Sequence[str]) -> list[tuple[str, str]]:
    """A key by which paths sort with part.2 before part.10."""
    return [(NUMBER.sub(lambda number: number[0].zfill(_DIGITS), part), part) for part in parts]


def unpacked(source: Source, budget: limits.Budget) -> bytes:
    data = source.load()
    for kind, mark in _PACKED.items():
        if re.match(mark, data):
            with unpacking(kind), importlib.import_module(kind).open(io.BytesIO(data)) as file:
                return _in_pieces(file, budget.unpack)
    return data


def is_xlsx(data: bytes, budget: limits.Budget) -> bool:
    """Any other zip archive that gets here lies inside an archive."""
    if not data.startswith(_ZIP):
        return False
    if not _holds_sheets(archive := _archive(data, budget)):
        raise ValueError("the file is a zip archive inside another archive; unpack it first")
    parts = [_extract(archive, member).replace(b"\0", b"") for member in archive.infolist()]
    for name, xml in zip(archive.namelist(), parts, strict=True):
        each = _STYLE_BYTES if name == "xl/styles.xml" else _ELEMENT_BYTES
        elements, grows = xml.count(b"<") - xml.count(b"</"), b"<!ENTITY" in xml
        budget.spend(each * elements + _ENTITY_BYTES * len(xml) * grows)
    # Sheets that share one part would each read it.
    if sum(xml.count(b"<sheet ") + xml.count(b":sheet ") for xml in parts) > len(parts):
        raise ValueError("the workbook lists more sheets than it holds; save it again")
    return True


def _in_pieces(file: Any, count: Callable[[int], None]) -> bytes:
    whole = io.BytesIO()
    while piece := file.read(_PIECE):
        count(len(piece))
        whole.write(piece)
    return whole.getvalue()


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX"))


def _in_folder(folder: Path, skipped: list[str]) -> Iterator[tuple[Path, str]]:
    def fail(error: OSError) -> None:
        raise error

    paths: list[Path] = []
    for root, folders, names in os.walk(folder, onerror=fail):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        paths += [Path(root, name) for name in names if not _is_hidden(name)]
        limits.check_files(len(paths))
    for path in sorted(paths, key=lambda path: in_numerical_order(path.parts)):
        name = path.relative_to(folder).as_posix()
        if _NO_TABLE.fullmatch(path.name) or not path.stat().st_size:
            skipped.append(name)
        else:
            yield path, name


def _in_file(
    path: Path, name: str, place: tuple[str, ...], skipped: list[str], budget: limits.Budget
) -> Iterator[Source]:
    with path.open("rb") as file:
        budget.add_file(path.stat().st_size)
        if not path.is_file():  # a pipe can be read only once
            data = _in_pieces(file, budget.store)
        elif file.read(len(_ZIP)) == _ZIP:
            data = path.read_bytes()
        else:
            yield Source(name, place, path.read_bytes)
            return
    if not data.startswith(_ZIP) or _holds_sheets(archive := _archive(data, budget)):
        yield Source(name, place, lambda: data)
        return
    for member in sorted(
        archive.infolist(), key=lambda member: in_numerical_order(member.filename.split("/"))
    ):
        parts = PurePosixPath(member.filename).parts
        if not parts or member.is_dir() or any(map(_is_hidden, parts)):
            continue
        if _NO_TABLE.fullmatch(parts[-1]) or not member.file_size:
            skipped.append(member.filename)
        else:
            yield Source(member.filename, place + parts, partial(_extract, archive, member))


def _archive(data: bytes, budget: limits.Budget) -> zipfile.ZipFile:
    with unpacking("a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_files(len(members := archive.infolist()))
    # zipfile holds a deflated member to the size that it declares, but unpacks others at one go.
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError("the zip archive is not packed by deflate; unpack it first")
    budget.unpack(sum(member.file_size for member in members))
    return archive


def _holds_sheets(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    if {"mimetype", "content.xml"} <= {*names} or "xl/workbook.bin" in names:
        raise ValueError("the file is an ods or xlsb workbook; save it as xlsx or CSV")
    return any(name.startswith("xl/") for name in names)


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with unpacking("a zip archive"), archive.open(member) as file:
        return file.read(member.file_size + 1)  # no more than it declares, and then the checksum
