"""Rows with gaps: their patterns, and what a full C says of the missing entries."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.checks import Doubles, real_array
from .._arrays.libraries import library_of
from .whitening import Whitening


def unmasked(values: Any) -> Any:
    """With NaN for a mask of NumPy or Dask, which would else mask the result of its whole row."""
    if library_of(values) == "dask":
        return values.map_blocks(
            partial(real_array, "the input"), meta=np.empty((0,) * values.ndim)
        )
    return real_array("the input", values) if library_of(values) == "masked" else values


class Gaps:
    """The rows of a table in an order in which equal patterns of gaps stand together."""

    def __init__(self, observed: NDArray[np.bool_]) -> None:
        packed = np.ascontiguousarray(np.packbits(observed, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, of_row, sizes = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        self.order = np.argsort(of_row, kind="stable")
        self.patterns: NDArray[np.bool_] = observed[first]  # True where observed
        self.sizes = sizes
        self.starts = np.cumsum(sizes) - sizes
        self.dims: Doubles = self.for_rows(self.patterns.sum(axis=1, dtype=float))

    def parts(self) -> Iterator[slice]:
        """The ordered rows of each pattern."""
        return map(slice, self.starts.tolist(), (self.starts + self.sizes).tolist())

    def for_rows(self, of_patterns: Doubles) -> Doubles:
        return np.repeat(of_patterns, self.sizes, axis=0)

    def totals(self, of_rows: Doubles) -> Doubles:
        """The sum over each pattern."""
        return np.add.reduceat(of_rows, self.starts, axis=0)

    def restored(self, ordered: Doubles) -> Doubles:
        """In the table's own order."""
        result = np.empty_like(ordered)
        result[self.order] = ordered
        return result


class Completion:
    """Centred, ordered rows whose gaps have their conditional mean. Their q is that of the
    observed entries.

    With P the inverse of C, and m the missing entries, those have the conditional covariance
    P_mm^-1, and the determinant of the observed part of C is det C det P_mm.
    """

    def __init__(self, C: Whitening, centred: Doubles, gaps: Gaps) -> None:
        from scipy.linalg.lapack import dpotrf, dpotrs

        self.rows = centred = centred if gaps.patterns.all() else centred.copy()
        self._roots: list[tuple[int, NDArray[np.intp], Doubles]] = []
        log_root_dets = np.full(len(gaps.sizes), C.log_root_det)
        # In units in which P has 1 on its diagonal, so that it stays within the range of doubles.
        self._units = units = np.hypot.reduce(C.inverse, axis=0)
        precision = (
            np.empty(0) if gaps.patterns.all() else (C.inverse / units).T @ (C.inverse / units)
        )
        for index, (observed, part) in enumerate(zip(gaps.patterns, gaps.parts(), strict=True)):
            if not (missing := np.flatnonzero(~observed)).size:
                continue
            centred[part, missing] = 0
            across = precision[missing]
            root = dpotrf(across[:, missing], lower=1)[0]
            pulls = across @ (centred[part] * units).T
            centred[part, missing] = -dpotrs(root, pulls, lower=1)[0].T / units[missing]
            log_root_dets[index] += np.log(root.diagonal() * units[missing]).sum()
            self._roots.append((index, missing, root))
        self.log_root_dets = gaps.for_rows(log_root_dets)
        self.q = C.squares(centred, np.zeros(C.size))[0]

    def scatter(self, weights: Doubles, counts: Doubles) -> Doubles:
        """The weighted sum of the rows' squares, and each pattern's count times its covariance."""
        from scipy.linalg.lapack import dpotrs

        spread = self.rows * np.sqrt(weights)[:, None]
        total: Doubles = spread.T @ spread
        for index, missing, root in self._roots:
            inverse = dpotrs(root, np.eye(len(missing)), lower=1)[0]
            units = self._units[missing]
            total[np.ix_(missing, missing)] += counts[index] * inverse / np.outer(units, units)
        return total
