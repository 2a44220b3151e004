"""The weights of a fit: one for each value, or for each row."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays.checks import Doubles, real_array
from .._arrays.libraries import library_of


def checked_weights(weights: Any, values: Any, shape: tuple[int, ...]) -> Doubles | None:
    """As plain doubles, for values of this shape. The core checks the numbers themselves."""
    if weights is None:
        return None
    if library_of(weights) == library_of(values) == "pandas" and hasattr(values, "axes"):
        pairs = zip(getattr(weights, "axes", ()), values.axes, strict=False)
        if not all(own.equals(theirs) for own, theirs in pairs):
            raise ValueError("weights and the values have different labels; align them first")
    array = np.require(real_array("weights", weights), np.float64, ["C", "A"])
    if array.shape == (shape[0], *[1] * (len(shape) - 1)):
        array = array.ravel()
    if array.shape not in (shape, shape[:1]):
        raise ValueError(
            f"weights must have an entry for each row or each value; the values have the shape "
            f"{shape}, and the weights {array.shape}"
        )
    return array
