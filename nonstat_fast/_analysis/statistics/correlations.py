"""The correlation matrix of the time series, and its eigenbasis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays.checks import Doubles
from ..tables.findings import Refusal
from .dependence import dependent_series
from .findings import Fault, UnusableSeries

ROUNDING = 1e-11  # eigenvalues of the correlation matrix below this are rounding
_CONSTANT = 1e-11  # and so is a spread below this share of the mean
_LEAST_STD = 1e-150  # the variance would be about to underflow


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


def _refuse(fault: Fault, names: list[Any], bad: Any) -> None:
    if found := [names[k] for k in bad]:
        raise Refusal(UnusableSeries(fault, found, found))


def checked_std(mean: Doubles, variances: Doubles, names: list[Any]) -> Doubles:
    """May raise ``Refusal``."""
    std = np.sqrt(variances)
    _refuse("overflow", names, np.flatnonzero(~np.isfinite(std)))
    constant = std <= np.maximum(_CONSTANT * np.abs(mean), _LEAST_STD)
    _refuse("constant", names, np.flatnonzero(constant))
    return std


def oriented(vectors: Doubles) -> Doubles:
    """Each column with its largest entry positive."""
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    turned: Doubles = vectors * np.sign(largest)
    return turned


@dataclass(frozen=True, eq=False)
class Standardisation:
    """What the passes over a table need of its series."""

    names: list[Any]
    count: int
    mean: Doubles
    std: Doubles  # with the paper's 1/T

    def standardise(self, returns: Doubles) -> Doubles:
        standardised = returns - self.mean
        standardised /= self.std
        return standardised


@dataclass(frozen=True, eq=False)
class Correlations(Standardisation):
    matrix: Doubles
    eigenvalues: Doubles  # descending; those that are rounding are 0
    eigenvectors: Doubles  # columns, each with its largest entry positive

    @staticmethod
    def of(scatter: Scatter, names: list[Any]) -> Correlations:
        std = checked_std(scatter.mean, np.diag(scatter.products) / scatter.count, names)
        matrix = scatter.products / scatter.count / np.outer(std, std)
        np.fill_diagonal(matrix, 1.0)
        values, vectors = np.linalg.eigh(matrix)
        values = np.where(values < ROUNDING, 0.0, values)[::-1]
        twins = np.argwhere(np.triu(np.abs(matrix), 1) > 1 - ROUNDING)
        if copies := [names[k] for k in np.unique(twins[:, 1])]:
            if scatter.count > len(std) and np.count_nonzero(values == 0) > len(copies):
                raise Refusal(dependent_series(vectors[:, ::-1][:, values > 0], names))
            raise Refusal(UnusableSeries("duplicate", [names[k] for k in np.unique(twins)], copies))
        vectors = oriented(vectors)[:, ::-1].copy()
        return Correlations(names, scatter.count, scatter.mean, std, matrix, values, vectors)

    @property
    def singular(self) -> bool:
        return bool(self.eigenvalues[-1] == 0)

    def refuse_if_singular(self) -> None:
        if self.singular:
            raise Refusal(dependent_series(self.eigenvectors[:, self.eigenvalues > 0], self.names))

    def products(self, scatter: Scatter) -> Doubles:
        """The sum of the outer products of some rows, once they are standardised."""
        gap = scatter.mean - self.mean
        return (scatter.products + scatter.count * np.outer(gap, gap)) / np.outer(
            self.std, self.std
        )

    def whitening(self) -> Doubles:
        """The eigenvectors, each divided by the root of its eigenvalue."""
        return self.eigenvectors / np.sqrt(self.eigenvalues)
