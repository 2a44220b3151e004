"""Which series are copies or combinations of others, and which of them to leave out."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._arrays.checks import Doubles
from .findings import UnusableSeries

_INVOLVED = 1e-4  # a smaller entry of a null vector is its error: eps over the next eigenvalue
_LATER = 1.1  # the last series counts so much more than the first, since totals tend to follow


def dependent_series(basis: Doubles, names: list[Any]) -> UnusableSeries:
    """All that depend on each other, and a least set without which none does.

    `basis` holds the eigenvectors of the correlation matrix whose eigenvalues are not zero.
    Pivoting takes the series with the largest share in the null space first. That is a total rather
    than one of its parts, and leaves the others least correlated.
    """
    from scipy.linalg import qr

    involved = np.flatnonzero(1 - np.square(basis).sum(axis=1) > _INVOLVED**2)
    onto_null = np.eye(len(involved)) - basis[involved] @ basis[involved].T
    order = qr(onto_null * np.linspace(1, _LATER, len(involved)), mode="r", pivoting=True)[1]
    spare = np.sort(involved[order[: len(basis) - basis.shape[1]]])
    return UnusableSeries("dependent", [names[k] for k in involved], [names[k] for k in spare])
