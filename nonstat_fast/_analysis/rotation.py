"""The correlation matrix of the time series, and the rotation into its eigenbasis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Doubles
from .screening import drop_hint, listing

_DEPENDENT = 1e-11  # eigenvalues of the correlation matrix below this are rounding


@dataclass(frozen=True, eq=False)
class Scatter:
    """Means and central second moments, which merge without cancellation."""

    count: int
    mean: Doubles
    products: Doubles

    @staticmethod
    def of(returns: Doubles) -> Scatter:
        with np.errstate(all="ignore"):
            mean = returns[0] + (returns - returns[0]).mean(axis=0)
            centred = returns - mean
            return Scatter(len(returns), mean, centred.T @ centred)

    def __add__(self, other: Scatter) -> Scatter:
        count, gap = self.count + other.count, other.mean - self.mean
        with np.errstate(all="ignore"):
            between = np.outer(gap, gap) * (self.count * other.count / count)
            products = self.products + other.products + between
        mean = self.mean + gap * (other.count / count)
        return Scatter(count, mean, products)


@dataclass(frozen=True, eq=False)
class Rotation:
    mean: Doubles
    std: Doubles  # with the paper's 1/T
    correlation: Doubles
    eigenvalues: Doubles  # descending
    eigenvectors: Doubles  # columns, each with its largest entry positive

    @staticmethod
    def of(scatter: Scatter, names: list[Any]) -> Rotation:
        def refuse(bad: Any, problem: str, mend: str, drop: slice = slice(None)) -> None:
            found = [names[k] for k in bad]
            if found:
                raise ValueError(
                    f"series {listing(found)} {problem}; {mend} {drop_hint(found[drop])}"
                )

        std = np.sqrt(np.diag(scatter.products) / scatter.count)
        refuse(np.flatnonzero(~np.isfinite(std)), "overflow when squared", "rescale or drop")
        constant = std <= np.maximum(1e-11 * np.abs(scatter.mean), 1e-150)
        refuse(np.flatnonzero(constant), "is constant, or its returns are", "drop it")
        correlation = scatter.products / scatter.count / np.outer(std, std)
        np.fill_diagonal(correlation, 1.0)
        twins = np.argwhere(np.triu(np.abs(correlation), 1) > 1 - _DEPENDENT)
        if len(twins):
            refuse(twins[0], "are duplicates, up to a factor", "drop one", slice(1, None))
        values, vectors = np.linalg.eigh(correlation)
        if values[0] < _DEPENDENT:
            involved = np.flatnonzero(np.abs(vectors[:, 0]) > 1e-4)
            refuse(involved, "are linear combinations of each other", "drop one", slice(-1, None))
        vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(std))])
        return Rotation(scatter.mean, std, correlation, values[::-1], vectors[:, ::-1].copy())

    def standardise(self, returns: Doubles) -> Doubles:
        return (returns - self.mean) / self.std

    def rotate(self, standardised: Doubles) -> Doubles:
        return standardised @ (self.eigenvectors / np.sqrt(self.eigenvalues))

    def amplitudes(self, returns: Doubles, first: int) -> Doubles:
        """Rotated, and each divided by the root of its eigenvalue."""
        return self.rotate(self.standardise(returns))


def position_series(returns: Doubles, normalised: bool) -> Doubles:
    """Rows less their own mean, and if asked at unit variance; a flat row stays at zero."""
    centred = returns - returns[:, :1]
    centred -= centred.mean(axis=1, keepdims=True)
    if normalised:
        spread = centred.std(axis=1, keepdims=True)
        centred /= np.where(spread > 0, spread, 1.0)
    return centred


def position_products(returns: Doubles, first: int) -> Doubles:
    """A K x K matrix whose sum over pieces has the non-zero eigenvalues of the T x T matrix D."""
    rows = position_series(returns, normalised=True)
    products: Doubles = rows.T @ rows / returns.shape[1]
    return products
