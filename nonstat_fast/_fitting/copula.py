"""Maximum likelihood for the shapes and the correlation matrix of a copula."""

from __future__ import annotations

import importlib.util
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.libraries import library_of
from .._laws import moments
from .._laws.copula import Copula, check_probabilities
from .._laws.labels import LooseNames, column_labels, stacked, storable
from .._laws.model import Model
from .._laws.whitening import Whitening
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable, from_record, record_of
from .joint import labelled
from .options import conventional_model, shape_names

_LEAST_SHAPE = 0.2  # below it the quantiles of ordinary probabilities near the overflow
_SETTLED = 1e-8  # a gain in the mean log-likelihood of a row, far below its standard error
_MAX_STEPS = 200  # a cap; about ten are usual


@dataclass(frozen=True, eq=False, repr=False)
class CopulaFitResult(Saveable):
    """Made by ``fit_copula``. ``C`` is a correlation matrix, and ``loglik`` is summed over rows."""

    model: Model
    C: Any
    loglik: float
    converged: bool
    family: str
    labels: tuple[Any, ...] | None

    _KIND = "copula fit"
    _LATEST_FORMAT = 3

    def copula(self) -> Copula:
        """The fitted copula."""
        return Copula(self.model, self.C, self.labels and LooseNames(self.labels))

    def __repr__(self) -> str:
        shapes = ", ".join(f"{n}={getattr(self.model, n):.6g}" for n in shape_names(self.family))
        head = f"<{self.family} copula of {len(self.C)} series: {shapes}"
        return f"{head}, loglik={self.loglik:.2f}, converged={self.converged}>"

    def _format(self) -> int:
        return 3

    def _record(self) -> Record:
        record = {name: getattr(self, name) for name in ("family", "loglik", "converged")}
        own = {"dim": len(self.C), "C": np.asarray(self.C), "labels": storable(self.labels)}
        return {"model": record_of(self.model), **record, **own}

    @classmethod
    def _from_record(cls, fields: Fields) -> CopulaFitResult:
        C = fields.array("C", [fields.of_type("dim", int)] * 2)
        names = tuple(fields.items("labels", str, int)) if fields.has("labels") else None
        if names is not None and len(names) != len(C):
            raise ValueError(f"the field labels does not have {len(C)} names")
        if names and importlib.util.find_spec("pandas"):
            C = labelled(C[0], C, list(names))[1]
        shape_names(family := fields.of_type("family", str))
        model, loglik = from_record(Model, fields.object("model")), fields.number("loglik")
        return cls(model, C, loglik, fields.of_type("converged", bool), family, names)


def _correlation(matrix: Doubles) -> Doubles:
    deviations = np.sqrt(matrix.diagonal())
    correlation: Doubles = (matrix + matrix.T) / 2 / np.outer(deviations, deviations)
    np.fill_diagonal(correlation, 1)
    return correlation


class _Trial:
    """The rows as amplitudes, at some shapes. Its coordinates are their reciprocals."""

    def __init__(self, u: Doubles, names: list[str], theta: Doubles) -> None:
        shapes: Any = {
            name: 1 / t if t > 1e-12 else math.inf for name, t in zip(names, theta, strict=True)
        }
        self.shapes = shapes  # Student's m, since a copula has no scale, keeps it smooth at df = 2
        m, M = (shapes.get(name, math.inf) for name in ("df_epoch", "df_ensemble"))
        self.model = Model(**shapes, m=m, M=M)
        marginal = self.model.marginal()
        self._z = marginal.ppf(u)
        self._margins = marginal.logpdf(self._z).sum() / len(u)

    def at(self, C: Whitening) -> tuple[float, Doubles]:
        """The mean log-likelihood, and each row's q."""
        q = C.squares(self._z, np.zeros(C.size))[0]
        return self.model.log_generator(q, C.size).mean() - C.log_root_det - self._margins, q

    def best(self, C: Whitening) -> tuple[float, Whitening]:
        """By EM from C on. With S the weighted scatter, the maximum has C = S + C L C, where the
        diagonal matrix L is what keeps the diagonal of C at 1.
        """
        value, q = self.at(C)
        for _ in range(_MAX_STEPS):
            roots = np.exp(moments.log_weight(self.model, np.log(q), C.size) / 2)
            spread, R = self._z * roots[:, None], C.matrix
            scatter = spread.T @ spread / len(q)
            exact = scatter + R * np.linalg.solve(R * R, 1 - scatter.diagonal()) @ R
            for matrix in exact, (exact + 3 * R) / 4, scatter:  # far from it, a step may overshoot
                try:
                    moved = Whitening(_correlation(matrix))
                except ValueError:
                    continue
                if (gain := (found := self.at(moved))[0] - value) > -_SETTLED:
                    C, (value, q) = moved, found
                    break
            else:
                break
            if gain < _SETTLED:
                break
        return value, C


