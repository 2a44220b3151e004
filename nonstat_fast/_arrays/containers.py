"""Carries pandas and xarray labels, masks and Dask's laziness through functions of arrays.

None of those libraries is imported unless one of its objects has been passed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .checks import real_array
from .libraries import library_of


def elementwise(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a broadcasting function of plain arrays, and wrap its result like its arguments."""
    libraries = [library_of(value) for value in values]
    if "xarray" in libraries:
        import xarray

        return xarray.apply_ufunc(function, *values, dask="allowed")
    if "dask" in libraries:
        import dask.array

        arrays = dask.array.broadcast_arrays(*values) if len(values) > 1 else values
        meta = function(*(np.empty(0, array.dtype) for array in arrays))
        return arrays[0].map_blocks(function, *arrays[1:], dtype=meta.dtype)
    if "pandas" in libraries:
        return _keep_labels(function, values, libraries)
    # Masked places are computed too, at a value that is both a point and a probability.
    result = function(*(np.ma.filled(value, 0.5) for value in map(_inexact, values)))
    mask = np.zeros(np.shape(result), bool)
    for value in values:
        mask |= np.ma.getmaskarray(value)
    return np.ma.masked_array(result, mask)


def _inexact(value: Any) -> Any:
    return value.astype(float) if library_of(value) and value.dtype.kind in "iub" else value


def _keep_labels(
    function: Callable[..., Any], values: tuple[Any, ...], libraries: list[str | None]
) -> Any:
    import pandas as pd

    labelled = [value for value in values if isinstance(value, pd.Series | pd.DataFrame)]
    for other in labelled[1:]:
        if other.ndim != labelled[0].ndim or not all(
            a.equals(b) for a, b in zip(other.axes, labelled[0].axes, strict=True)
        ):
            raise ValueError("the pandas arguments have different labels; align them first")
    pairs = zip(values, libraries, strict=True)
    result = function(*(real_array("the input", v) if library else v for v, library in pairs))
    if not labelled or result.shape != labelled[0].shape:
        return result
    first = labelled[0]
    if first.ndim == 1:
        return pd.Series(result, index=first.index, name=first.name, copy=False)
    return pd.DataFrame(result, index=first.index, columns=first.columns, copy=False)


def by_rows(result: Any, rows: Any, columns: Any = None) -> Any:
    """Give a result for each row of ``rows``, or each entry, the labels or mask of ``rows``."""
    library = library_of(rows)
    per_entry = np.ndim(result) == np.ndim(rows)
    if library == "masked":
        gaps = np.ma.getmaskarray(rows).any(axis=-1, keepdims=per_entry)
        return np.ma.masked_array(result, np.broadcast_to(gaps, np.shape(result)).copy())[()]
    if library == "xarray":
        like = rows if per_entry else rows.isel({rows.dims[-1]: 0}, drop=True)
        return type(rows)(result, coords=like.coords, dims=like.dims)
    if library != "pandas" or np.ndim(result) == 0:
        return result
    import pandas as pd

    if np.ndim(result) == 2:
        return pd.DataFrame(result, rows.index, rows.columns if columns is None else columns)
    return pd.Series(result, index=rows.index)
