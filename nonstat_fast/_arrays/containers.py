"""Carries pandas and xarray labels, masks and Dask's laziness through functions of arrays.

None of those libraries is imported unless one of its objects has been passed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from functools import partial, reduce
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import real_array
from .labels import check_side_by_side
from .libraries import computed, is_dask_frame, is_lazy, is_na, is_wrapped, library_of, stacked


def elementwise(function: Callable[..., Any], *values: Any, fill: float = 0.5) -> Any:
    """Apply a broadcasting function of plain arrays, and wrap its result like its arguments.

    Masked places are computed too, at ``fill``; by default both a point and a probability.
    """
    if any(map(is_dask_frame, values)):
        return _by_partitions(function, fill, values)
    libraries = [library_of(value) for value in values]
    _check_mix(values)
    if "xarray" in libraries:
        import xarray

        rank = max((np.ndim(v) for v in values if library_of(v) != "xarray"), default=0)
        if rank and rank > len(_named_axes(values)):  # so the result cannot be xarray's
            named = {f"argument {k}": stacked(value) for k, value in enumerate(values)}
            return function(*aligned_arrays(named)[0].values())
        return xarray.apply_ufunc(partial(_on_chunks, function, fill), *values, dask="allowed")
    if "dask" in libraries:
        import dask.array

        lazy: Any = dask.array  # these functions have no annotations
        # Python's own numbers stay as they are, so that they do not widen float32.
        numbers = (math.nan if is_na(v) else v for v in values)
        plain = (real_array("the input", v) if library_of(v) == "pandas" else v for v in numbers)
        arrays: Any = [v if type(v) in (int, float) else lazy.asanyarray(v) for v in plain]
        meta = function(*(a if type(a) in (int, float) else np.empty(0, a.dtype) for a in arrays))
        on_chunks = partial(_on_chunks, function, fill)
        if len(arrays) == 1:
            return arrays[0].map_blocks(on_chunks, dtype=meta.dtype)
        return lazy.core.elemwise(on_chunks, *arrays, dtype=meta.dtype)
    if "pandas" in libraries:
        return _keep_labels(function, values, libraries)
    result = function(
        *(np.ma.filled(v, fill) if library_of(v) else v for v in map(_inexact, values))
    )
    mask = np.zeros(np.shape(result), bool)
    for value in values:
        mask |= np.ma.getmaskarray(value)
    return np.ma.masked_array(result, mask)


def _on_chunks(function: Callable[..., Any], fill: float, *chunks: Any) -> Any:
    """The data of xarray may be Dask's, and Dask's chunks may be masked."""
    return elementwise(function, *chunks, fill=fill) if is_wrapped(*chunks) else function(*chunks)


def _by_partitions(function: Callable[..., Any], fill: float, values: tuple[Any, ...]) -> Any:
    """Lazy, unless an argument runs along the rows but is not cut into partitions."""
    frames = [value for value in values if is_dask_frame(value)]
    whole = {place: value for place, value in enumerate(values) if not is_dask_frame(value)}
    rank = frames[0].ndim
    if any(frame.ndim != rank for frame in frames) or any(
        np.ndim(value) >= rank or is_lazy(value) for value in whole.values()
    ):
        pandas = (value.compute() if is_dask_frame(value) else value for value in values)
        return elementwise(function, *pandas, fill=fill)
    call = partial(_on_partitions, function, fill, whole)
    meta = call(*(frame._meta for frame in frames))  # noqa: SLF001 (documented)
    return frames[0].map_partitions(call, *frames[1:], meta=meta)


def _on_partitions(
    function: Callable[..., Any], fill: float, whole: dict[int, Any], *partitions: Any
) -> Any:
    values = list(partitions)
    for place, value in whole.items():
        values.insert(place, value)
    return elementwise(function, *values, fill=fill)


def _inexact(value: Any) -> Any:
    return value.astype(float) if library_of(value) and value.dtype.kind in "iub" else value


def _of_pandas(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if library_of(value) == "pandas" and hasattr(value, "axes")]


def _check_mix(values: Collection[Any]) -> None:
    if _of_pandas(values) and "xarray" in map(library_of, values):
        raise TypeError(
            "pandas and xarray arguments cannot be mixed; use .to_xarray() on the first"
        )
    check_side_by_side(values)


def _keep_labels(
    function: Callable[..., Any], values: tuple[Any, ...], libraries: list[str | None]
) -> Any:
    import pandas as pd

    labelled = sorted(_of_pandas(values), key=lambda value: -value.ndim)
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


def check_broadcast(shapes: dict[str, tuple[int, ...]]) -> None:
    """Refuse named shapes that do not broadcast. A length that Dask does not know suits any."""
    for (name, shape), (other, its_shape) in combinations([s for s in shapes.items() if s[1]], 2):
        pairs = zip(shape[::-1], its_shape[::-1], strict=False)
        known = (pair for pair in pairs if all(isinstance(n, int | np.integer) for n in pair))
        if any(a != b and 1 not in (a, b) for a, b in known):
            raise ValueError(
                f"{name} has the shape {shape} and {other} the shape {its_shape}, which do not "
                "broadcast; add axes of length 1, as in NumPy"
            )


def _named_axes(values: Iterable[Any]) -> list[Any]:
    """The dimensions of the xarray arguments together, the largest one's first."""
    labelled = sorted((v for v in values if library_of(v) == "xarray"), key=lambda v: -len(v.dims))
    if len(labelled) > 1:
        import xarray

        xarray.align(*labelled, join="exact", copy=False)  # which compares their lengths
    return list(dict.fromkeys(dim for value in labelled for dim in value.dims))


def aligned_arrays(values: dict[str, Any]) -> tuple[dict[str, NDArray[Any]], NDArray[np.bool_]]:
    """Plain arrays that broadcast as the named arguments do, and where any of them is masked."""
    _check_mix(values.values())
    dims, arrays, masks = _named_axes(values.values()), {}, []
    for name, value in values.items():
        if library_of(value) == "xarray" and value.ndim:
            value = value.expand_dims([dim for dim in dims if dim not in value.dims]).transpose(
                *dims
            )
        value = computed(value.data if library_of(value) == "xarray" else value)
        if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
            masks.append(value.mask)
        arrays[name] = real_array(name, value)
    check_broadcast({name: array.shape for name, array in arrays.items()})
    return arrays, reduce(np.logical_or, masks, np.zeros((), bool))


def like(values: dict[str, Any], name: str, result: NDArray[Any]) -> Any:
    """A result with an entry for each of ``aligned_arrays(values)[name]``, wrapped as that was."""
    value = values[name]
    if not result.ndim:
        return float(result)
    if library_of(value) == "xarray":
        dims = _named_axes(values.values())
        unused = [dim for dim in dims if dim not in value.dims]
        ordered = type(value)(result, dims=dims).squeeze(unused).transpose(*value.dims)
        return value.copy(data=ordered.data)
    if library_of(value) == "pandas" and hasattr(value, "axes"):
        return type(value)(result, *value.axes)
    return result
