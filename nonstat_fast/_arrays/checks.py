"""Turns what users pass into numbers and arrays, or says why it cannot."""

from __future__ import annotations

import math
import numbers
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .libraries import column_names, computed, is_columnar, is_na, library_of, stacked

Doubles: TypeAlias = NDArray[np.float64]
# Quoted, so that importing the package does not load numpy.random.
Random: TypeAlias = "np.random.Generator | np.random.RandomState"
Seed: TypeAlias = "int | Random | None"
Size: TypeAlias = int | tuple[int, ...] | None


def number(name: str, value: Any) -> float:
    """One real number, which may be infinite but not NaN."""
    if type(value) is float and value == value:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, float | numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be one real number, not {type(value).__name__}")
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, not NaN")
    return float(value)


def finite(name: str, value: Any) -> float:
    result = number(name, value)
    if math.isinf(result):
        raise ValueError(f"{name} must be finite, not {result}")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if not 0 < result < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {result:g}")
    return result


def whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    result = number(name, value)
    if not (least <= result <= most and result.is_integer()):
        bounds = f"of at least {least}" if math.isinf(most) else f"from {least} to {most:,.0f}"
        raise ValueError(f"{name} must be a whole number {bounds}, not {result:g}")
    return int(result)


def level(value: Any) -> float:
    result = number("level", value)
    if not 0 < result < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {result:g}")
    return result


def _check_columns(name: str, table: Any) -> None:
    """Beside numbers, polars would turn dates and times of day into numbers too."""
    if hasattr(table, "collect"):
        raise TypeError(f"{name} must be in memory; call collect() on the LazyFrame")
    for label in column_names(table):
        column = table[label]
        if np.asarray(column[:1]).dtype.kind in "mM" or str(getattr(column, "dtype", "")) == "Time":
            raise TypeError(f"{name} must hold real numbers, not dates; drop column {label!r}")


def real_array(name: str, values: Any) -> NDArray[Any]:
    """An array of a real dtype, without a copy where it is one already. Gaps become NaN."""
    if type(values) is not np.ndarray:
        values = computed(stacked(values).data if library_of(values) == "xarray" else values)
        if is_columnar(values):
            _check_columns(name, values)
    if isinstance(values, np.ma.MaskedArray):
        array = real_array(name, values.data)
        return np.where(values.mask, np.nan, array) if np.ma.is_masked(values) else array
    array = np.asarray(values)
    if array.dtype.kind == "O":
        if library_of(values) == "pandas":  # nullable columns
            array = np.where(values.isna(), np.nan, array)
        items = [math.nan if is_na(item) else item for item in array.flat]
        if all(isinstance(item, numbers.Real) for item in items):
            return np.array(items, np.float64).reshape(array.shape)
    if array.dtype.kind not in "fiub":
        kinds = {"c": "complex numbers", "U": "text", "S": "text", "M": "dates"}
        found = kinds.get(array.dtype.kind, "text or other objects")
        raise TypeError(f"{name} must hold real numbers, not {found}; convert it first")
    return array


def finite_array(name: str, values: Any) -> Doubles:
    """A private float64 copy."""
    array = np.array(real_array(name, values), dtype=np.float64, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but it holds NaN or infinity")
    return array


def symmetric_matrix(name: str, values: Any) -> Doubles:
    """A finite, square matrix, made exactly symmetric if it is so to rounding."""
    given = real_array(name, values)
    matrix = finite_array(name, given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be a square matrix, but its shape is {matrix.shape}")
    size = np.sqrt(np.abs(np.diag(matrix)))
    # Some 8 roundings of a float. For doubles there is room for a matrix that was inverted or
    # read from text.
    rounding = 1e-6 if given.dtype == np.float32 else 1e-10
    uneven = np.argwhere(np.abs(matrix - matrix.T) > rounding * np.outer(size, size))
    if len(uneven):
        i, j = uneven[0]
        raise ValueError(
            f"{name} must be symmetric, but {name}[{i}, {j}] = {matrix[i, j]:.12g} and "
            f"{name}[{j}, {i}] = {matrix[j, i]:.12g}; if that is rounding, pass "
            f"({name} + {name}.T) / 2"
        )
    return matrix + (matrix.T - matrix) / 2 if (matrix != matrix.T).any() else matrix


def random_source(random_state: Seed) -> Random:
    """SciPy's reading of ``random_state``."""
    if random_state is None or random_state is np.random:  # type: ignore[comparison-overlap]
        return np.random.mtrand._rand  # noqa: SLF001 (NumPy has no public name for it)
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return random_state
    if isinstance(random_state, numbers.Integral):
        return np.random.RandomState(random_state)
    raise ValueError(
        f"random_state must be None, an integer, a Generator or a RandomState, not {random_state!r}"
    )


def positive_uniforms(source: Random, shape: int | tuple[int, ...]) -> Doubles:
    """Uniform draws for a quantile function, which at 0 would give the end of the support."""
    draws: Doubles = np.asarray(source.random(shape))
    np.maximum(draws, 2.0**-54, out=draws)
    return draws


def sample_shape(size: Size) -> tuple[int, ...]:
    if size is None:
        return ()
    lengths = size if type(size) is tuple else (size,)
    if all(type(length) is int and length >= 0 for length in lengths):
        return lengths  # type: ignore[return-value]
    return tuple(whole("size", length, 0) for length in np.atleast_1d(size).tolist())
