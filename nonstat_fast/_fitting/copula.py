"""The fit of a copula, and its result."""

from __future__ import annotations

import importlib.util
import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import checks
from .._arrays.libraries import library_of
from .._laws.copula import Copula, check_probabilities
from .._laws.labels import LooseNames, column_labels, stacked, storable
from .._laws.model import Model
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable, from_record, record_of
from .copula_search import maximise
from .joint import labelled
from .options import conventional_model, shape_names


@dataclass(frozen=True, eq=False, repr=False)
class CopulaFitResult(Saveable):
    """A fitted copula, with no standard errors; made by ``fit_copula``.

    Attributes
    ----------
    model, C
        The fitted ``Model`` and correlation matrix.
    loglik, converged, family
        As in ``FitResult``. The log-likelihood is summed over the rows.
    labels
        The names of the table's columns, or None.

    Examples
    --------
    >>> u = nf.Model(N=4).copula([[1, 0.5], [0.5, 1]]).rvs(500, random_state=0)
    >>> nf.fit_copula(u, "GG").copula().rvs(10, random_state=1).shape  # new scenarios
    (10, 2)
    """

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


def fit_copula(u: ArrayLike, family: str) -> CopulaFitResult:
    """Fit a copula's shapes and correlations together, by maximum likelihood.

    The search covers N and the df from 0.2 to infinity, and ends within 0.01 of the maximum
    log-likelihood.

    Parameters
    ----------
    u
        A (T, K) table of probabilities strictly between 0 and 1: each series' own cdf at its
        values, or its ranks divided by T + 1. It needs K >= 2 and T >= K + 2.
    family
        As for ``fit``.

    Returns
    -------
    CopulaFitResult

    Examples
    --------
    >>> u = nf.Model(N=4).copula([[1, 0.8], [0.8, 1]]).rvs(2000, random_state=0)
    >>> print(nf.fit_copula(u, "GG").C[0].round(1))
    [1.  0.8]
    """
    shape_names(family)
    table = stacked(u)
    rows = checks.finite_array("u", table)
    if rows.ndim != 2 or not 1 < rows.shape[1] < len(rows) - 1:
        raise ValueError(
            f"u must be a (T, K) table with K >= 2 and T >= K + 2, but its shape is {rows.shape}"
        )
    check_probabilities(rows)
    if (constant := np.flatnonzero((rows == rows[0]).all(axis=0))).size:
        raise ValueError(f"column {constant[0]} of u is constant, so it has no ranks; drop it")
    # The middle rank stands for a range round the centre, where a density can have a pole.
    apart = np.where(rows == 0.5, 0.5 + 1 / (4 * len(rows)), rows)
    shapes, matrix, settled = maximise(apart, family)
    model = conventional_model(**shapes)
    law = Copula(model, matrix)
    if not math.isfinite(loglik := float(law.logpdf(rows).sum())):
        loglik = float(law.logpdf(apart).sum())
    converged = bool(settled and math.isfinite(loglik))
    if not converged:
        warnings.warn(
            "The fit did not converge: these are the best values that were reached. Check that "
            "each column of u is spread evenly between 0 and 1.",
            RuntimeWarning,
            stacklevel=2,
        )
    series = column_labels(table)
    if library_of(table) == "pandas":
        matrix = labelled(matrix[0], matrix, getattr(table, "columns", None))[1]
    return CopulaFitResult(model, matrix, loglik, converged, family, series)
