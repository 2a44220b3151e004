"""C = B B' + diag(psi): what the rows say of the factors, and a first B.

See "Factors and gaps" in docs/methods.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arrays.checks import Doubles
from .panel import Panel

# Of a series' variance. At 0 the factors would copy that series, which EM nears only slowly.
LEAST_SPECIFIC = 1e-5


class Regression(NamedTuple):
    """The weighted sums from which each series is regressed on the factors."""

    normal: Doubles  # of f f' and the factors' covariance; one matrix for all if there are no gaps
    cross: Doubles  # of y f
    squares: Doubles  # of y^2
    overall: Doubles  # the first, over all rows

    def solved(self, panel: Panel) -> tuple[Doubles, Doubles, Doubles]:
        """B and psi, and the root of the factors' own covariance."""
        if len(self.normal) == 1:
            B = self.cross @ np.linalg.inv(self.overall)
        else:
            B = np.linalg.solve(self.normal, self.cross[..., None])[..., 0]
        psi = (self.squares - np.einsum("ij,ij->i", B, self.cross)) / panel.series_counts
        root: Doubles = np.linalg.cholesky(self.overall / panel.count).astype(float)
        return B, psi, root


class FactorScores:
    """The factors f of each row, by their conditional mean."""

    def __init__(self, panel: Panel, mean: Doubles, B: Doubles, psi: Doubles) -> None:
        self._panel, self._mean = panel, mean
        gaps, patterns, k = panel.gaps, panel.patterns, B.shape[1]
        scaled = B / psi[:, None]
        if len(patterns) <= k:
            precisions = (patterns[:, None, :] * B.T) @ scaled
        else:  # one large product is quicker
            outer = (B[:, :, None] * scaled[:, None, :]).reshape(len(B), -1)
            precisions = (patterns @ outer).reshape(-1, k, k)
        precisions += np.eye(k)
        roots = np.linalg.cholesky(precisions)
        self._covariances = np.linalg.inv(precisions)
        log_root_dets = np.log(roots.diagonal(0, 1, 2)).sum(axis=1) + patterns @ np.log(psi) / 2
        self.log_root_dets = gaps.for_rows(log_root_dets)

        columns = np.column_stack([scaled, mean / psi])
        products = panel.values @ columns
        of_mean = gaps.for_rows(patterns @ (mean[:, None] * columns))
        pulls = products[:, :k] - of_mean[:, :k]
        self.f = np.empty_like(pulls)
        for covariance, part in zip(self._covariances, gaps.parts(), strict=True):
            self.f[part] = pulls[part] @ covariance
        whole = panel.squares @ (1 / psi) - 2 * products[:, k] + of_mean[:, k]
        self.q: Doubles = np.maximum(whole - np.einsum("ij,ij->i", self.f, pulls), 0)

    def regression(self, weights: Doubles) -> Regression:
        panel, mean, k = self._panel, self._mean, self.f.shape[1]
        columns = np.column_stack([self.f * weights[:, None], weights])
        sums, totals = panel.values.T @ columns, panel.by_series(columns)
        normal = self._covariances * panel.pattern_counts[:, None, None]
        for own, part in zip(normal, panel.gaps.parts(), strict=True):
            own += self.f[part].T @ columns[part, :k]
        overall = normal.sum(axis=0)
        if len(normal) > 1:
            normal = (panel.patterns.T @ normal.reshape(len(normal), -1)).reshape(-1, k, k)
        squares = weights @ panel.squares - mean * (2 * sums[:, k] - mean * totals[:, k])
        return Regression(normal, sums[:, :k] - mean[:, None] * totals[:, :k], squares, overall)


def _directions(panel: Panel, rows: Doubles) -> tuple[Doubles, Doubles]:
    """Each row at one length, which takes out its random variance, and each series at variance 1.

    Also the unit of each series.
    """
    units = np.ones(rows.shape[1])
    for _ in range(2):  # the series' sizes and the rows' lengths each need the other
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows) / panel.gaps.dims)
        rows = rows / np.where(lengths > 0, lengths, 1)[:, None]
        sizes = np.sqrt(panel.weights @ np.square(rows) / panel.series_counts)
        units *= (sizes := np.where(sizes > 0, sizes, 1))
        rows /= sizes
    return rows, units


def _components(panel: Panel, rows: Doubles, count: int) -> tuple[Doubles, Doubles]:
    """The largest eigenvalues of the series' products, and their vectors, by subspace iteration
    (Halko, Martinsson and Tropp, 2011). Each series has 1 on the diagonal, whatever its gaps.
    """
    scaled = rows * np.sqrt(panel.weights)[:, None] / np.sqrt(panel.series_counts)
    spare, rounds = 10, 4  # about as they advise
    basis = np.random.default_rng(0).standard_normal((rows.shape[1], count + spare))
    for _ in range(rounds):
        basis = np.linalg.qr(scaled.T @ (scaled @ basis))[0]
    values, vectors = np.linalg.eigh((product := scaled @ basis).T @ product)
    return np.maximum(values[::-1][:count], 0), basis @ vectors[:, ::-1][:, :count]


