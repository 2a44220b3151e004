"""The fit of a copula, and its result."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.checks import Doubles
from .._arrays.labels import LooseNames
from .._arrays.libraries import stacked, with_row_labels
from .._laws.copula import Copula, check_probabilities
from .._laws.model import Model
from .._storage.fields import Fields, Record
from .._storage.labels import are_plain, stored_labels
from .._storage.saving import Saveable, from_record, record_of
from .copula_search import Search
from .options import checked_fixed, conventional_model, shape_names
from .panel import Factors, Panel, checked_factors, checked_rows
from .structure import (
    Structure,
    WithStructure,
    factor_notes,
    filled_rows_note,
    noisy_matrix_note,
    start_from,
)

_USUAL_SHAPE = 5.8  # of market data, for a start
_SMOOTH = 3  # from this N on, the density at the middle rank is that beside it
_TIED_SHARE = 0.1  # of a series; in simulations, so many ties move a shape by its error
_FEWEST_TIES = 3
_MIDDLE = 0.3  # the ranks of a zero return lie so near 1/2
_ROWS_PER_SHAPE = 10  # as for the notes of other fits
_NOT_CONVERGED = (
    "The fit did not converge: these are the best values that were reached. Check that each column "
    "of u is spread evenly between 0 and 1."
)


@dataclass(frozen=True, eq=False, repr=False)
class CopulaFitResult(Saveable, WithStructure):
    """A fitted copula, with no standard errors; made by ``fit_copula``.

    Attributes
    ----------
    model
        The fitted ``Model``. Its ``C`` is a correlation matrix.
    loglik, converged, family, notes
        As in ``FitResult``. The log-likelihood is summed over the rows.

    Examples
    --------
    >>> u = nf.Model(N=4).copula([[1, 0.5], [0.5, 1]]).rvs(500, random_state=0)
    >>> nf.fit_copula(u, "GG").copula().rvs(10, random_state=1).shape  # new scenarios
    (10, 2)
    """

    model: Model
    loglik: float
    converged: bool
    family: str
    notes: tuple[str, ...]
    _structure: Structure = field(kw_only=True)

    _KIND = "copula fit"
    _LATEST_FORMAT = 4

    @property
    def labels(self) -> tuple[Any, ...] | None:
        """The names of the table's columns, or None."""
        return None if self._structure.names is None else tuple(self._structure.names)

    def copula(self) -> Copula:
        """The fitted copula."""
        return Copula(self.model, self.C, self.labels and LooseNames(self.labels))

    def __repr__(self) -> str:
        shapes = ", ".join(f"{n}={getattr(self.model, n):.6g}" for n in shape_names(self.family))
        head = f"<{self.family} copula of {len(self._structure.matrix)} series"
        head += f", {self.factors} factors: " if self.factors else ": "
        head += f"{shapes}, loglik={self.loglik:.2f}, converged={self.converged}"
        return "\n  ".join([head, *self.notes]) + ">"

    def _format(self) -> int:
        return 4 if self.factors or not are_plain(self.labels) else 3

    def _record(self) -> Record:
        record = {name: getattr(self, name) for name in ("family", "loglik", "converged")}
        record |= {"dim": len(self._structure.matrix), **self._structure.record()}
        record |= {
            "labels": stored_labels(self.labels),
            **({"notes": self.notes} if self.notes else {}),
        }
        return {"model": record_of(self.model), **record}

    @classmethod
    def _from_record(cls, fields: Fields) -> CopulaFitResult:
        shape_names(family := fields.of_type("family", str))
        return cls(
            from_record(Model, fields.object("model")),
            fields.number("loglik"),
            fields.of_type("converged", bool),
            family,
            tuple(fields.items("notes", str)) if "notes" in fields.names() else (),
            _structure=Structure.from_record(fields),
        )


