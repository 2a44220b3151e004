"""Feeds any real array to the compiled core, the way a ufunc would take it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .checks import real_array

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
        _buffered(variable, function, x, result)
    return result[()] if out is None and result.ndim == 0 else result


def _buffered(variable: _core.Variable, function: int, x: NDArray[Any], out: NDArray[Any]) -> None:
    layout = ["contig", "aligned", "overlap_assume_elementwise"]
    access: Any = [["readonly", *layout], ["writeonly", *layout]]  # NumPy's stubs lack "contig"
    chunks = np.nditer(
        [x, out],
        flags=["external_loop", "buffered", "zerosize_ok", "copy_if_overlap"],
        op_flags=access,
        op_dtypes=[_DOUBLE, _DOUBLE],
        casting="same_kind",
        buffersize=BUFFER,
    )
    with np.errstate(over="ignore"), chunks:
        for source, target in chunks:
            variable.doubles(function, source, target)
