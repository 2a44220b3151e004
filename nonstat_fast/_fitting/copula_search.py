"""The search for the maximum of a copula's likelihood. See "Copulas" in docs/methods.md."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .._laws.gaps import Completion
from .._laws.model import Model
from .._laws.whitening import Whitening, as_correlation
from . import factors as factor_model
from .factors import LEAST_SPECIFIC, FactorScores
from .joint_rounds import Location
from .options import SHAPES
from .panel import Factors, Panel
from .problem import Problem
from .squarem import climb

_LEAST_SHAPE = 0.2  # below it the quantiles of ordinary probabilities near the overflow
_SETTLED = 1e-3  # a gain in the log-likelihood: that of a step of 0.04 standard errors
_ROUGH = 0.1  # while the shapes gain more than this, so much is enough for C
_NUDGE = 1e-5  # for differences: the tables' rounding and the curvature then cost alike
_LENGTHS = 1, 1 / 3, 1 / 9, 1 / 81  # of a step, tried in turn
_MAX_STEPS = 200  # a cap; fewer than ten are usual
_CUSP = 3  # below this N the likelihood can have a maximum in each family
# The search is over log(1 + _STRETCH / shape), in which infinity is 0 and the likelihood near a
# parabola.
_STRETCH = 10
_FARTHEST = math.log1p(_STRETCH / _LEAST_SHAPE)


class _Trial:
    """The rows as amplitudes, at some shapes.

    A *form* is a correlation matrix, flattened. With factors it is B / sqrt(psi), in which the
    diagonal of C is 1 by itself.
    """

    def __init__(self, u: Panel, shapes: dict[str, float], factors: int | None) -> None:
        # A copula has no scale, and Student's m keeps the amplitudes smooth as a df passes 2.
        N, a, b = (shapes.get(name, math.inf) for name in SHAPES)
        marginal = Model(N, a, b, m=a, M=b).marginal()
        whole = u.gaps.patterns.all()
        z = marginal.ppf(u.values if whole else np.where(u.observed, u.values, 0.25))
        logs = marginal.logpdf(z)
        if not whole:
            z *= u.observed
            logs *= u.observed
        self._margins = logs @ np.ones(z.shape[1])
        self._panel, self._factors = u.with_values(z), factors
        scale = math.prod(1 / math.sqrt(1 - 2 / df) for df in (a, b) if df > 2)
        self._law = Problem("AA", {}).options(), (N, a, b, scale)
        self._latest = np.empty(0), np.empty(0)  # a form and its terms

    def _expect(self, form: Doubles) -> tuple[Doubles, Doubles, Completion | FactorScores]:
        """Each row's log density and E[1/S given q], and what the rows say of their hidden part."""
        panel, K = self._panel, self._panel.values.shape[1]
        hidden: Completion | FactorScores
        if self._factors is None:
            hidden = Completion(Whitening(form.reshape(K, K)), panel.values, panel.gaps)
        else:
            hidden = FactorScores(panel, np.zeros(K), *loadings_of(form, K))
        radii = np.maximum(np.sqrt(hidden.q), 1e-150)
        logs, precisions = _core.row_terms(*self._law, radii, panel.gaps.dims)
        return logs - hidden.log_root_dets - self._margins, precisions, hidden

    def terms(self, form: Doubles) -> Doubles:
        return self._latest[1] if form is self._latest[0] else self._expect(form)[0]

    def _step_of_matrix(self, R: Doubles, precisions: Doubles, filled: Completion) -> Doubles:
        """Fisher's scoring. The information of a change D is a |D|^2 + b tr(D)^2 in whitened units,
        and a term R L R, with a diagonal L, keeps the diagonal of R at 1.
        """
        from scipy.linalg import lapack  # NumPy's solve needs megabytes of stack in OpenBLAS

        panel, K = self._panel, len(R)
        shares, dims, scores = panel.weights / panel.count, panel.gaps.dims, precisions * filled.q
        slope = filled.scatter(precisions * shares, panel.pattern_counts / panel.count) - R
        a = shares @ (scores**2 / (dims * (dims + 2)))
        of_size = shares @ ((scores - dims) ** 2 / (2 * dims))
        b = (of_size - a) / K
        sides = np.column_stack([-slope.diagonal(), np.ones(K)])
        first, second = lapack.dposv(R * R, sides)[1].T
        trace = (shares @ (scores - dims) + first.sum()) / (of_size - b * second.sum())
        step = (slope + R * (first + b * trace * second) @ R - b * trace * R) / a
        symmetric: Doubles = (step + step.T) / 2
        np.fill_diagonal(symmetric, 0)
        return symmetric

    def _step_of_factors(self, form: Doubles, precisions: Doubles, scores: FactorScores) -> Doubles:
        """Fisher's scoring for each series' regression on the factors, with psi = 1 - |B|^2."""
        counts = self._panel.series_counts[:, None]
        sums, (B, psi) = (
            scores.regression(precisions * self._panel.weights),
            loadings_of(form, len(counts)),
        )
        psi, fitted = psi[:, None], (sums.normal @ B[..., None])[..., 0]
        left = sums.squares[:, None] - (B * (2 * sums.cross - fitted)).sum(axis=1, keepdims=True)
        pull = (sums.cross - fitted - B * (left / psi - counts)) / counts
        # The information is n (I + 2 B B' / psi) / psi, whose inverse is Sherman and Morrison's.
        move = pull - B * (2 * (B * pull).sum(axis=1, keepdims=True) / (2 - psi))
        step: Doubles = (move + B * (B * move).sum(axis=1, keepdims=True) / psi) / np.sqrt(psi)
        return step

    def _step(self, form: Doubles) -> tuple[float, Doubles]:
        terms, precisions, hidden = self._expect(form)
        self._latest = form, terms
        if isinstance(hidden, FactorScores):
            step = self._step_of_factors(form, precisions, hidden)
        else:
            K = math.isqrt(len(form))
            step = self._step_of_matrix(form.reshape(K, K), precisions, hidden)
        return float(self._panel.weights @ terms), form + step.ravel()

    def best(self, form: Doubles, tolerance: float) -> tuple[Doubles, Doubles]:
        """Each row's log density, and the form that a climb from this one reaches."""
        try:
            form = climb(self._step, form, tolerance)[0]
            return self.terms(form), form
        except ValueError:  # at these shapes the amplitudes overflow
            return np.full(len(self._margins), -math.inf), form


