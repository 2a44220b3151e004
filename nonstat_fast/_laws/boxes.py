"""The probability of a box, for the joint and the conditional law."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import checks
from .._arrays.checks import Seed
from .._arrays.containers import by_rows, check_broadcast
from .._arrays.labels import LooseNames, agree, axes_of, column_labels, in_order
from .._arrays.libraries import computed, library_of
from .._arrays.ufuncs import result_type
from .elliptical import Elliptical


def _limits(law: Elliptical, name: str, given: Any) -> NDArray[Any]:
    if np.ndim(given) == 0:
        return np.broadcast_to(checks.real_array(name, given), law.dim)
    return law.rows(given, name)


def _check_same_rows(upper: Any, lower: Any) -> None:
    pairs = zip(axes_of(upper)[-2::-1], axes_of(lower)[-2::-1], strict=False)
    if not all(agree(high, low, strict=True) for high, low in pairs):
        raise ValueError("upper and lower have different row labels; align them first")


def _wrapped(result: NDArray[Any], limits: tuple[Any, Any], K: int) -> Any:
    """With the row labels and the masks of the limits."""
    wrapped = result[()]
    for limit in limits:
        if library_of(limit) == "masked" and np.shape(limit)[-1:] == (K,):
            gaps = np.ma.getmaskarray(limit).any(axis=-1) | np.ma.getmaskarray(wrapped)
            wrapped = np.ma.masked_array(result, gaps)[()]
    for limit in limits:
        if library_of(limit) in ("pandas", "xarray") and np.shape(limit) == (*result.shape, K):
            return by_rows(result[()], limit)
    return wrapped


def box_probability(
    law: Elliptical,
    core: _core.BoxProbability,
    upper: Any,
    lower: Any,
    rtol: float,
    random_state: Seed,
    return_error: bool,
) -> Any:
    """``cdf`` by ``core``, for limits on the series of ``law``."""
    rtol = checks.number("rtol", rtol)
    if not 0 < rtol < 1:
        raise ValueError(f"rtol must lie between 0 and 1, such as 1e-3, not {rtol:g}")
    upper, lower = computed(upper), computed(lower)
    upper = law.in_order("upper", upper)
    lower = -math.inf if lower is None else law.in_order("lower", lower)
    if library_of(upper) == library_of(lower) == "xarray" and set(upper.dims) == set(lower.dims):
        lower = lower.transpose(*upper.dims)
    if not law.names and (names := column_labels(upper)):  # they pair up without C's, too
        lower = in_order("lower", lower, LooseNames(names), "upper")
    _check_same_rows(upper, lower)
    high, low = _limits(law, "upper", upper), _limits(law, "lower", lower)
    check_broadcast({"upper": high.shape, "lower": low.shape})
    dtype = result_type(high if np.ndim(upper) else low)
    high, low = np.broadcast_arrays(high, low)
    shape, high, low = high.shape[:-1], high.reshape(-1, law.dim), low.reshape(-1, law.dim)
    parts = list(law.C.blocks(len(high)))
    for part in parts:
        for row, k in np.argwhere(low[part] > high[part])[:1]:
            raise ValueError(
                f"lower = {low[part][row, k]:g} exceeds upper = {high[part][row, k]:g} at position "
                f"{k}; the order of the arguments is cdf(upper, lower)"
            )

    seed = int(checks.random_source(random_state).random() * 2**53)
    results, missed, worst = np.empty((2, len(high)), dtype), 0, 0.0
    for part in parts:
        a, b = (np.ascontiguousarray(limit[part], np.float64) for limit in (low, high))
        value, error = results[:, part] = core.evaluate(a, b, rtol, seed).T
        rough = error > rtol * value
        missed += int(rough.sum())
        with np.errstate(divide="ignore"):
            worst = np.max(error[rough] / value[rough], initial=worst)
    if missed:
        which = f" in {missed} of {len(high)} boxes" if len(high) > 1 else ""
        warnings.warn(
            f"cdf did not reach rtol = {rtol:g}{which}: the relative error may be {worst:.1e}; "
            "pass a larger rtol, and return_error=True to see the error",
            RuntimeWarning,
            stacklevel=3,
        )
    p, bound = (_wrapped(result.reshape(shape), (upper, lower), law.dim) for result in results)
    return (p, bound) if return_error else p
