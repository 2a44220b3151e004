"""What models and their distributions have in common."""

from __future__ import annotations

from typing import Any

import numpy as np


def _comparable(value: Any) -> Any:
    return (value.shape, (value + 0.0).tobytes()) if isinstance(value, np.ndarray) else value


class Value:
    """Immutable, and compared, hashed and pickled by the arguments that rebuild it."""

    def _arguments(self) -> dict[str, Any]:
        raise NotImplementedError

    def _set(self, **attributes: Any) -> None:
        for value in attributes.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _key(self) -> tuple[Any, ...]:
        return tuple(map(_comparable, self._arguments().values()))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        type(self).__init__(self, **arguments)
