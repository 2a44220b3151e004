"""Feeds any real array to the compiled core, the way a ufunc would take it."""

from __future__ import annotations

import os
import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .checks import real_array

_DOUBLE, _FLOAT = np.dtype(np.float64), np.dtype(np.float32)


def result_type(array: NDArray[Any]) -> np.dtype[Any]:
    return _FLOAT if array.dtype.kind == "f" and array.dtype.itemsize <= 4 else _DOUBLE


def check_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    _core.check_out(out, shape, dtype == _FLOAT)


def evaluate(variable: _core.Variable, function: int, x: Any, out: Any = None) -> Any:
    """One function of a frozen law, on a scalar or an array."""
    if x is None or (answer := _core.evaluate(function, variable, (x,), out)) is None:
        answer = _core.evaluate(function, variable, (real_array("the input", x),), out)
    return answer[0]


def warn_at_caller(message: str) -> None:
    """A RuntimeWarning at the first caller outside the package."""
    package, level = os.path.dirname(os.path.dirname(__file__)), 1
    while sys._getframe(level - 1).f_code.co_filename.startswith(package):  # noqa: SLF001
        level += 1
        if sys._getframe(level - 1).f_back is None:  # noqa: SLF001
            break
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def warn_of(refusal: str) -> None:
    """One warning for the invalid entries of a call."""
    if refusal:
        warn_at_caller(f"some results are NaN: {refusal}")
