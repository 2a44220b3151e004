"""The variables in a MATLAB file, of versions 5 to 7.

SciPy's reader trusts the sizes and types that a file declares, and a wrong one crashes the process.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..limits import Budget

HEADER = 128  # bytes before the first variable
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16  # the types of elements
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_NUMBERS |= {13: "u8", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _TEXT, _NUMERIC, _OBJECT = 1, 2, 4, range(6, 16), 17  # the classes of arrays
_COMPLEX_OR_LOGICAL = 0xA00
_DEEPEST = 20  # structs inside each other
_PIECE = 1 << 14  # of packed data, which unpacks to 17 MB at the most
_ELEMENT_BYTES = 256  # of the objects for each


@dataclass
class MatlabFile:
    order: str  # of the bytes
    budget: Budget

    def variables(self, data: Any) -> Iterator[tuple[str, Any]]:
        """Each as an array, a dict for a struct, or None if it is of any other kind."""
        for kind, body in self._elements(data):
            if kind == _COMPRESSED:
                stream, whole = zlib.decompressobj(), bytearray()
                for start in range(0, len(body), _PIECE):
                    piece = stream.decompress(body[start : start + _PIECE])
                    self.budget.unpack(len(piece))
                    whole += piece
                kind, body = next(self._elements(memoryview(whole)))
            if kind == _MATRIX:
                yield self._array(body, 0)

    def _elements(self, data: Any) -> Iterator[tuple[int, Any]]:
        at = 0
        while at + 8 <= len(data):
            self.budget.spend(_ELEMENT_BYTES)
            kind, size = struct.unpack_from(self.order + "II", data, at)
            if kind >> 16:  # up to four bytes are kept inside the tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(4, kind >> 16)]
                size = 0
            elif at + 8 + size > len(data):
                raise EOFError("a variable ends too early")
            else:
                yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _numbers(self, kind: int, body: Any) -> Any:
        if kind == _UTF8:
            return np.frombuffer(bytes(body).decode(errors="replace").encode("utf-32-le"), "<u4")
        if kind not in _NUMBERS:
            raise ValueError(f"there is no type of number {kind}")
        return np.frombuffer(body, self.order + _NUMBERS[kind])

    def _array(self, data: Any, depth: int) -> tuple[str, Any]:
        if not len(data) or depth > _DEEPEST:
            return "", None
        parts = self._elements(data)
        flags = int(self._numbers(*_next(parts))[0])
        kind = flags & 0xFF
        shape = [] if kind == _OBJECT else self._numbers(*_next(parts))[:32].tolist()
        name, value = bytes(_next(parts)[1][:64]).decode("latin-1"), None
        if kind in _NUMERIC and not flags & _COMPLEX_OR_LOGICAL:
            value = self._numbers(*_next(parts)).reshape(shape, order="F").squeeze()
        elif kind == _TEXT and len(shape) == 2 and all(shape):
            letters = self._numbers(*_next(parts))
            self.budget.cells(abs(shape[0]), len(letters))
            rows = letters.reshape(shape if shape[0] > 1 else (1, -1), order="F").tolist()
            value = np.array(["".join(map(chr, row)).strip() for row in rows], object)
        elif kind == _CELL and sum(size != 1 for size in shape) <= 1:
            cells = [self._array(body, depth + 1)[1] for _, body in parts]
            if cells and all(np.shape(cell) == (1,) and cell.dtype == object for cell in cells):
                value = np.concatenate(cells)
        elif kind == _STRUCT and set(shape) == {1}:
            length, names = int(self._numbers(*_next(parts))[0]), _next(parts)[1]
            fields = (bytes(names[at : at + length][:64]) for at in range(0, len(names), length))
            pairs = zip(fields, parts, strict=False)
            value = {
                own.partition(b"\0")[0].decode("latin-1"): self._array(body, depth + 1)[1]
                for own, (_, body) in pairs
            }
        return name, value


def _next(parts: Iterator[tuple[int, Any]]) -> tuple[int, Any]:
    if (part := next(parts, None)) is None:
        raise EOFError("a variable ends too early")
    return part