def _tie_notes(u: Panel, rows: Doubles) -> tuple[str, ...]:
    """A copula has no ties, so it reads them as dependence. A constant series is refused."""
    ascending = np.sort(rows.T)
    places = np.arange(len(rows))
    run_starts = np.where(np.diff(ascending, prepend=np.nan) != 0, places, 0)
    lengths = places + 1 - np.maximum.accumulate(run_starts, axis=1)
    most, counts = lengths.max(axis=1), u.gaps.sizes @ u.patterns
    if (constant := np.flatnonzero((most == counts) & (counts > 1))).size:
        raise ValueError(f"column {constant[0]} of u is constant, so it has no ranks; drop it")
    if (tied := (most >= _FEWEST_TIES) & (most > _TIED_SHARE * counts)).any():
        worst = (most / counts).argmax()
        return (
            f"In {tied.sum()} series many values are tied; in {u.name(worst)}, "
            f"{most[worst] / counts[worst]:.0%} are equal. This fit takes tied ranks to be exact, "
            "and so is biased. Drop such series, or rows that were filled in. For true ties, as of "
            'dry days, fit their probabilities with copula.cdf; see "Ties" in the manual.',
        )
    commonest = ascending[np.arange(len(most)), lengths.argmax(axis=1)]
    central = (most >= _FEWEST_TIES) & (np.abs(commonest - 0.5) < _MIDDLE)
    return filled_rows_note((rows == commonest) & central, rows)


def fit_copula(
    u: ArrayLike,
    family: str,
    *,
    fixed: Mapping[str, float] | None = None,
    weights: ArrayLike | None = None,
    factors: Factors = None,
    start: CopulaFitResult | None = None,
) -> CopulaFitResult:
    """Fit a copula's shapes and correlations together, by maximum likelihood.

    The search covers N and the df from 0.2 to infinity, and ends within 0.01 of the maximum
    log-likelihood.

    Parameters
    ----------
    u
        A (T, K) table of probabilities strictly between 0 and 1: each series' own cdf at its
        values, or its ranks divided by their number plus 1. NaN and masked values are gaps. It
        needs K >= 2, and without factors T >= K + 2.
    family, fixed, weights, factors, start
        As for ``fit_joint``.

    Returns
    -------
    CopulaFitResult

    Examples
    --------
    >>> u = nf.Model(N=4).copula([[1, 0.8], [0.8, 1]]).rvs(2000, random_state=0)
    >>> print(nf.fit_copula(u, "GG").C[0].round(1))
    [1.  0.8]
    """
    known, table = checked_fixed(family, fixed), with_row_labels(stacked(u))
    shape = np.shape(table)
    if len(shape) != 2 or shape[1] < 2 or shape[0] < (4 if factors else shape[1] + 2):
        raise ValueError(
            f"u must be a (T, K) table with K >= 2 and T >= K + 2, but its shape is {shape}; with "
            "factors, K may exceed T"
        )
    rows, own = checked_rows("u", table, weights)
    check_probabilities(rows)
    like, K = Structure.of_table(table), shape[1]
    # The middle rank stands for a range round the centre, where a density can have a pole.
    panel = Panel(np.where(rows == 0.5, 0.5 + 1 / (4 * len(rows)), rows), own, like.names)
    search = Search(panel, checked_factors(factors, K))
    notes = _tie_notes(panel, rows)
    shapes = dict.fromkeys(shape_names(family), _USUAL_SHAPE)
    first = start_from(start, CopulaFitResult, like, K)
    if start is not None and first is not None:
        shapes = {name: getattr(start.model, name) for name in shapes}
    with np.errstate(all="ignore"):
        free = [name for name in shapes if name not in known]
        found = search.maximum(free, shapes | known, search.first_form(first))
        loglik = found.loglik
        if found.shapes["N"] >= _SMOOTH and (rows == 0.5).any():
            loglik = search.loglik_of(Panel(rows, own, None), found)
    if own is not None:
        loglik *= float(own.sum()) / panel.count
    if not (converged := found.settled and math.isfinite(loglik)):
        warnings.warn(_NOT_CONVERGED, RuntimeWarning, stacklevel=2)
        notes = (_NOT_CONVERGED, *notes)
    if not factors:
        notes += noisy_matrix_note(round(panel.count), K, with_factors=False)
    if round(panel.count) < _ROWS_PER_SHAPE * (len(free) + 1):
        notes += (f"The rows, in effect {panel.count:.0f}, are too few for this fit.",)
    _, matrix, specific = location = search.location(found.form)
    notes += factor_notes(panel, location)
    structure = replace(like, matrix=matrix, specific=specific)
    model = conventional_model(**found.shapes)  # type: ignore[arg-type]
    return CopulaFitResult(model, loglik, converged, family, notes, _structure=structure)
