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


def _directions(panel: Panel) -> Doubles:
    """Each row at one length, which takes out its random variance, and each series at one size."""
    rows = panel.values
    for _ in range(2):  # the series' sizes and the rows' lengths each need the other
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows) / panel.gaps.dims)
        rows = rows / np.where(lengths > 0, lengths, 1)[:, None]
        sizes = np.sqrt(np.einsum("i,ij,ij->j", panel.weights, rows, rows) / panel.count)
        rows /= np.where(sizes > 0, sizes, 1) / np.sqrt(panel.series_counts / panel.count)
    scaled: Doubles = rows * np.sqrt(panel.weights / panel.count)[:, None]
    return scaled


def count_factors(panel: Panel) -> int:
    """The eigenvalues above Marchenko and Pastur's edge, in units of what the factors leave.

    Those units need the factors, so a first count takes each series and row in its own size.
    """
    rows = _directions(panel) / np.sqrt(panel.series_counts / panel.count)
    T, K = rows.shape
    # The largest eigenvalue of noise passes this bound once in 100 times (Johnstone, 2001).
    roots = math.sqrt(panel.count), math.sqrt(K)
    edge = (sum(roots) ** 2 + 2 * sum(roots) * sum(1 / r for r in roots) ** (1 / 3)) / panel.count
    values, vectors = np.linalg.eigh(rows.T @ rows if K <= T else rows @ rows.T)
    count = max(1, int((values > edge).sum()))
    top = vectors[:, -count:]
    B = top * np.sqrt(values[-count:]) if K <= T else rows.T @ top
    # Each factor also takes its share of the noise, in both directions of the table.
    kept = max(0.1, 1 - count / K) * max(0.1, 1 - count / panel.count)
    left = (rows - (rows @ top @ top.T if K <= T else top @ B.T)) * panel.observed
    lengths = np.einsum("ij,ij->i", left, left) / (panel.gaps.dims * panel.weights)
    stretch = np.sqrt(lengths.mean() / np.maximum(lengths, 0.1 * lengths.mean()))[:, None]
    sizes = np.maximum(np.square(left * stretch).sum(axis=0), 0.01) / kept
    rows *= stretch / np.sqrt(sizes)
    count = int((np.linalg.eigvalsh(rows.T @ rows if K <= T else rows @ rows.T) > edge).sum())
    most = min((K - 1) // 2, int((panel.gaps.sizes @ panel.patterns).min()) - 3)
    return max(1, min(count, most))


def principal_loadings(panel: Panel, factors: int) -> Doubles:
    """For series of variance 1, by subspace iteration (Halko, Martinsson and Tropp, 2011)."""
    rows = _directions(panel)
    spare, rounds = 10, 3  # as they advise; EM does the rest
    basis = np.random.default_rng(0).standard_normal((rows.shape[1], factors + spare))
    for _ in range(rounds):
        basis = np.linalg.qr(rows.T @ (rows @ basis))[0]
    _, values, vectors = np.linalg.svd(rows @ basis, full_matrices=False)
    B = basis @ vectors[:factors].T * values[:factors]
    B /= (panel.series_counts / panel.count)[:, None]
    most = 0.9  # of a variance; EM is slow to leave a start that is nearer to 1
    shrunk: Doubles = B / np.sqrt(np.maximum(1, np.square(B).sum(axis=1) / most))[:, None]
    return shrunk


def in_order(B: Doubles, psi: Doubles) -> Doubles:
    """Any rotation of B gives the same C. This one has uncorrelated scores, the strongest first."""
    rotated = B @ np.linalg.eigh(B.T @ (B / psi[:, None]))[1][:, ::-1]
    signed: Doubles = rotated * np.where((rotated / np.sqrt(psi)[:, None]).sum(axis=0) < 0, -1, 1)
    return signed


def matrix_of(B: Doubles, psi: Doubles) -> Doubles:
    C: Doubles = B @ B.T
    C.flat[:: len(C) + 1] += psi
    return C