def loadings_of(form: Doubles, K: int) -> tuple[Doubles, Doubles]:
    """B and psi."""
    ratios = form.reshape(K, -1)
    squares = np.square(ratios).sum(axis=1)
    psi = np.maximum(1 / (1 + squares), LEAST_SPECIFIC)
    return ratios * np.sqrt((1 - psi) / np.maximum(squares, 1e-300))[:, None], psi


class Found(NamedTuple):
    shapes: dict[str, float]
    form: Doubles
    loglik: float  # for weights that add up to what they are worth
    settled: bool


class Search:
    def __init__(self, u: Panel, factors: Factors) -> None:
        u.check_determined(1 if factors == "auto" else factors)
        self._u, self._K = u, u.values.shape[1]
        normal = Model(math.inf).marginal().ppf(np.where(u.observed, u.values, 0.5))
        self._normal = u.with_values(normal)
        self.factors = factor_model.count_factors(self._normal) if factors == "auto" else factors
        if factors == "auto":
            u.check_determined(self.factors)

    def first_form(self, start: Location | None) -> Doubles:
        """Without a start, that of the normal scores. It says what is wrong if that is singular."""
        if start is not None and start.suits(self._K, self.factors):
            matrix, psi = start.matrix, start.specific
        elif self.factors:
            matrix = factor_model.principal_loadings(self._normal, self.factors)
            psi = 1 - np.square(matrix).sum(axis=1)
        else:
            scores = self._normal.values * np.sqrt(self._normal.weights)[:, None]
            matrix, psi = as_correlation(Whitening(scores.T @ scores).matrix), None
        return (matrix if psi is None else matrix / np.sqrt(psi)[:, None]).ravel()

    def location(self, form: Doubles) -> Location:
        K = self._K
        if self.factors is None:
            return Location(np.zeros(K), as_correlation(form.reshape(K, K)), None)
        B, psi = loadings_of(form, K)
        return Location(np.zeros(K), factor_model.in_order(B, psi), psi)

    def loglik_of(self, u: Panel, found: Found) -> float:
        """For other probabilities."""
        return float(u.weights @ _Trial(u, found.shapes, self.factors).terms(found.form))

    def _climb(self, names: list[str], shapes: dict[str, float], form: Doubles) -> Found:
        """By BFGS over the profile, whose slope is that at its own C. The rows' scores give the
        first curvature. The other shapes are held.
        """

        def shapes_at(point: Doubles) -> dict[str, float]:
            inverses = zip(names, (np.expm1(point) / _STRETCH).tolist(), strict=True)
            return shapes | {name: 1 / t if t > 1e-12 else math.inf for name, t in inverses}

        def trial(point: Doubles) -> _Trial:
            return _Trial(self._u, shapes_at(point), self.factors)

        weights, tolerance = self._u.weights, _ROUGH if names else _SETTLED
        point = np.log1p(_STRETCH / np.array([shapes[name] for name in names])).clip(0, _FARTHEST)
        terms, form = trial(point).best(form, tolerance)
        moved = slope = curvature = np.empty(0)
        settled = not names
        for _ in range(_MAX_STEPS if names and np.isfinite(terms).all() else 0):
            near = map(trial, point + _NUDGE * np.eye(len(point)))
            scores = np.array([own.terms(form) - terms for own in near]) / _NUDGE
            before, slope = slope, scores @ weights
            if not moved.size or (fall := before - slope) @ moved <= 0:
                curvature = np.atleast_2d(np.cov(scores, aweights=weights)) * self._u.count
            else:
                pull = curvature @ moved
                curvature += np.outer(fall, fall) / (fall @ moved)
                curvature -= np.outer(pull, pull) / (pull @ moved)
            step = _core.newton_step(slope.tolist(), curvature, point.tolist(), 0, _FARTHEST)
            promise, moved = slope @ step / 2, np.empty(0)
            if promise < _ROUGH and tolerance == _ROUGH:  # the slope needs a better C from here on
                terms, form = trial(point).best(form, tolerance := _SETTLED)
                continue
            # Where a step would pass a bound it ends there, and none is longer than 1.
            room = np.where(step < 0, point / -step, 1 / step).min(initial=1, where=step != 0)
            for length in _LENGTHS if promise > _SETTLED / 10 else ():
                goal = np.minimum(point + length * room * step, _FARTHEST)
                goal[goal < 1e-12] = 0
                found, own = trial(goal).best(form, tolerance)
                if weights @ (found - terms) > 0 and (goal != point).any():
                    point, moved, terms, form = goal, goal - point, found, own
                    break
            else:
                settled = bool(promise < _ROUGH and point.max() < _FARTHEST)
                break
        return Found(shapes_at(point), form, float(weights @ terms), settled)

    def maximum(self, names: list[str], shapes: dict[str, float], form: Doubles) -> Found:
        """Over these shapes, from the given ones on. AA starts from GA, which it contains."""
        if "df_epoch" in names and "df_ensemble" in names:
            inner = [name for name in names if name != "df_epoch"]
            simpler = self.maximum(inner, shapes | {"df_epoch": math.inf}, form)
            found = self._climb(names, simpler.shapes, simpler.form)
            dfs = sorted((found.shapes[name] for name in SHAPES[1:]), reverse=True)
            return found._replace(shapes=found.shapes | dict(zip(SHAPES[1:], dfs, strict=True)))
        found = self._climb(names, shapes, form)
        for left_out in names if len(names) > 1 and found.shapes["N"] < _CUSP else ():
            inner = [name for name in names if name != left_out]
            simpler = self._climb(inner, found.shapes | {left_out: math.inf}, found.form)
            if simpler.loglik > found.loglik:
                found = self._climb(names, simpler.shapes, simpler.form)
        return found
