"""A fit to each column of a table alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.columns import Columns
from .._arrays.libraries import stacked, with_row_labels
from .batch import NUMBERS, Batch, FitManyResult, with_scale
from .blocks import Blocks, Weights, block_edges, digest_for, plain, summarise
from .damage import Damage
from .notes import Signs, failure_notes, notes_on
from .options import checked_centre
from .pooled import checked_problem
from .problem import Estimate, Problem
from .recording import Limits
from .weights import checked_weights

# Of the core's row for each column.
_FIELDS = (*Estimate._fields, "loc", "centre", "levels", "one_sided", *Damage._fields)
_BATCH = 4096  # columns for one call of the core: its last ones idle a thread for 0.2% of it
_REPORTS = 100  # of progress, at most


@dataclass(frozen=True, eq=False)
class _Outcome:
    """What the core found, from which each column's notes and summary are made when wanted."""

    problem: Problem
    columns: Columns
    rows: Doubles
    fingerprints: NDArray[np.uint64]
    scales: Doubles  # as given; NaN where fitted
    refusals: dict[int, str]
    fitted_centre: bool
    block: int | None
    weights: Weights  # for each value, and a copy of the caller's

    def _found(self, index: int) -> tuple[Problem, Estimate]:
        found = Estimate(*self.rows[index, : len(Estimate._fields)].tolist())
        found = found._replace(converged=bool(found.converged), limited=int(found.limited))
        return with_scale(self.problem, self.scales[index]).with_dim(found)

    def failure(self, index: int) -> str:
        return self.refusals.get(index) or " ".join(failure_notes(*self._found(index)))

    def notes(self, index: int) -> tuple[str, ...]:
        if index in self.refusals:
            return (self.refusals[index],)
        loc, centre, levels, one_sided, *damage = self.rows[index, len(Estimate._fields) :].tolist()
        signs = Signs(bool(levels), bool(one_sided), damage=Damage(*damage))
        return notes_on(*self._found(index), loc, int(centre), signs)

    def source(self, index: int) -> _Column:
        return _Column(
            self.problem,
            self.columns.view(index),
            None if self.weights is None else self.weights[:, index],
            int(self.fingerprints[index]),
            float(self.rows[index, _FIELDS.index("loc")]),
            self.fitted_centre,
            self.block,
        )


@dataclass(frozen=True, eq=False)
class _Column:
    """Gives the summary of one column. It holds views, so a pickle of it has that column alone."""

    problem: Problem
    values: Any
    weights: Weights
    fingerprint: int
    loc: float
    fitted_centre: bool
    block: int | None

    def __call__(self) -> Blocks:
        values = plain(np.asarray(checks.real_array("the table", self.values)))
        kept, weights = ~np.isnan(values), None
        if self.weights is not None:
            kept &= self.weights > 0
            weights = self.weights[kept]
        values = values[kept]
        if _core.fingerprint(np.asarray(values, float)) != self.fingerprint:
            raise ValueError(
                "this needs the column's values, but the table has changed since fit_many; pass it "
                "a copy of a table that you will change"
            )
        edges = block_edges(len(values), self.block, weights)
        digest = digest_for(self.problem.intensities, self.fitted_centre)
        recording = self.problem.recording
        own = recording.for_core(self.problem.intensities) if recording else None
        return summarise(values, self.loc, edges, digest, weights, own)


def _for_each(
    name: str, value: Any, columns: Columns, check: Callable[[str, Any], float]
) -> Doubles:
    """One number for each column; NaN where it is left to the fit."""
    if value is None or not np.ndim(value := stacked(value)):
        return np.full(columns.count, math.nan if value is None else check(name, value))
    values = columns.aligned(name, value)
    for extreme in (np.fmin, np.fmax):
        if not math.isnan(found := extreme.reduce(values, initial=math.nan)):
            check(name, found)
    return values


