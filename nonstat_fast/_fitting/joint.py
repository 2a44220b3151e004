"""Maximum likelihood for the mean, C and the shape together, by ECM."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.labels import in_order
from .._arrays.libraries import stacked
from .._laws.gaps import Completion, Gaps
from .._laws.joint import Joint
from .._laws.univariate import Marginal, Radial
from .._laws.whitening import Whitening
from .._storage.fields import Fields, Record
from .._storage.labels import are_plain, stored_labels
from .blocks import block_edges
from .joint_rounds import Location, Rounds
from .notes import Signs, notes_on
from .options import checked_fixed, checked_memory, conventional_model
from .panel import Factors, Panel, checked_factors, checked_rows, effective_count
from .panel_rounds import PanelRounds
from .problem import Problem, Rows, Sample
from .result import FitResult, stored_arguments, warn_unless_converged
from .structure import (
    Structure,
    WithStructure,
    factor_notes,
    filled_rows_note,
    noisy_matrix_note,
    start_from,
)

# With fewer rows for each series C can absorb the tails: in simulations a df of 4 then often reads
# 6 or more, and at T = 1.2 K even infinity.
_ROWS_PER_SERIES = 3
_HOPELESS = 1.1  # below it all rows lie at nearly the same distance, whatever the tails


@dataclass(frozen=True, eq=False, repr=False)
class JointFitResult(FitResult, WithStructure):
    """A ``FitResult`` for the joint law; made by ``fit_joint``.

    Attributes
    ----------
    loc, scale
        The mean, and 1. The error of the scale is that of the overall size of C's square root.

    Examples
    --------
    >>> rows = nf.Model(N=6).joint(np.eye(2), mean=[1, 3]).rvs(5000, random_state=0)
    >>> result = nf.fit_joint(rows, "GG")
    >>> print(result.mean.round(1), round(result.joint().portfolio([1, 1]).var()))
    [1. 3.] 2
    """

    _structure: Structure = field(kw_only=True)

    _KIND = "joint fit"

    def _format(self) -> int:
        return 4 if self.factors or not are_plain(self._structure.names) else super()._format()

    def _record(self) -> Record:
        record, structure = super()._record() | self._structure.record(), self._structure
        if structure.names is not None and not structure.pandas:
            record["labels"] = None
            record["series"] = stored_labels(structure.names, or_text=True)
        if (rows := self._problem.rows) is not None:
            record["rows"] = rows._asdict()
        return record

    @classmethod
    def _from_record(cls, fields: Fields) -> JointFitResult:
        structure = Structure.from_record(fields)
        mean = structure.labelled(fields.array("loc", (fields.of_type("dim", int),)))
        *arguments, problem, sample = stored_arguments(fields, mean)
        if "rows" in fields.names():
            stored = fields.object("rows")
            radii, dims = (stored.array(name, (None,)) for name in ("radii", "dims"))
            weights = stored.array("weights", radii.shape) if stored.has("weights") else None
            edges = stored.array("edges", (len(sample.blocks) + 1,), whole=True)
            if edges.min() < 0:
                raise ValueError("the field rows.edges holds a negative number")
            rows = Rows(radii, dims, weights, edges)
            problem = replace(problem, rows=rows)
            problem.options()  # which checks them
        return cls(*arguments, problem, sample, _structure=structure)  # type: ignore[misc, call-arg]

    @property
    def mean(self) -> Any:
        """The fitted centre."""
        return self.loc

    def joint(self) -> Joint:
        """The fitted law of a row."""
        return Joint(self.model, self.C, self.loc, self._structure.loose_names())

    def marginal(self) -> Marginal:
        """The fitted law of one whitened amplitude, which has the centre 0 and the scale 1.

        The law of series i, or of any mix of the series, is ``joint().portfolio(weights)``.
        """
        return self.model.marginal()

    def radial(self) -> Radial:
        """The fitted law of ``joint().mahalanobis``."""
        return self.model.radial(self._problem.dim)

    def score(self, values: ArrayLike) -> float:
        """The log-likelihood of other rows. NaN is a gap, and rows at the mean are censored."""
        K, structure = int(self._problem.dim), self._structure
        table = checks.real_array("values", in_order("the input", values, structure.any_names()))
        if table.shape[-1:] != (K,) and K > 1:
            raise ValueError(f"each row must have K = {K} entries, but the shape is {table.shape}")
        if not len(table := checked_rows("values", table.reshape(-1, K), None)[0]):
            return 0.0
        gaps = Gaps(~np.isnan(table))
        centred = np.nan_to_num(table[gaps.order] - np.asarray(self.loc))
        filled = Completion(Whitening(np.asarray(self.C)), centred, gaps)
        radii = checks.finite_array("values", np.sqrt(filled.q))
        radii[radii < self._resolution * np.sqrt(gaps.dims / K)] = 0
        options = replace(self._problem, rows=None).options(self._resolution)
        evidence = Rows(radii, gaps.dims, None, np.array([0, len(radii)])).for_core(options)
        return _core.score(*evidence, self._parameters, False) - float(filled.log_root_dets.sum())


def _few_rows_note(T: int, K: int) -> tuple[str, ...]:
    if T >= _ROWS_PER_SERIES * K:
        return ()
    return (
        f"T = {T} rows are too near K = {K} series: C can absorb the tails, so N and the df may be "
        f"far too large, and their intervals too narrow. Use at least {_ROWS_PER_SERIES * K} rows, "
        "fewer series, or factors.",
    )


def _are_levels(rows: Doubles) -> bool:
    whole = ~np.isnan(rows).any(axis=0)
    return _core.are_levels(np.require(rows if whole.all() else rows[:, whole], requirements="A"))


def fit_joint(
    returns: ArrayLike,
    family: str,
    *,
    fixed: Mapping[str, float] | None = None,
    spectrum: ArrayLike | None = None,
    block: int | None = None,
    weights: ArrayLike | None = None,
    factors: Factors = None,
    start: JointFitResult | None = None,
) -> JointFitResult:
    """Fit the mean, C, N and the df of the joint law to the rows of a table.

    Each round weights the rows by ``E[1/S given q]`` for the mean and the form of C, and then
    maximises over the shape and C's size.

    Parameters
    ----------
    returns
        Of shape (T, K). NaN and masked values are gaps, and the likelihood is that of the other
        entries. Without factors T must exceed K + 1, and should be at least 10 K.
    family, fixed, spectrum, block
        As for ``fit``.
    weights
        As for ``fit``, but only one for each row.
    factors
        The number of common factors, or ``"auto"``. C is then ``loadings @ loadings.T +
        diag(specific_variance)``, and K may exceed T.
    start
        An earlier result, such as yesterday's, from which the rounds begin. It is passed over if
        it has other series or another number of factors.

    Returns
    -------
    JointFitResult

    Examples
    --------
    >>> rows = nf.Model(N=4).joint([[1, 0.5], [0.5, 2]]).rvs(20_000, random_state=0)
    >>> result = nf.fit_joint(rows, "GG")
    >>> print(round(result.model.N), result.C[0].round(1))
    4 [1.  0.5]
    """
    known, memory = checked_fixed(family, fixed), checked_memory(spectrum)
    rows, own = checked_rows("returns", returns := stacked(returns), weights)
    (T, K), like = rows.shape, Structure.of_table(returns)
    factors, first = checked_factors(factors, K), start_from(start, JointFitResult, like, K)
    if T == 0:
        raise ValueError("returns has no row with a finite value")
    if factors is None and T <= K + 1:
        raise ValueError(
            f"{T} rows cannot determine C for {K} series; use more rows, fewer series, or factors"
        )
    edges = block_edges(T, None if block is None else checks.whole("block", block, 1), own)
    worth = round(effective_count(T, own))
    notes = () if factors else _few_rows_note(worth, K)
    if notes and worth < _HOPELESS * K:  # the rounds then creep for many seconds, so this is first
        warnings.warn(notes[0], RuntimeWarning, stacklevel=2)

    problem = Problem(family, known, memory, K)
    of_factors: tuple[str, ...] = ()
    if factors is None and not np.isnan(rows).any():
        rounds = Rounds(rows, problem, own)
        found, settled = rounds.run(first)
        problem, blocks = rounds.summarised(edges, found.scale)
        loglik = found.loglik - (T if own is None else float(own.sum())) * rounds.log_root_det()
        location = Location(*rounds.mean_and_C(found.scale), None)
    else:
        general = PanelRounds(panel := Panel(rows, own, like.names), problem, own, factors)
        location, settled = general.run(first)
        of_factors = factor_notes(panel, location)
        found, loglik, (problem, blocks) = (
            general.found,
            general.loglik(),
            general.summarised(edges),
        )
    found = found._replace(
        converged=found.converged and settled, resolution=found.resolution / found.scale
    )
    structure = replace(like, matrix=location.matrix, specific=location.specific)
    notes = (
        *notes_on(problem, found, 0.0, _core.centres.given, Signs(_are_levels(rows))),
        *(() if found.censored else filled_rows_note(rows == 0, rows)),
        *of_factors,
        *(notes or noisy_matrix_note(worth, K, bool(factors))),
    )
    fitted = JointFitResult(
        conventional_model(found.N, found.df_epoch, found.df_ensemble, memory),
        structure.labelled(location.mean),
        1.0,
        loglik,
        found.converged,
        notes,
        problem,
        Sample(blocks, T, int(found.censored)),
        _structure=structure,
    )
    warn_unless_converged(fitted)
    return fitted
