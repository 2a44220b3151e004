"""The rounds of a joint fit with factors or gaps. See "Factors and gaps" in docs/methods.md."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .._laws.gaps import Completion
from .._laws.whitening import Whitening, as_correlation
from . import factors as factor_model
from .blocks import Blocks, Integers, Weights
from .factors import LEAST_SPECIFIC, FactorScores
from .joint_rounds import COLLAPSE, Location, near_and_floor, units_for
from .panel import Factors, Panel
from .problem import Estimate, Parameters, Problem, Rows
from .squarem import climb

_SETTLED = 2e-4  # the gain of a cycle of rounds, in the log-likelihood; about ten times it is left
_MANY = 2000  # parameters; with more, the same gain for each of them is as negligible
_LEAST_EIGENVALUE = 1e-11  # of a correlation matrix; the rounds resolve no less
_HIGHER = 1e-2  # a search that gains so much has found another maximum


def _standardised(panel: Panel) -> tuple[Panel, Doubles, Doubles]:
    """About each series' median and in a unit near its spread; and those two."""
    K = panel.values.shape[1]
    last, series = np.rint(panel.gaps.sizes @ panel.patterns).astype(int) - 1, np.arange(K)
    ascending = np.sort(np.where(panel.observed, panel.values, np.inf).T)
    medians = ascending[series, last // 2] / 2 + ascending[series, (last + 1) // 2] / 2
    ascending = np.sort(np.abs(ascending - medians[:, None]))
    reach = ascending[series, (0.95 * last).astype(int)]
    reach = np.where(reach > 0, reach, ascending[series, last])
    if not reach.all():
        raise ValueError(f"{panel.name(reach.argmin())} is constant; drop it")
    units_for(reach)  # which refuses a spread whose variance is out of range
    units = reach / 2  # a Gaussian's standard deviation
    return panel.with_values((panel.values - medians) * panel.observed / units), medians, units


class PanelRounds:
    """Each round fits the shapes and the size, and takes one step of EM for the rest.

    The point of the climb holds the mean, and then B and log psi, or the root of a full C.
    """

    def __init__(self, panel: Panel, problem: Problem, weights: Weights, factors: Factors) -> None:
        panel.check_determined(1 if factors == "auto" else factors)
        self._panel, self._medians, self._units = _standardised(panel)
        self._problem, self._weights = problem, weights
        self._K = len(self._units)
        self.factors = factor_model.count_factors(self._panel) if factors == "auto" else factors
        if factors == "auto":
            panel.check_determined(self.factors)
        self._near: Parameters | None = None

    def _packed(self, mean: Doubles, matrix: Doubles, specific: Doubles | None) -> Doubles:
        if specific is None:
            return np.concatenate([mean, np.linalg.cholesky(matrix).ravel()])
        least = LEAST_SPECIFIC * np.square(matrix).sum(axis=1)
        return np.concatenate([mean, np.log(np.maximum(specific, least)), matrix.ravel()])

    def _unpacked(self, point: Doubles) -> Location:
        K = self._K
        if self.factors is None:
            root = point[K:].reshape(K, K)
            return Location(point[:K], root @ root.T, None)
        return Location(point[:K], point[2 * K :].reshape(K, -1), np.exp(point[K : 2 * K]))

    def _first_point(self, start: Location | None) -> Doubles:
        K, units = self._K, self._units
        if start is not None and start.suits(K, self.factors):
            mean = (start.mean - self._medians) / units
            if start.specific is None:
                return self._packed(mean, start.matrix / np.outer(units, units), None)
            return self._packed(mean, start.matrix / units[:, None], start.specific / units**2)
        B = factor_model.principal_loadings(self._panel, self.factors or 1)
        psi = 1 - np.square(B).sum(axis=1)
        if self.factors is None:
            return self._packed(np.zeros(K), factor_model.matrix_of(B, psi), None)
        return self._packed(np.zeros(K), B, psi)

    def _fit_shapes(self, q: Doubles, log_root_dets: Doubles, near: Parameters | None) -> float:
        """The log-likelihood. It keeps the distances, with 0 for those that are censored."""
        panel, dims = self._panel, self._panel.gaps.dims
        self._stretch = stretch = np.sqrt(dims / self._K)  # of a row's distances over a whole one's
        ascending = np.sort((radii := np.sqrt(q)) / stretch)
        self._guard, self._floor = near_and_floor(ascending, int(np.median(dims)), panel.count)
        self._radii = np.where(radii < self._floor * stretch, 0, radii)
        rows = Rows(self._radii, dims, panel.weights, np.array([0, len(q)]))
        evidence = rows.for_core(self._problem.options(self._floor))
        self.found = Estimate(*_core.fit_summary(evidence[0], 0.0, evidence[1], near)[0])
        self._loglik = self.found.loglik - float(panel.weights @ log_root_dets)
        return self._loglik

    def _precisions(self) -> tuple[Doubles, Doubles]:
        """E[1/S given q] times each row's weight: for the scatter, and for the mean.

        Where that has no bound at the centre, rows near the mean would pull it onto one of them.
        """
        found, dims = self.found, self._panel.gaps.dims
        spectrum = self._problem.spectrum
        peaked = found.N * (1 if spectrum is None else np.mean(spectrum > 0)) < dims + 2
        radii = np.maximum(self._radii, self._floor * self._stretch)
        guarded = np.where(peaked, np.maximum(radii, self._guard * self._stretch), radii)
        options = self._problem.options()
        weights = _core.row_terms(options, found.parameters, radii, dims)[1]
        pulls = weights.copy()
        if (own := guarded > radii).any():
            pulls[own] = _core.row_terms(options, found.parameters, guarded[own], dims[own])[1]
        return weights * self._panel.weights, pulls * self._panel.weights

    def _step(self, point: Doubles) -> tuple[float, Doubles]:
        panel, (mean, matrix, specific) = self._panel, self._unpacked(point)
        if specific is None:
            filled = Completion(Whitening(matrix), panel.values - mean, panel.gaps)
            loglik = self._fit_shapes(filled.q, filled.log_root_dets, self._near)
            weights, pulls = self._precisions()
            scatter = filled.scatter(weights, panel.pattern_counts) / panel.count
            following = self._packed(mean + pulls @ filled.rows / pulls.sum(), scatter, None)
        else:
            scores = FactorScores(panel, mean, matrix, specific)
            loglik = self._fit_shapes(scores.q, scores.log_root_dets, self._near)
            following = self._packed(*self._regressed(scores, mean, *self._precisions()))
        self._near = self.found.parameters
        return loglik, following

    def _regressed(
        self, scores: FactorScores, mean: Doubles, weights: Doubles, pulls: Doubles
    ) -> Location:
        """The factors' own mean and covariance are fitted too, and moved into the mean and B."""
        panel = self._panel
        B, psi, root = scores.regression(weights).solved(panel)
        pulled = np.column_stack([scores.f * pulls[:, None], pulls])
        totals = panel.by_series(pulled)
        left = pulls @ panel.values - np.einsum("ij,ij->i", B, totals[:, :-1])
        mean = left / totals[:, -1] + B @ (pulls @ scores.f / pulls.sum())
        return Location(mean, B @ root, psi)

    def _climbed(self, point: Doubles) -> tuple[Doubles, bool]:
        with np.errstate(all="ignore"):
            for _ in range(3):  # the rounds only climb, so a search may find a higher maximum
                point, settled = climb(self._step, point, _SETTLED * max(1, len(point) / _MANY))
                climbed, self._near = self._step(point)[0], None
                if self._step(point)[0] < climbed + _HIGHER:
                    break
        return point, settled

    def _check_rank(self, C: Doubles) -> None:
        """Where the likelihood has no bound, the rounds stop only at the rounding of C."""
        values, vectors = np.linalg.eigh(as_correlation(C))
        if values[0] < _LEAST_EIGENVALUE:
            first, second = map(self._panel.name, np.argsort(-np.abs(vectors[:, 0]))[:2])
            raise ValueError(f"{COLLAPSE}. Look first at {first} and {second}")

    def run(self, start: Location | None) -> tuple[Location, bool]:
        """Also whether the rounds settled. ``found`` then has the shapes."""
        try:
            point, settled = self._climbed(self._first_point(start))
        except np.linalg.LinAlgError:
            raise ValueError(COLLAPSE) from None
        mean, matrix, specific = self._unpacked(point)
        if not math.isfinite(self._loglik):
            raise ValueError(COLLAPSE)
        if specific is None:
            self._check_rank(matrix)
        units = self._units * self.found.scale
        mean = self._medians + mean * self._units
        if specific is None:
            return Location(mean, matrix * np.outer(units, units), None), settled
        B = factor_model.in_order(matrix, specific) * units[:, None]
        return Location(mean, B, specific * units**2), settled

    def loglik(self) -> float:
        panel = self._panel
        total = panel.count if self._weights is None else float(self._weights.sum())
        return (self._loglik - float(panel.series_counts @ np.log(self._units))) * (
            total / panel.count
        )

    def summarised(self, edges: Integers) -> tuple[Problem, Blocks]:
        """The problem and the summary of the last distances, at the scale 1."""
        gaps, scale = self._panel.gaps, self.found.scale
        rows = Rows(
            gaps.restored(self._radii / scale), gaps.restored(gaps.dims), self._weights, edges
        )
        problem = replace(self._problem, resolution=self._floor / scale)
        blocks = rows.for_core(problem.options())[0]
        return replace(problem, rows=None if gaps.patterns.all() else rows), blocks
