"""The memory: the matrix D of correlations between time steps, and spectra that stand in for it."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.checks import Doubles, finite_array, real_array, symmetric_matrix


def checked_spectrum(name: str, values: Any) -> Doubles:
    """Eigenvalues, with those that rounding has made negative set to zero."""
    given = real_array(name, values)
    spectrum = finite_array(name, given)
    if spectrum.ndim != 1 or not spectrum.size:
        raise ValueError(f"{name} must be a list of eigenvalues, but its shape is {spectrum.shape}")
    # Computed eigenvalues err by up to about their number times eps, relative to the largest.
    rounding = 1e-6 if given.dtype == np.float32 else 1e-12
    if spectrum.min() < -rounding * spectrum.max():
        raise ValueError(
            f"{name} must be positive semi-definite, but it has the negative eigenvalue "
            f"{spectrum.min():.6g}"
        )
    if not spectrum.max() > 0:
        raise ValueError(f"{name} must have a positive eigenvalue, but all are zero")
    return np.maximum(spectrum, 0.0)


def without_rounding(eigenvalues: NDArray[np.floating[Any]]) -> Doubles:
    """Computed eigenvalues, with those that cannot be told from zero set to it."""
    noise = len(eigenvalues) * np.finfo(float).eps * np.abs(eigenvalues).max()
    return np.where(np.abs(eigenvalues) <= noise, 0.0, eigenvalues)


class _Checked(NamedTuple):
    """A spectrum that has passed the checks."""

    given: bytes
    eigenvalues: Doubles | None  # None for the identity
    listed: tuple[float, ...]


_RECENT: deque[_Checked] = deque(maxlen=8)
_LONGEST = 100_000  # the core refuses more eigenvalues


def _checked(spectrum: Any) -> _Checked:
    """The checks cost more than a short call does, so the latest spectra are kept."""
    values = real_array("spectrum", spectrum)
    keep = values.dtype == np.float64 and values.ndim == 1 and len(values) <= _LONGEST
    given = values.tobytes() if keep else b""
    for known in _RECENT.copy() if keep else ():  # other threads may add to it
        if known.given == given:
            return known
    eigenvalues = checked_spectrum("spectrum", values)
    if (eigenvalues == 1).all():
        made = _Checked(given, None, ())
    else:
        made = _Checked(given, eigenvalues, tuple(eigenvalues.tolist()))
    if keep:
        _RECENT.appendleft(made)
    return made


def eigenvalues_of(spectrum: Any) -> tuple[float, ...]:
    """As the core takes them."""
    return () if spectrum is None else _checked(spectrum).listed


def read_memory(N: float, D: Any, spectrum: Any) -> tuple[Doubles | None, Doubles | None]:
    """The eigenvalues, None for the identity; and D itself, None if it is diagonal."""
    matrix = None
    if D is not None:
        if spectrum is not None:
            raise ValueError("give D or spectrum, not both: a spectrum stands in for D")
        D = real_array("D", D)
        if D.shape not in ((N,), (N, N)):
            raise ValueError(
                f"D must be an N x N matrix or its N eigenvalues, but N = {N:g} and the shape of "
                f"D is {D.shape}; for any other length, or a real N, use spectrum="
            )
        if D.ndim == 2:
            matrix = symmetric_matrix("D", D)
            if np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix)):
                D, matrix = np.diag(matrix), None
            else:
                D = without_rounding(np.linalg.eigvalsh(matrix))
        spectrum = checked_spectrum("D", D)
    elif spectrum is not None:
        eigenvalues = _checked(spectrum).eigenvalues
        return None if eigenvalues is None else eigenvalues.copy(), None
    if spectrum is None or (spectrum == 1).all():
        return None, None
    return spectrum, matrix
