"""Arrays of parameters: their checks, and their layout for the core."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .memory import read_memory

# Points that agree in these share one model.
MODEL_ARGUMENTS = ("N", "df_epoch", "df_ensemble", "m", "M")


def eigenvalues_of(spectrum: Any) -> list[float]:
    """As the core takes them."""
    eigenvalues = None if spectrum is None else read_memory(math.inf, None, spectrum)[0]
    return [] if eigenvalues is None else eigenvalues.tolist()


def check_single(arrays: dict[str, NDArray[Any]], eigenvalues: list[float]) -> None:
    """Refuse a parameter that is one number outside its domain."""
    single = {name: float(array) for name, array in arrays.items() if not array.ndim}
    model: list[Any] = [single.get("N", math.inf), math.inf, math.inf, None, None]
    for place, (df, m) in enumerate((("df_epoch", "m"), ("df_ensemble", "M")), 1):
        if df in single or m in single:  # what is an array gets a stand-in that suits any number
            model[place] = single.get(df, math.inf if single.get(m) == math.inf else 3.0)
            stand_in = model[place] if m in arrays else None
            model[place + 2] = single.get(m, stand_in)
    _core.checked_parameters(*model)
    if eigenvalues:
        _core.Fluctuation(model[0], eigenvalues)
    for name, check in (("scale", checks.positive), ("loc", checks.finite)):
        if name in single:
            check(name, single[name])


def invalid_to_nan(arrays: dict[str, NDArray[Any]], gaps: NDArray[np.bool_]) -> str:
    """Replace the entries of loc and scale that are outside their domain, and return the cause."""
    refusal = ""
    for name, check, least in (("scale", checks.positive, 0), ("loc", checks.finite, -math.inf)):
        values = arrays[name]
        if values.size and not least < values.min() <= values.max() < math.inf:
            valid = (values > least) & (values < math.inf)
            arrays[name] = np.where(valid, values, np.nan)
            try:
                for value in np.broadcast_to(values, (wrong := ~valid & ~gaps).shape)[wrong][:1]:
                    check(name, value)
            except ValueError as error:
                refusal = str(error)
    return refusal


class Grouping:
    """Lays broadcast arguments out in rows, each a group of values that share their shapes."""

    def __init__(self, arrays: dict[str, NDArray[Any]], shapes: Collection[str]) -> None:
        self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        varying = np.broadcast_shapes(*(arrays[name].shape for name in shapes if name in arrays))
        lengths = self._padded(varying)
        self._outer = [axis for axis, length in enumerate(lengths) if length != 1]
        self._inner = [axis for axis, length in enumerate(lengths) if length == 1]
        self.groups = math.prod(varying)

    def _padded(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return (1,) * (len(self.shape) - len(shape)) + shape

    def _spread(self, axes: list[int], wanted: bool) -> list[int]:
        return [self.shape[axis] if wanted else 1 for axis in axes]

    def rows(self, array: NDArray[Any], each: bool = False) -> Doubles:
        """[group, value], with the length 1 where nothing varies; ``each`` asks for every value."""
        lengths = self._padded(array.shape)
        outer = self._spread(self._outer, any(lengths[axis] != 1 for axis in self._outer))
        inner = self._spread(self._inner, each or any(lengths[axis] != 1 for axis in self._inner))
        ordered = array.reshape(lengths).transpose(self._outer + self._inner)
        if list(ordered.shape) != outer + inner:
            ordered = np.broadcast_to(ordered, outer + inner)
        return np.require(ordered, float, ["C", "A"]).reshape(math.prod(outer), math.prod(inner))

    def summed(self, rows: Doubles, shape: tuple[int, ...]) -> Doubles:
        """The reverse: adds what belongs to one entry of an argument of this shape."""
        if not shape or 0 in self.shape:
            return np.full(shape, rows.sum())
        lengths = self._spread(self._outer, True) + self._spread(self._inner, rows.shape[1] != 1)
        whole = rows.reshape(lengths).transpose(np.argsort(self._outer + self._inner))
        repeated = [
            axis for axis, length in enumerate(self._padded(shape)) if length != whole.shape[axis]
        ]
        total: Doubles = whole.sum(tuple(repeated)) if repeated else whole
        return total.reshape(shape)
