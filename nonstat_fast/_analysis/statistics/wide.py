"""The held-out rotation of a table with more series than rows, without any K x K matrix.

The T rows span fewer than T directions. So the eigenvectors of all folds are found in coordinates
on those directions, and the work grows as K T^2.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays.checks import Doubles
from ..tables.findings import Refusal
from .correlations import ROUNDING, Standardisation, checked_std, oriented
from .findings import UnusableSeries
from .rotation import HELD_OUT, fold_rows, rank_deviations

_FEW_SERIES = 200  # Up to here the K x K matrices take no longer than the fits.


def is_wide(T: int, K: int) -> bool:
    return max(T, _FEW_SERIES) < K


def as_list(returns: Doubles, first: int) -> list[Doubles]:
    """The task whose sum holds all the pieces of a table."""
    return [returns]


@dataclass(frozen=True, eq=False)
class WideCorrelations(Standardisation):
    """Offers what ``Correlations`` does, but makes each K x K matrix only when it is asked for."""

    eigenvalues: Doubles  # all K, descending
    basis: Doubles  # the eigenvectors whose eigenvalues are not 0

    @property
    def matrix(self) -> Doubles:
        root = self.basis * np.sqrt(self.eigenvalues[: self.basis.shape[1]])
        matrix: Doubles = root @ root.T
        np.fill_diagonal(matrix, 1.0)
        return matrix

    @property
    def eigenvectors(self) -> Doubles:
        return oriented(np.linalg.qr(self.basis, mode="complete")[0])

    def dependence(self) -> UnusableSeries:
        """All series depend on others. Pivoting finds a largest set that does not."""
        from scipy.linalg import qr

        order = qr(self.basis.T, mode="r", pivoting=True)[1]
        spare = np.sort(order[self.basis.shape[1] :])
        return UnusableSeries("dependent", self.names, [self.names[k] for k in spare])


@dataclass(frozen=True, eq=False)
class WideRotation:
    """Offers what ``Rotation`` does. It keeps the amplitudes, which are smaller than a matrix."""

    correlations: WideCorrelations
    rotated: Doubles
    name: str = HELD_OUT
    biased: bool = False

    @staticmethod
    def of(returns: Doubles, names: list[Any]) -> WideRotation:
        """May raise ``Refusal``."""
        T, K = returns.shape
        with np.errstate(all="ignore"):
            mean = returns[0] + (returns - returns[0]).mean(axis=0)
            standardised = returns - mean
            variances = np.einsum("tk,tk->k", standardised, standardised) / T
        std = checked_std(mean, variances, names)
        standardised /= std
        _refuse_duplicates(standardised, names)
        vectors, sizes, _ = np.linalg.svd(standardised.T, full_matrices=False)
        rank = np.count_nonzero(sizes**2 / T >= ROUNDING)
        eigenvalues = np.zeros(K)
        eigenvalues[:rank] = sizes[:rank] ** 2 / T
        basis = oriented(vectors[:, :rank])
        correlations = WideCorrelations(names, T, mean, std, eigenvalues, basis)
        return WideRotation(correlations, _held_out(standardised @ basis, correlations))

    def rotate(self, standardised: Doubles, first: int) -> Doubles:
        return self.rotated[first : first + len(standardised)].copy()

    amplitudes = rotate


def _refuse_duplicates(standardised: Doubles, names: list[Any]) -> None:
    """Duplicates have one length along any direction, so only near lengths are compared."""
    T = len(standardised)
    direction = np.random.default_rng(0).standard_normal(T)
    lengths = np.abs(direction @ standardised) / np.linalg.norm(direction)
    reach = np.sqrt(2 * T * ROUNDING)  # the distance between series that count as duplicates
    order = np.argsort(lengths)
    involved: set[int] = set()
    copies: set[int] = set()
    lag = 1
    while len(near := np.flatnonzero(lengths[order[lag:]] - lengths[order[:-lag]] <= reach)):
        left, right = order[near], order[near + lag]
        products = np.einsum("tk,tk->k", standardised[:, left], standardised[:, right])
        same = np.abs(products) / T > 1 - ROUNDING
        later = np.maximum(left, right)[same]
        involved.update(left[same].tolist(), right[same].tolist())
        copies.update(later.tolist())
        # Taking copies out keeps many of one series from being compared with each other.
        order = order[~np.isin(order, later)]
        lag = 1 if len(later) else lag + 1
    if copies:
        both, spare = ([names[k] for k in sorted(found)] for found in (involved, copies))
        raise Refusal(UnusableSeries("duplicate", both, spare))


def _held_out(coordinates: Doubles, correlations: WideCorrelations) -> Doubles:
    """The amplitudes, from the rows' coordinates on the eigenvectors of C."""
    T, K = correlations.count, len(correlations.names)
    amplitudes = np.empty((T, K))
    source = np.random.default_rng(0)
    for own, others in fold_rows(T):
        directions = _directions(coordinates[others], K)
        seen = directions.shape[1]
        along = coordinates[own] @ directions
        rest = coordinates[own] - along @ directions.T
        squares = np.append(np.square(along).sum(axis=0), np.square(rest).sum() / (K - seen))
        if squares.min() < ROUNDING * T:
            raise Refusal(correlations.dependence())
        amplitudes[own, :seen] = along
        amplitudes[own, seen:] = _in_random_basis(rest, K - seen, source)
    amplitudes /= rank_deviations(np.einsum("tk,tk->k", amplitudes, amplitudes) / T)
    return amplitudes


def _directions(rows: Doubles, K: int) -> Doubles:
    """The eigenvectors that these rows move along, each on the same side as that of all rows."""
    vectors, sizes, _ = np.linalg.svd((rows - rows.mean(axis=0)).T, full_matrices=False)
    moved = sizes**2 > ROUNDING * np.square(sizes).sum() / K
    directions: Doubles = vectors[:, moved] * np.where(np.diag(vectors)[moved] < 0, -1.0, 1.0)
    return directions


def _in_random_basis(rows: Doubles, dim: int, source: np.random.Generator) -> Doubles:
    """A few rows, as a uniformly random rotation of a space of ``dim`` dimensions leaves them.

    Such a rotation keeps the products of the rows and nothing else. So the result is the square
    root of their Gram matrix, times a random set of as many orthonormal vectors as there are rows.
    """
    left, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    frame, triangle = np.linalg.qr(source.standard_normal((dim, len(rows))))
    frame *= np.sign(np.diag(triangle))
    turned: Doubles = (left * sizes) @ left.T @ frame.T
    return turned