def fit_many(
    table: ArrayLike,
    family: str,
    *,
    loc: ArrayLike | Literal["fit"] | None = None,
    scale: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
    spectrum: ArrayLike | None = None,
    block: int | None = None,
    resolution: float | None = None,
    progress: Callable[[int, int], object] | None = None,
    weights: ArrayLike | None = None,
    dim: float | Literal["fit"] | None = None,
    clipped: Limits | None = None,
    truncated: Limits | None = None,
    step: float | None = None,
) -> FitManyResult:
    """Fit each column of a table alone, on all threads.

    Parameters
    ----------
    table
        Of shape (T, K). NaN and masked values are gaps. It is not copied: ``to_frame``, ``save``,
        and a column's ``stderr`` and ``interval`` read it again, and refuse a changed column.
    family, fixed, spectrum, block, resolution, weights, dim, clipped, truncated, step
        As for ``fit``.
    loc, scale
        As for ``fit``; or an entry for each column, where NaN leaves that column's to the fit.
    progress
        Called as ``progress(done, total)`` as columns are finished; ``print`` will do.

    Returns
    -------
    FitManyResult
        A column that cannot be fitted stops no other and gives no warning; see its ``errors``.

    Examples
    --------
    >>> table = nf.marginal(N=[2, 4]).rvs((100_000, 2), random_state=0)
    >>> print(nf.fit_many(table, "GG").N.round())
    [2. 4.]
    """
    one_scale = None if np.ndim(stacked(scale)) else scale
    problem = checked_problem(
        family, loc, one_scale, fixed, spectrum, resolution, dim, clipped, truncated, step
    )
    options, asked_to_fit = problem.options(), isinstance(loc, str) and checked_centre(loc)[1]
    if progress is not None and not callable(progress):
        raise TypeError("progress must be a function of (done, total), such as print")
    columns = Columns(table := with_row_labels(stacked(table)))
    if block is not None:
        block_edges(columns.rows, block := checks.whole("block", block, 1))
    shape = columns.rows, columns.count
    if (each := checked_weights(weights, table, shape)) is not None:
        block_edges(columns.rows, None, each)  # which checks their numbers
        each = np.broadcast_to(each.copy() if each.ndim > 1 else each[:, None].copy(), shape)
    locs = _for_each("loc", None if asked_to_fit else loc, columns, checks.finite)
    left_open = np.isnan(locs)
    fitted = asked_to_fit or bool(problem.recording and dim is None and left_open.any())
    if fitted and not left_open.all():
        raise ValueError(
            "with clipped, truncated or step, give loc for all columns or for none, since a centre "
            "that is not given is then fitted"
        )
    scales = _for_each("scale", scale, columns, checks.positive)

    rows, marks = np.empty((columns.count, len(_FIELDS))), np.empty(columns.count, np.uint64)
    refusals: dict[int, str] = {}
    least = 4 * _core.thread_count()  # columns that keep the threads about evenly busy
    batch = _BATCH if progress is None else min(_BATCH, max(least, -(-columns.count // _REPORTS)))
    for part, values in columns.batches(batch):
        rows[part], marks[part], failures = _core.fit_columns(
            values,
            options,
            locs[part],
            scales[part],
            asked_to_fit,
            None if each is None else each[:, part],
        )
        refusals.update((part.start + i, cause) for i, cause in failures.items())
        if progress is not None:
            progress(part.stop, columns.count)
    refusals.update(columns.unreadable)

    outcome = _Outcome(problem, columns, rows, marks, scales, refusals, fitted, block, each)
    named = dict(zip(_FIELDS, rows.T, strict=True))
    named |= {"count": named["size"], "given_scale": scales}
    numbers = {name: named[name] for name in NUMBERS}
    if problem.fitted_dim:
        held = np.where(np.isnan(named["N"]), np.nan, problem.fixed["N"])
        numbers |= {"dim": named["N"], "N": held}
    failures = {i: outcome.failure(i) for i in np.flatnonzero(named["converged"] == 0).tolist()}
    return FitManyResult(
        Batch(problem, columns, numbers, fitted, outcome.notes, failures, outcome.source)
    )
