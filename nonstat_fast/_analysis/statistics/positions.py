"""The rows of the table, which the paper calls position series, and their correlation matrix D."""

from __future__ import annotations

import numpy as np

from ..._arrays.checks import Doubles
from ..._laws.memory import without_rounding
from ..tables.returns import Returns
from .wide import as_list, is_wide


def position_series(returns: Doubles, normalised: bool) -> Doubles:
    """Rows less their own mean, and if asked at unit variance; a flat row stays at zero."""
    centred = returns - returns[:, :1]
    centred -= centred.mean(axis=1, keepdims=True)
    if normalised:
        spread = centred.std(axis=1, keepdims=True)
        centred /= np.where(spread > 0, spread, 1.0)
    return centred


def _products(returns: Doubles, first: int) -> Doubles:
    """A K x K matrix whose sum over pieces has the non-zero eigenvalues of the T x T matrix D."""
    rows = position_series(returns, normalised=True)
    products: Doubles = rows.T @ rows / returns.shape[1]
    return products


def position_spectrum(returns: Returns) -> Doubles:
    K = len(returns.recipe.columns)
    if is_wide(len(returns), K):
        rows = position_series(np.concatenate(returns.sum(as_list)), normalised=True)
        products = rows @ rows.T / K
    else:
        products = returns.sum(_products)
    values = without_rounding(np.linalg.eigvalsh(products).astype(float))[::-1]
    values = values[: K - 1]  # Centring the rows takes one of the K dimensions.
    values = values[values > 0]
    if not len(values):
        raise ValueError("the position series have no spread, so there is no D; use more series")
    spectrum: Doubles = values / values.mean()
    return spectrum
