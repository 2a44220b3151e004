"""Feeds any real array to the compiled core, the way a ufunc would take it."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .checks import real_array
from .containers import check_broadcast

BUFFER = 1 << 17  # values converted at a time; enough for threads, small enough for the cache

_DOUBLE, _FLOAT = np.dtype(np.float64), np.dtype(np.float32)


def result_type(array: NDArray[Any]) -> np.dtype[Any]:
    return _FLOAT if array.dtype.kind == "f" and array.dtype.itemsize <= 4 else _DOUBLE


def check_out(out: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.shape != shape:
        raise ValueError(f"out must have the result's shape {shape}, not {out.shape}")
    if out.dtype not in (dtype, _DOUBLE):
        raise TypeError(f"out must have the result's dtype {dtype}, not {out.dtype}")
    if not out.flags.writeable:
        raise ValueError("out is read-only; pass a writeable array")


def evaluate(variable: _core.Variable, function: int, values: Any, out: Any = None) -> Any:
    """One function of the core on a scalar or an array, using no memory that grows with it."""
    usual = out is None and type(values) is np.ndarray and values.dtype is _DOUBLE
    if usual and values.ndim and values.flags.carray:  # on short arrays the checks would cost most
        result = np.empty(values.shape)
        variable.doubles(function, values, result)
        return result
    x = real_array("the input", values)
    dtype = result_type(x)
    if out is None:
        result = np.empty_like(x, dtype=dtype, subok=False)
    else:
        check_out(out, x.shape, dtype)
        result = out

    source, target = (x.T, result.T) if x.flags.fnc else (x, result)
    if (
        source.dtype == target.dtype
        and source.flags.c_contiguous
        and source.flags.aligned
        and target.flags.carray
        and (out is None or values is out or not np.may_share_memory(x, out))
    ):
        (variable.doubles if dtype is _DOUBLE else variable.floats)(function, source, target)
    else:
        in_runs(partial(variable.doubles, function), [x], [result])
    return result[()] if out is None and result.ndim == 0 else result


def in_runs(
    kernel: Callable[..., Any],
    inputs: list[NDArray[Any]],
    outputs: list[NDArray[Any]],
    strided: bool = False,
) -> list[Any]:
    """The answers of ``kernel(*inputs, *outputs)`` on runs of doubles, by NumPy's iterator.

    The runs are contiguous, except that ``strided`` lets the inputs keep any stride.
    """
    layout = ["aligned", "overlap_assume_elementwise"]
    read = ["readonly", *layout] if strided else ["readonly", "contig", *layout]
    # NumPy's stubs lack "contig".
    access: Any = [read] * len(inputs) + [["writeonly", "contig", *layout]] * len(outputs)
    chunks = np.nditer(
        inputs + outputs,
        flags=["external_loop", "buffered", "grow_inner", "zerosize_ok", "copy_if_overlap"],
        op_flags=access,
        op_dtypes=[_DOUBLE] * len(access),
        casting="same_kind",
        buffersize=BUFFER,
    )
    with np.errstate(over="ignore"), chunks:
        return [kernel(*chunk) for chunk in chunks]


def new_result(
    values: dict[str, Any], out: Any = None
) -> tuple[dict[str, NDArray[Any]], NDArray[Any]]:
    """The arguments that are not None as arrays, and the array for a broadcast result.

    That is of floats if all arguments with axes are; with none, if the first argument is.
    """
    arrays = {name: real_array(name, value) for name, value in values.items() if value is not None}
    shapes = {name: array.shape for name, array in arrays.items() if array.ndim}
    distinct = set(shapes.values())
    if len(distinct) > 1:
        check_broadcast(shapes)
    shape = distinct.pop() if len(distinct) == 1 else np.broadcast_shapes(*distinct)
    deciding = [arrays[name] for name in shapes or list(arrays)[:1]]
    dtype = _FLOAT if all(result_type(array) is _FLOAT for array in deciding) else _DOUBLE
    if out is not None:
        check_out(out, shape, dtype)
        return arrays, out
    model = deciding[0]  # whose order in memory the result takes
    if model.shape == shape:
        return arrays, np.empty_like(model, dtype, subok=False)
    return arrays, np.empty(shape, dtype)


def broadcast(
    kernel: Callable[..., str], values: dict[str, Any], out: Any = None
) -> tuple[Any, str]:
    """``kernel(*values, out)`` as a ufunc, and the first refusal that it returns.

    The kernel takes arrays with one entry or one for each point, and None as it is.
    """
    arrays, result = new_result(values, out)
    single = {
        name: array.astype(float).ravel() for name, array in arrays.items() if array.size == 1
    }
    moving = [name for name in arrays if name not in single]

    def on_runs(*runs: NDArray[Any]) -> str:
        given = {**single, **dict(zip(moving, runs, strict=False))}
        return kernel(*map(given.get, values), runs[-1])

    inputs = [arrays[name] for name in moving]
    refusals = in_runs(on_runs, inputs, [result]) if inputs else [_single(on_runs, result)]
    refusal = next(filter(None, refusals), "")
    return result[()] if out is None and not result.ndim else result, refusal


def _single(kernel: Callable[..., str], out: NDArray[Any]) -> str:
    refusal = kernel(value := np.empty(1))
    with np.errstate(over="ignore"):
        out[...] = value[0]
    return refusal


def warn_of(refusal: str) -> None:
    """One warning for the invalid entries of a call, at the first caller outside the package."""
    if not refusal:
        return
    package, level = os.path.dirname(os.path.dirname(__file__)), 1
    while sys._getframe(level - 1).f_code.co_filename.startswith(package):  # noqa: SLF001
        level += 1
        if sys._getframe(level - 1).f_back is None:  # noqa: SLF001
            break
    warnings.warn(f"some results are NaN: {refusal}", RuntimeWarning, stacklevel=level)
