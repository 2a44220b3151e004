"""Tells whose container a value is, without importing that library."""

from __future__ import annotations

from typing import Any

import numpy as np

_PLAIN = frozenset({np.ndarray, float, int, list})
_MODULES = {"pandas": "pandas", "xarray": "xarray", "dask.array": "dask", "numpy.ma": "masked"}


def is_plain(value: Any) -> bool:
    """Whether it is one of the usual types that have neither labels nor a mask."""
    return type(value) in _PLAIN


def is_na(value: Any) -> bool:
    """Whether this is ``pandas.NA``, which is a gap and not a container."""
    return type(value).__name__ == "NAType"


def library_of(value: Any) -> str | None:
    """The library whose container this is: pandas, xarray, dask, masked, or None."""
    if type(value) in _PLAIN or is_na(value):
        return None
    for kind in type(value).__mro__:
        for module, library in _MODULES.items():
            if f"{kind.__module__}.".startswith(f"{module}."):
                return library
    return None


def is_dask_frame(value: Any) -> bool:
    """Dask's DataFrame or Series, which has labels but does not know its length."""
    return hasattr(type(value), "map_partitions")


def is_columnar(value: Any) -> bool:
    """A table of polars or Arrow, which has named columns and no index."""
    library = type(value).__module__.partition(".")[0]
    return library in ("polars", "pyarrow") and hasattr(type(value), "schema")


def column_names(table: Any) -> Any:
    """Those of a frame, or None. What Arrow calls its columns are the data."""
    return getattr(table, "column_names" if hasattr(table, "column_names") else "columns", None)


def is_lazy(value: Any) -> bool:
    """Whether Dask holds its entries."""
    inner = value.data if library_of(value) == "xarray" else value
    return library_of(inner) == "dask" or is_dask_frame(inner)


def computed(value: Any) -> Any:
    """The value in RAM. ``np.asarray`` would drop the masks of Dask's chunks."""
    return value.compute() if is_lazy(value) else value


def stacked(values: Any) -> Any:
    """An xarray Dataset as an array with its variables last; anything else as it is."""
    if library_of(values) == "xarray" and hasattr(values, "data_vars"):
        stack = getattr(values, "to_dataarray", None) or values.to_array  # its name until 2023
        return stack("variable").transpose(..., "variable")
    return values


def with_row_labels(value: Any) -> Any:
    """A frame or Series of Dask as that of pandas; anything else as it is."""
    return value.compute() if is_dask_frame(value) else value


def is_wrapped(*values: Any) -> bool:
    others = (value for value in values if type(value) not in _PLAIN)
    return any(library_of(value) or is_dask_frame(value) for value in others)
