"""A positive definite matrix C, and the quadratic form of its inverse."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.checks import Doubles, symmetric_matrix

_BLOCK = 1 << 17  # entries whitened at a time, so that they stay in the cache
_LEAST_ROWS = 64  # in a block, so that reading a large C is shared among many rows
_LONG_ROW = 32  # from this length on, a BLAS call for each row pays
_SAFE = 1e-280, 1e280  # outside it, q has lost digits to underflow or is about to overflow

_short_row_dots = partial(np.einsum, "ij,ij->i")
_row_dots = getattr(np, "vecdot", _short_row_dots)  # a BLAS call for each row, from NumPy 2


class Whitening:
    """``C = root @ root.T`` with a lower triangular root, and that root's inverse."""

    def __init__(self, C: Any) -> None:
        from scipy.linalg import lapack

        self.matrix = symmetric_matrix("C", C)
        self.size = len(self.matrix)
        variances = np.diag(self.matrix)
        if variances.min() <= 0:
            k = variances.argmin()
            raise ValueError(
                f"C must be positive definite, but C[{k}, {k}] = {variances[k]:g}; "
                "drop any series that is constant"
            )
        # Judging the correlation matrix makes the verdict independent of the units.
        scales = np.sqrt(variances)
        correlation = self.matrix / scales / scales[:, None]
        root, failed = lapack.dpotrf(correlation, lower=1)
        inverse = root if failed else lapack.dtrtri(root, lower=1)[0]
        # An entry x of the inverse root means an eigenvalue of at most 1 / x^2. Within a few
        # times size * eps, the rounding of the factorisation, that cannot be told from zero.
        if failed or not np.abs(inverse).max() < (8 * self.size * np.finfo(float).eps) ** -0.5:
            raise ValueError(
                "C must be positive definite, but as a correlation matrix its smallest "
                f"eigenvalue is {np.linalg.eigvalsh(correlation)[0]:.3g}; drop duplicate series, "
                "estimate it from more rows than series, or shrink it toward its diagonal"
            )
        self.root: Doubles = root * scales[:, None]
        self.inverse: Doubles = np.asfortranarray(inverse / scales)
        self.log_root_det = float(np.log(np.diag(self.root)).sum())
        self.matrix.flags.writeable = False

    def blocks(self, rows: int) -> Iterator[slice]:
        step = max(_LEAST_ROWS, _BLOCK // self.size)
        return (slice(start, start + step) for start in range(0, rows, step))

    def whiten(self, centred: Doubles) -> Doubles:
        """``centred @ inverse.T``, overwriting a C-contiguous argument."""
        from scipy.linalg.blas import dtrmm

        whitened: Doubles = dtrmm(1.0, self.inverse, centred.T, lower=1, overwrite_b=1).T
        return whitened

    def quadratic_form(self, rows: NDArray[Any], mean: Doubles) -> Doubles:
        """q for a block of rows; to be trusted only where ``is_safe``."""
        with np.errstate(all="ignore"):
            if mean.any():
                centred = np.subtract(rows, mean, order="C", dtype=np.float64)
            else:  # a copy is quicker
                centred = np.array(rows, np.float64, order="C")
            whitened = self.whiten(centred)
            q: Doubles = (_row_dots if self.size >= _LONG_ROW else _short_row_dots)(
                whitened, whitened
            )
        return q

    def polar(self, rows: NDArray[Any], mean: Doubles) -> tuple[Doubles, Doubles]:
        """log q and the whitened rows at unit length, with no overflow or underflow."""
        with np.errstate(all="ignore"):
            rows = np.asarray(rows, np.float64)
            halve = np.where(np.isinf(rows - mean).any(axis=1, keepdims=True), 0.5, 1.0)
            centred = rows * halve - mean * halve
            first = np.abs(centred).max(axis=1, keepdims=True)
            whitened = self.whiten(np.ascontiguousarray(centred / first))
            second = np.abs(whitened).max(axis=1, keepdims=True)
            whitened /= second
            length = np.linalg.norm(whitened, axis=1, keepdims=True)
            rest = np.where((first > 0) & (first < math.inf), second * length / halve, 1.0)
            return 2 * (np.log(first) + np.log(rest))[:, 0], whitened / length


def is_safe(q: Doubles) -> NDArray[np.bool_]:
    return (q > _SAFE[0]) & (q < _SAFE[1])
