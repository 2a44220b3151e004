"""The correlation matrix of the time series, and the rotation into its eigenbasis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays.checks import Doubles
from .._tables.findings import Refusal
from .findings import Fault, UnusableSeries

_DEPENDENT = 1e-11  # eigenvalues of the correlation matrix below this are rounding
_CONSTANT = 1e-11  # and so is a spread below this share of the mean
_LEAST_STD = 1e-150  # the variance would be about to underflow
_INVOLVED = 1e-4  # a smaller entry of a null vector is its error: eps over the next eigenvalue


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
        def refuse(fault: Fault, bad: Any, spare: slice = slice(None)) -> None:
            if found := [names[k] for k in bad]:
                raise Refusal(UnusableSeries(fault, found, found[spare]))

        std = np.sqrt(np.diag(scatter.products) / scatter.count)
        refuse("overflow", np.flatnonzero(~np.isfinite(std)))
        constant = std <= np.maximum(_CONSTANT * np.abs(scatter.mean), _LEAST_STD)
        refuse("constant", np.flatnonzero(constant))
        correlation = scatter.products / scatter.count / np.outer(std, std)
        np.fill_diagonal(correlation, 1.0)
        twins = np.argwhere(np.triu(np.abs(correlation), 1) > 1 - _DEPENDENT)
        if len(twins):
            refuse("duplicate", twins[0], slice(1, None))
        values, vectors = np.linalg.eigh(correlation)
        if values[0] < _DEPENDENT:
            involved = np.flatnonzero(np.abs(vectors[:, 0]) > _INVOLVED)
            refuse("dependent", involved, slice(-1, None))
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
