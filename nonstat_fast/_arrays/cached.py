"""A property that is computed once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached_property(Generic[T]):
    """As in functools from Python 3.12 on. Before that it holds one lock for all instances while it
    computes, so threads wait for each other, and a child that is forked meanwhile waits for ever.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        value: Any = self
        if instance is not None:
            value = vars(instance).setdefault(self._name, self._compute(instance))
        return value  # type: ignore[no-any-return]