def _search(u: Doubles, names: list[str], start: Doubles, C: Whitening) -> tuple[Any, Whitening]:
    """Over the profile, whose slope is that at its own C."""
    from scipy.optimize import minimize

    def loss(theta: Doubles) -> tuple[float, Doubles]:
        nonlocal C
        value, C = _Trial(u, names, theta).best(C)
        step = 1e-6  # the tables' rounding and the curvature then cost a like share of the slope
        moved = [_Trial(u, names, theta + own).at(C)[0] for own in step * np.eye(len(theta))]
        return -value, (value - np.array(moved)) / step

    bounds = [(0, 1 / _LEAST_SHAPE)] * len(names)
    options = {"ftol": _SETTLED / C.size, "gtol": 1e-4, "maxiter": _MAX_STEPS}
    with np.errstate(all="ignore"):
        found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return found, _Trial(u, names, found.x).best(C)[1]


def fit_copula(u: ArrayLike, family: str) -> CopulaFitResult:
    """Fit a family's copula to the rows of a (T, K) table of probabilities.

    Those are each series' own cdf at its values, or its ranks divided by T + 1.
    """
    names, table = shape_names(family), stacked(u)
    rows = checks.finite_array("u", table)
    if rows.ndim != 2 or not 1 < rows.shape[1] < len(rows) - 1:
        raise ValueError(
            f"u must be a (T, K) table with K >= 2 and T >= K + 2, but its shape is {rows.shape}"
        )
    check_probabilities(rows)
    # The middle rank stands for a range round the centre, where a density can have a pole.
    apart = np.where(rows == 0.5, 0.5 + 1 / (4 * len(rows)), rows)
    scores = Model(math.inf).marginal().ppf(apart)
    start = np.full(min(2, len(names)), 0.1)
    found, C = _search(apart, [names[0], names[-1]][: len(start)], start, _first_guess(scores))
    theta = found.x
    if family == "AA":  # from GA, which it contains
        found, C = _search(apart, names, np.insert(theta, 1, 0), C)
        theta = np.array([found.x[0], *sorted(found.x[1:])])
    model = conventional_model(**_Trial(apart[:1], names, theta).shapes)
    law = Copula(model, C.matrix)
    if not math.isfinite(loglik := float(law.logpdf(rows).sum())):
        loglik = float(law.logpdf(apart).sum())
    # A line search also ends, unsuccessfully, once only rounding is left of the slope.
    slope = np.where(found.x > 0, found.jac, np.minimum(found.jac, 0))
    settled = found.success or np.abs(slope).max() < 1e-2
    converged = bool(settled and math.isfinite(loglik) and theta.max() < 1 / _LEAST_SHAPE)
    if not converged:
        warnings.warn(
            "The fit did not converge: these are the best values that were reached. Check that "
            "each column of u is spread evenly between 0 and 1.",
            RuntimeWarning,
            stacklevel=2,
        )
    matrix, series = C.matrix.copy(), column_labels(table)
    if library_of(table) == "pandas":
        matrix = labelled(matrix[0], matrix, getattr(table, "columns", None))[1]
    return CopulaFitResult(model, matrix, loglik, converged, family, series)


def _first_guess(scores: Doubles) -> Whitening:
    scatter = scores.T @ scores
    return Whitening(_correlation(Whitening(scatter).matrix))
