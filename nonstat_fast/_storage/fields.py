"""Numbers and arrays as strict JSON, and back with every field checked."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Record = dict[str, Any]

_WORDS = {"inf": math.inf, "-inf": -math.inf}


def plain(value: Any) -> Any:
    """JSON has no infinity or NaN, so they are written as text. Other doubles stay as they are."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


class Fields:
    """One JSON object. Each reader raises a ValueError that names the field."""

    def __init__(self, content: Any, path: str = "") -> None:
        if not isinstance(content, dict):
            raise ValueError(f"{path.rstrip('.') or 'the content'} is not an object")
        self._content, self._path = content, path

    def _wrong(self, name: str, wanted: str) -> ValueError:
        return ValueError(f"the field {self._path}{name} is not {wanted}")

    def _raw(self, name: str) -> Any:
        if name not in self._content:
            raise ValueError(f"the field {self._path}{name} is missing")
        return self._content[name]

    def names(self) -> list[str]:
        return list(self._content)

    def has(self, name: str) -> bool:
        """False where the field is null."""
        return self._raw(name) is not None

    def is_object(self, name: str) -> bool:
        return isinstance(self._raw(name), dict)

    def object(self, name: str) -> Fields:
        return Fields(self._raw(name), f"{self._path}{name}.")

    def of_type(self, name: str, kind: type) -> Any:
        if type(self._raw(name)) is not kind:
            raise self._wrong(name, f"of type {kind.__name__}")
        return self._raw(name)

    def flag(self, name: str) -> bool:
        """One that is stored only where it is true."""
        return name in self._content and self.of_type(name, bool)

    def items(self, name: str, *kinds: type) -> list[Any]:
        items: list[Any] = self.of_type(name, list)
        if not all(type(item) in kinds for item in items):
            raise self._wrong(name, f"a list of {kinds[0].__name__}")
        return items

    def number(self, name: str) -> float:
        value = self._raw(name)
        if isinstance(value, str) and value in _WORDS:
            return _WORDS[value]
        return float(self.array(name, ()))

    def numbers(self, name: str, count: int) -> NDArray[np.float64]:
        """A list that may hold infinities and NaN."""
        items = self.items(name, float, int, str)
        if len(items) != count or {v for v in items if type(v) is str} - {*_WORDS, "nan"}:
            raise self._wrong(name, f"a list of {count} numbers")
        return np.array(list(map(float, items)))

    def array(self, name: str, shape: Sequence[int | None], whole: bool = False) -> NDArray[Any]:
        """Finite numbers; None in ``shape`` stands for any length."""
        raw, dtype = self._raw(name), np.int64 if whole else np.float64
        wanted = f"{'whole' if whole else 'finite'} numbers of shape {tuple(shape)}"
        wrong = self._wrong(name, wanted if shape else "a number")
        try:
            array = np.array(raw)
        except ValueError:  # ragged
            raise wrong from None
        if not array.size:  # JSON cannot hold the shape of an empty array
            if all(shape):
                raise wrong
            return np.zeros([length or 0 for length in shape], dtype)
        fits = array.ndim == len(shape) and all(
            length in (None, found) for length, found in zip(shape, array.shape, strict=True)
        )
        if not (fits and array.dtype.kind in ("i" if whole else "if") and np.isfinite(array).all()):
            raise wrong
        return array.astype(dtype)
