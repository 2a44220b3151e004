"""Tells whose container a value is, without importing that library."""

from __future__ import annotations

from typing import Any

import numpy as np

_MODULES = {"pandas": "pandas", "xarray": "xarray", "dask.array": "dask", "numpy.ma": "masked"}


def library_of(value: Any) -> str | None:
    """The library whose container this is: pandas, xarray, dask, masked, or None."""
    if type(value) in (np.ndarray, float, int, list):
        return None
    for kind in type(value).__mro__:
        for module, library in _MODULES.items():
            if f"{kind.__module__}.".startswith(f"{module}."):
                return library
    return None


def is_wrapped(*values: Any) -> bool:
    return any(library_of(value) for value in values)
