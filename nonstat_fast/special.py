"""Logarithms of the paper's special functions, finite where the functions themselves overflow.

They broadcast like ufuncs and use all threads. Outside its domain each gives NaN and one
``RuntimeWarning`` for the call.
"""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays.checks import real_array
from ._arrays.containers import elementwise
from ._arrays.libraries import is_wrapped
from ._arrays.ufuncs import BUFFER, result_type

__all__ = ["log_hyp1f1", "log_hyp2f1", "log_hyperu", "log_kv"]

_DOMAINS = {
    "log_kv": "finite v and x >= 0",
    "log_hyperu": "0 < a <= 1e6, |b| <= 1e6 and x >= 0",
    "log_hyp2f1": "x < 1, and c > a > 0 or c > b > 0, with |a|, |b|, c <= 1e6",
    "log_hyp1f1": "b > 0, |a| <= 1e4 and |x| <= 1e5",
}


def _broadcast(name: str, *arguments: Any) -> tuple[list[Any], list[str]]:
    """The results, of which 1F1 has a second for its sign, and the reasons for any NaN."""
    arrays = [real_array(f"an argument of {name}", argument) for argument in arguments]
    # As in NumPy, Python's own numbers do not widen the result.
    typed = [
        a for a, given in zip(arrays, arguments, strict=True) if type(given) not in (int, float)
    ]
    dtype = np.result_type(*map(result_type, typed or arrays))
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    results = [np.empty(shape, dtype) for _ in range(2 if name == "log_hyp1f1" else 1)]
    read: Any = [["readonly", "aligned"]] * len(arrays)
    write: Any = [["writeonly", "contig", "aligned"]] * len(results)
    chunks = np.nditer(
        arrays + results,
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_flags=read + write,
        op_dtypes=[np.float64] * (len(arrays) + len(results)),
        casting="same_kind",
        buffersize=BUFFER,
    )
    counts = np.zeros(2, int)
    with np.errstate(over="ignore"), chunks:
        for columns in chunks:
            counts += getattr(_core, name)(*columns)
    reasons = (f"outside its domain, {_DOMAINS[name]}", "where it cannot reach its tolerance")
    found = [f"{n} point(s) {reason}" for n, reason in zip(counts, reasons, strict=True) if n]
    return results, found


def _call(name: str, part: str, *arguments: Any) -> Any:
    """``part`` is "log", "log_abs", "sign", or "both" for the last two."""
    if is_wrapped(*arguments):
        if part == "both":
            return _call(name, "log_abs", *arguments), _call(name, "sign", *arguments)
        return elementwise(partial(_call, name, part), *arguments)
    (log, *signs), found = _broadcast(name, *arguments)
    if part == "sign":
        return signs[0][()]
    if part == "log" and signs and (negative := signs[0] < 0).any():
        log[negative] = np.nan
        found.append(f"{negative.sum()} point(s) where it is negative; pass return_sign=True")
    if found:
        warnings.warn(f"{name} gives NaN at {', and '.join(found)}", RuntimeWarning, stacklevel=3)
    return (log[()], signs[0][()]) if part == "both" else log[()]


def log_kv(v: ArrayLike, x: ArrayLike) -> Any:
    """log K_v(x), the Macdonald function, for any real order and x >= 0."""
    return _call("log_kv", "log", v, x)


def log_hyperu(a: ArrayLike, b: ArrayLike, x: ArrayLike) -> Any:
    """log U(a, b, x), Tricomi's function, for a > 0, any real b and x >= 0."""
    return _call("log_hyperu", "log", a, b, x)


def log_hyp2f1(a: ArrayLike, b: ArrayLike, c: ArrayLike, x: ArrayLike) -> Any:
    """log 2F1(a, b; c; x), Gauss's function, for x < 1, and c > a > 0 or c > b > 0."""
    return _call("log_hyp2f1", "log", a, b, c, x)


def log_hyp1f1(a: ArrayLike, b: ArrayLike, x: ArrayLike, return_sign: bool = False) -> Any:
    """log 1F1(a; b; x), Kummer's function, for b > 0, |a| <= 1e4 and |x| <= 1e5.

    With ``return_sign`` the result is ``(log |1F1|, sign)``. Without it a negative value gives
    NaN and a warning, as it would in ``np.log``.
    """
    return _call("log_hyp1f1", "both" if return_sign else "log", a, b, x)
