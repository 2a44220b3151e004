"""A fit to each column of a table alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.columns import Columns
from .blocks import Blocks, block_edges, summarise
from .notes import failure_notes
from .options import checked_centre
from .pooled import checked_problem
from .problem import Estimate, Problem
from .result import FitResult, conclude

_FIELDS = (*Estimate._fields, "loc", "centre")  # of the core's row for each column
_BATCH = 4096  # columns for one call of the core: its last ones idle a thread for 0.2% of it
_REPORTS = 100  # of progress, at most


def _estimate(row: Doubles) -> Estimate:
    found = Estimate(*row[: len(Estimate._fields)].tolist())
    return found._replace(converged=bool(found.converged), limited=int(found.limited))


def _summarised(
    column: NDArray[Any], fingerprint: int, loc: float, signed: bool, block: int | None
) -> Blocks:
    values = np.asarray(column, float)
    values = values[~np.isnan(values)]
    if _core.fingerprint(values.tolist()) != fingerprint:
        raise ValueError(
            "this needs the column's values, but the table has changed since fit_many; pass it a "
            "copy of a table that you will change"
        )
    return summarise(values, loc, block_edges(len(values), block), signed)


@dataclass(frozen=True, eq=False, repr=False)
class FitManyResult:
    """Made by ``fit_many``. ``fits[i]`` is the ``FitResult`` of column number i, and
    ``fits[label]`` that of a column whose label is not an integer.

    Attributes
    ----------
    N, df_epoch, df_ensemble, loc, scale, loglik, converged, count
        An entry for each column, with the table's labels. A column that could not be fitted has
        NaN, and has not converged. The count is that of the values, without the gaps.
    errors
        The cause for each column that has not converged, by its label or its number.
    """

    N: Any
    df_epoch: Any
    df_ensemble: Any
    loc: Any
    scale: Any
    loglik: Any
    converged: Any
    count: Any
    errors: dict[Any, str]
    _problem: Problem = field(repr=False)
    _columns: Columns = field(repr=False)
    _rows: Doubles = field(repr=False)
    _fingerprints: NDArray[np.uint64] = field(repr=False)
    _scales: Doubles = field(repr=False)  # as given; NaN where fitted
    _refusals: dict[int, str] = field(repr=False)
    _fitted_centre: bool = field(repr=False)
    _block: int | None = field(repr=False)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, key: Any) -> FitResult:
        index = self._columns.position(key)
        if index in self._refusals:
            name = self._columns.label(index)
            raise ValueError(f"column {name!r} could not be fitted: {self._refusals[index]}")
        row, problem = self._rows[index], _with_scale(self._problem, self._scales[index])
        loc, centre, signed = float(row[-2]), int(row[-1]), self._fitted_centre
        column, mark = self._columns.column(index), int(self._fingerprints[index])
        source = partial(_summarised, column, mark, loc, signed, self._block)
        return conclude(problem, _estimate(row), source, loc, centre, fitted_centre=signed)

    def __iter__(self) -> Iterator[FitResult]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        head = f"<{self._problem.family} fits of {len(self):,} columns"
        if not self.errors:
            return f"{head}, all converged>"
        shown = [f"{name!r}: {cause}" for name, cause in list(self.errors.items())[:5]]
        return "\n  ".join([f"{head}; {len(self.errors):,} failed, see .errors", *shown]) + ">"


def _with_scale(problem: Problem, scale: float) -> Problem:
    if math.isnan(scale):
        return problem
    return replace(problem, fixed={**problem.fixed, "scale": float(scale)})


def _for_each(
    name: str, value: Any, columns: Columns, check: Callable[[str, Any], float]
) -> Doubles:
    """One number for each column; NaN where it is left to the fit."""
    if value is None or not np.ndim(value):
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
) -> FitManyResult:
    """Fit each column of a (T, K) table alone, on all threads.

    NaN and masked values are gaps. A column that cannot be fitted does not stop the others; see
    ``errors`` of the result. The options are those of ``fit``, but ``loc`` and ``scale`` may have
    an entry for each column, where NaN leaves it to the fit. ``progress(done, total)`` is called
    as columns are finished.

    The table is not copied. ``stderr``, ``interval`` and ``save`` of a column's fit read it again.
    """
    one_scale = None if np.ndim(scale) else scale  # type: ignore[arg-type]
    problem = checked_problem(family, one_scale, fixed, spectrum, resolution)
    options, fitted = problem.options(), isinstance(loc, str) and checked_centre(loc)[1]
    if progress is not None and not callable(progress):
        raise TypeError("progress must be a function of (done, total), such as print")
    columns = Columns(table)
    if block is not None:
        block_edges(columns.rows, block := checks.whole("block", block, 1))
    locs = _for_each("loc", None if fitted else loc, columns, checks.finite)
    scales = _for_each("scale", scale, columns, checks.positive)

    rows, marks = np.empty((columns.count, len(_FIELDS))), np.empty(columns.count, np.uint64)
    refusals: dict[int, str] = {}
    least = 4 * _core.thread_count()  # columns that keep the threads about evenly busy
    batch = _BATCH if progress is None else min(_BATCH, max(least, -(-columns.count // _REPORTS)))
    for part, values in columns.batches(batch):
        rows[part], marks[part], failures = _core.fit_columns(
            values, options, locs[part], scales[part], fitted
        )
        refusals.update((part.start + i, cause) for i, cause in failures.items())
        if progress is not None:
            progress(part.stop, columns.count)
    refusals.update(columns.unreadable)

    named = dict(zip(_FIELDS, rows.T, strict=True))
    errors = {
        columns.label(i): refusals.get(i)
        or " ".join(failure_notes(_with_scale(problem, scales[i]), _estimate(rows[i])))
        for i in np.flatnonzero(named["converged"] == 0).tolist()
    }
    public = {name: named[name].copy() for name in (*Estimate._fields[:5], "loc")}
    public.update(converged=named["converged"] == 1, count=named["size"].astype(np.int64))
    return FitManyResult(
        **{name: columns.labelled(values, name) for name, values in public.items()},
        errors=errors,
        _problem=problem,
        _columns=columns,
        _rows=rows,
        _fingerprints=marks,
        _scales=scales,
        _refusals=refusals,
        _fitted_centre=fitted,
        _block=block,
    )
