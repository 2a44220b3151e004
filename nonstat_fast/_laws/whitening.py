"""A positive definite matrix C, and the quadratic form of its inverse."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.checks import Doubles, symmetric_matrix

_BLOCK = 1 << 17  # entries whitened at a time, so that they stay in the cache
_LEAST_ROWS = 64  # in a block, so that reading a large C is shared among many rows


# A BLAS call for each row, from NumPy 2 on.
_row_dots = getattr(np, "vecdot", partial(np.einsum, "ij,ij->i"))


def is_singular(inverse: Doubles) -> bool:
    """For the inverse root of a correlation matrix."""
    # An entry x means an eigenvalue of at most 1 / x^2. Within a few times size * eps, the rounding
    # of the factorisation, that cannot be told from zero.
    return not abs(inverse).max() < (8 * len(inverse) * sys.float_info.epsilon) ** -0.5


def as_correlation(matrix: Doubles) -> Doubles:
    """Exactly symmetric, with exactly 1 on the diagonal."""
    deviations = np.sqrt(matrix.diagonal())
    scaled = matrix / deviations / deviations[:, None]  # their product could overflow
    correlation: Doubles = (scaled + scaled.T) / 2
    np.fill_diagonal(correlation, 1)
    return correlation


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
        if failed or is_singular(inverse):
            raise ValueError(
                "C must be positive definite, but as a correlation matrix its smallest "
                f"eigenvalue is {np.linalg.eigvalsh(correlation)[0]:.3g}; drop duplicate series, "
                "estimate it from more rows than series, or shrink it toward its diagonal"
            )
        self.root: Doubles = root * scales[:, None]
        self.inverse: Doubles = np.asfortranarray(inverse / scales)
        self.log_root_det = float(np.log(np.diag(self.root)).sum())
        self.matrix.flags.writeable = False

    def blocks(self, rows: int, entries: int = _BLOCK) -> Iterator[slice]:
        step = max(_LEAST_ROWS, entries // self.size)
        return (slice(start, start + step) for start in range(0, rows, step))

    def whiten(self, centred: Doubles) -> Doubles:
        """``centred @ inverse.T``, overwriting a C-contiguous argument."""
        from scipy.linalg.blas import dtrmm

        whitened: Doubles = dtrmm(1.0, self.inverse, centred.T, lower=1, overwrite_b=1).T
        return whitened

    def squares(self, rows: NDArray[Any], mean: Doubles) -> tuple[Doubles, Doubles]:
        """q and the whitened rows, for a block. Both may overflow or underflow."""
        if mean.any():
            centred = np.subtract(rows, mean, order="C", dtype=np.float64)
        else:  # a copy is quicker
            centred = np.array(rows, np.float64, order="C")
        whitened = self.whiten(centred)
        return _row_dots(whitened, whitened), whitened

    def solved(self, whitened: Doubles) -> Doubles:
        """``whitened @ inverse``, which is C^-1 times the centred rows; overwrites its argument."""
        from scipy.linalg.blas import dtrmm

        solved: Doubles = dtrmm(1.0, self.inverse, whitened.T, lower=1, trans_a=1, overwrite_b=1).T
        return solved


def stretched(x: Doubles, log_factor: Any) -> Doubles:
    """``x * exp(log_factor)`` in place, also where that factor alone is out of range."""
    # Two factors of e^700 carry any x out of range, and unlike infinity they leave 0 alone.
    half = np.exp(np.minimum(log_factor / 2, 700))
    with np.errstate(over="ignore"):
        x *= half
        x *= half
    return x
