"""The weights of a fit: one for each value, or for each row."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays.checks import Doubles, real_array
from .._arrays.labels import agree, axes_of, different_labels
from .._arrays.libraries import library_of, stacked, with_row_labels


def _in_line(weights: Any, values: Any) -> Any:
    """With the axes of the values, from the first on. Labels that disagree are refused."""
    weights, values = stacked(weights), stacked(values)
    both = library_of(weights) == library_of(values) == "xarray"
    if both and weights.dims not in ((), values.dims[:1]) and set(weights.dims) <= set(values.dims):
        missing = {dim: size for dim, size in values.sizes.items() if dim not in weights.dims}
        weights = weights.expand_dims(missing).transpose(*values.dims)
    if own_axes := axes_of(weights := with_row_labels(weights)):
        for own, theirs in zip(own_axes, axes_of(values), strict=False):
            if not agree(own, theirs, strict=own.owner == theirs.owner != "columns"):
                raise different_labels("weights and the values")
    return weights


def checked_weights(weights: Any, values: Any, shape: tuple[int, ...]) -> Doubles | None:
    """As plain doubles, for values of this shape. The core checks the numbers themselves.

    Values from a Dask frame must have been through ``with_row_labels``.
    """
    if weights is None:
        return None
    weights = _in_line(weights, values)
    array = np.require(real_array("weights", weights), np.float64, ["C", "A"])
    if array.shape == (shape[0], *[1] * (len(shape) - 1)):
        array = array.ravel()
    if array.shape not in (shape, shape[:1]):
        raise ValueError(
            f"weights must have an entry for each row or each value; the values have the shape "
            f"{shape}, and the weights {array.shape}"
        )
    return array
