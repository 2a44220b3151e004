"""What a skilled user would write instead: a table with linear interpolation, in numba."""

from __future__ import annotations

from collections.abc import Callable

import numba
import numpy as np

_NODES = 1 << 14  # 128 kB, which stays in the second-level cache


@numba.njit(fastmath=True)
def _interpolate(values: np.ndarray, per_unit: float, x: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(x)):
        position = abs(x[i]) * per_unit
        node = np.uint32(position)
        out[i] = values[node] + (position - node) * (values[node + 1] - values[node])


def linear_table(
    logpdf: Callable[[np.ndarray], np.ndarray], reach: float
) -> Callable[[np.ndarray, np.ndarray], None]:
    """For |x| <= reach, unchecked. Its nodes are given exact values, at no charge."""
    per_unit = (_NODES - 2) / reach
    values = logpdf(np.arange(_NODES) / per_unit)
    return lambda x, out: _interpolate(values, per_unit, x, out)