def _within_variance(B: Doubles) -> Doubles:
    most = 0.9  # EM is slow to leave a start that explains more
    shrunk: Doubles = B / np.sqrt(np.maximum(1, np.square(B).sum(axis=1) / most))[:, None]
    return shrunk


def count_factors(panel: Panel) -> int:
    T, K = panel.values.shape
    most = min((K - 1) // 2, T // 2)
    count = _count_in_whole(panel) if panel.gaps.patterns.all() else _count_with_gaps(panel, most)
    return max(1, min(count, most))


def _count_in_whole(panel: Panel) -> int:
    """The eigenvalues above Marchenko and Pastur's edge, in units of what the factors leave.

    Those units need the factors, so a first count takes each series and row in its own size.
    """
    rows = _directions(panel, panel.values)[0] * np.sqrt(panel.weights / panel.count)[:, None]
    T, K = rows.shape
    # The largest eigenvalue of noise passes this bound once in 100 times (Johnstone, 2001).
    roots = math.sqrt(panel.count), math.sqrt(K)
    edge = (sum(roots) ** 2 + 2 * sum(roots) * sum(1 / r for r in roots) ** (1 / 3)) / panel.count
    values, vectors = np.linalg.eigh(rows.T @ rows if K <= T else rows @ rows.T)
    count = max(1, int((values > edge).sum()))
    top = vectors[:, -count:]
    left = rows - (rows @ top @ top.T if K <= T else top @ (top.T @ rows))
    lengths = np.einsum("ij,ij->i", left, left) / panel.weights
    if not lengths.any():
        return count
    stretch = np.sqrt(lengths.mean() / np.maximum(lengths, 0.1 * lengths.mean()))[:, None]
    # Each factor also takes its share of the noise, in both directions of the table.
    kept = max(0.1, 1 - count / K) * max(0.1, 1 - count / panel.count)
    rows *= stretch / np.sqrt(np.maximum(np.square(left * stretch).sum(axis=0), 0.01) / kept)
    return int((np.linalg.eigvalsh(rows.T @ rows if K <= T else rows @ rows.T) > edge).sum())


def _count_with_gaps(panel: Panel, most: int) -> int:
    """It adds factors while what the earlier ones leave has an eigenvalue above that of noise.

    The noise is the same table with random signs, so it has the same gaps, weights and tails
    (Hong, Sheng and Dobriban, 2020). Gaps change the edge of the noise, so no formula gives it.
    """
    unit = panel.with_values(_directions(panel, panel.values)[0])
    (T, K), left = unit.values.shape, unit.values
    signs = np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (T, K))
    B = np.empty((K, 0))
    at_once, margin = 20, 1.05  # the second is about twice the scatter of the largest eigenvalue
    while B.shape[1] < most:
        rows, units = _directions(panel, left)
        values, vectors = _components(panel, rows, at_once)
        # What is left lies in fewer directions than the noise does, so each of them has more.
        room = (1 - B.shape[1] / K) * (1 - B.shape[1] / max(panel.count, 2 * B.shape[1]))
        edge = margin * _components(panel, rows * signs, at_once)[0][0] / room
        # Gaps give each factor some weaker echoes, which go once it is fitted.
        strong = values > max(edge, values[0] / 2)
        if not strong.any():
            break
        B = _within_variance(
            np.hstack([B, (vectors * np.sqrt(values))[:, strong] * units[:, None]])
        )
        psi = 1 - np.square(B).sum(axis=1)
        for _ in range(8):  # rounds of EM for a Gaussian law
            B, psi, root = (
                FactorScores(unit, np.zeros(K), B, psi).regression(unit.weights).solved(unit)
            )
            B, psi = B @ root, np.maximum(psi, 0.01)
        left = (unit.values - FactorScores(unit, np.zeros(K), B, psi).f @ B.T) * panel.observed
    return int(B.size // K)


def principal_loadings(panel: Panel, factors: int) -> Doubles:
    """For series of variance 1."""
    values, vectors = _components(panel, _directions(panel, panel.values)[0], factors)
    B = vectors * np.sqrt(values) / np.sqrt(panel.series_counts / panel.count)[:, None]
    # EM never moves a group of series whose loadings are all 0, as when it overlaps no other.
    least = 0.2
    weak = np.square(B).sum(axis=1) < least**2
    B[weak, 0] += least * np.random.default_rng(0).normal(1, 0.5, weak.sum())
    return _within_variance(B)


def in_order(B: Doubles, psi: Doubles) -> Doubles:
    """Any rotation of B gives the same C. This one has uncorrelated scores, the strongest first."""
    rotated = B @ np.linalg.eigh(B.T @ (B / psi[:, None]))[1][:, ::-1]
    signed: Doubles = rotated * np.where((rotated / np.sqrt(psi)[:, None]).sum(axis=0) < 0, -1, 1)
    return signed


def matrix_of(B: Doubles, psi: Doubles) -> Doubles:
    C: Doubles = B @ B.T
    C.flat[:: len(C) + 1] += psi
    return C
