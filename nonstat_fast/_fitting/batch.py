"""The fits of all columns of a table, as one object."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles, real_array
from .._arrays.columns import Columns
from .._extras import require
from .._laws.shaped import ShapedMarginal, ShapedRadial
from .._laws.univariate import Marginal, Radial, checked_dim
from .._storage.fields import Fields, Record
from .._storage.labels import are_plain, labels_from, stored_labels
from .._storage.saving import Saveable
from .blocks import Blocks
from .notes import is_routine
from .options import (
    NAMES,
    SHAPES,
    checked_fixed,
    checked_memory,
    conventional_model,
    conventional_numerators,
)
from .problem import Problem, Sample
from .recording import stored_recording
from .result import FitResult, t_factor, with_errors

NUMBERS = (*NAMES, "loc", "loglik", "converged", "count", "censored", "resolution", "given_scale")
_PUBLIC = NUMBERS[:8]
# Columns whose summaries are held at a time: enough to share among threads, but with so few values
# that even blocks of one value take only some tens of megabytes.
_MOST_SUMMARIES, _MOST_VALUES = 32, 1 << 14


@dataclass(frozen=True, eq=False)
class Batch:
    """What is known of each column. One with no fit has NaN, and the cause as its note."""

    problem: Problem
    columns: Columns
    # By NUMBERS, and dim if that was fitted. given_scale is NaN where the scale was fitted.
    numbers: dict[str, Doubles]
    fitted_centre: bool
    notes: Callable[[int], tuple[str, ...]]
    failures: dict[int, str]  # the causes, where a column has not converged
    source: Callable[[int], Callable[[], Blocks]]  # for a column, what gives its summary
    stderr: dict[str, Doubles] | None = None  # where they cannot be had from the values

    def has_fit(self, index: int) -> bool:
        return not math.isnan(self.numbers["loglik"][index])

    def fit(self, index: int) -> FitResult:
        own = {name: float(values[index]) for name, values in self.numbers.items()}
        problem = with_scale(self.problem, own["given_scale"])
        source = self.source(index)
        if problem.fitted_dim:
            problem = replace(problem, dim=own["dim"])
        counts = int(own["count"]), int(own["censored"])
        result = FitResult(
            conventional_model(own["N"], own["df_epoch"], own["df_ensemble"], problem.spectrum),
            own["loc"],
            own["scale"],
            own["loglik"],
            bool(own["converged"]),
            self.notes(index),
            problem,
            Sample(source, *counts, self.fitted_centre, resolution=own["resolution"]),
        )
        if self.stderr is None:
            return result
        return with_errors(result, {name: float(e[index]) for name, e in self.stderr.items()})

    def standard_errors(self) -> dict[str, Doubles]:
        """Those of all columns, from their values; NaN where there is no fit."""
        fitted = np.flatnonzero(~np.isnan(self.numbers["loglik"]))
        names = ("dim", *NAMES[1:]) if self.problem.fitted_dim else NAMES  # as in the core
        points = np.column_stack([self.numbers[name] for name in names])
        errors = np.full((self.columns.count, len(NAMES) + 1), np.nan)
        shared = self.problem.options()
        step = max(1, min(_MOST_SUMMARIES, _MOST_VALUES // max(1, self.columns.rows)))
        for start in range(0, len(fitted), step):
            part = fitted[start : start + step]
            options = [
                shared if math.isnan(scale) else with_scale(self.problem, scale).options()
                for scale in self.numbers["given_scale"][part].tolist()
            ]
            blocks = [self.source(index)() for index in part.tolist()]
            errors[part] = _core.standard_errors(blocks, options, points[part], self.fitted_centre)
        by_name = dict(zip((*names, "loc"), errors.T.copy(), strict=True))
        by_name.setdefault("N", np.where(np.isnan(self.numbers["loglik"]), np.nan, 0.0))
        return {name: by_name[name] for name in _estimated(self)}


def with_scale(problem: Problem, scale: float) -> Problem:
    if math.isnan(scale):
        return problem
    return replace(problem, fixed={**problem.fixed, "scale": float(scale)})


def _no_source(index: int) -> Callable[[], Blocks]:
    return _not_stored


def _not_stored() -> NoReturn:
    raise ValueError(
        "this needs the column's values, which a saved batch does not hold; fit the column again "
        "with nf.fit"
    )


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FitManyResult(Saveable):
    """The fits of all columns of a table; made by ``fit_many``.

    ``fits[i]`` is the ``FitResult`` of column number i, and ``fits[label]`` that of a column whose
    label is not an integer. A column with no fit raises its cause. A batch that was saved and
    loaded has its standard errors, but no values, and so no intervals.

    Attributes
    ----------
    N, df_epoch, df_ensemble, loc, scale, t_scale, loglik, converged, count
        As in ``FitResult``, with an entry for each column, and the labels of a pandas or xarray
        table. A column with no fit has NaN, and has not converged. The count leaves out the gaps.
    dim
        Likewise after a fit to intensities, and else None.
    errors
        The cause for each column that has not converged. The keys are the labels if those are all
        different, and else the columns' numbers.

    Examples
    --------
    >>> table = nf.Model(N=4).marginal().rvs((500, 3), random_state=0)
    >>> table[:100, 0], table[:, 2] = np.nan, 1.0  # a gap, and a constant column
    >>> fits = nf.fit_many(table, "GG")
    >>> print(fits[0].count, list(fits.errors))
    400 [2]
    """

    N: Any
    df_epoch: Any
    df_ensemble: Any
    loc: Any
    scale: Any
    t_scale: Any
    loglik: Any
    converged: Any
    count: Any
    dim: Any
    errors: dict[Any, str]

    _KIND = "fits"
    _LATEST_FORMAT = 4

    def __init__(self, batch: Batch) -> None:
        own = {name: batch.numbers[name].copy() for name in _PUBLIC}
        own["t_scale"] = own["scale"] * t_factor(batch.problem, own["df_epoch"], own["df_ensemble"])
        own.update(converged=own["converged"] == 1, count=own["count"].astype(np.int64))
        if batch.problem.intensities:
            given = np.full(batch.columns.count, batch.problem.dim)
            own["dim"] = batch.numbers.get("dim", given).copy()
        public = {name: batch.columns.labelled(values, name) for name, values in own.items()}
        errors = {batch.columns.label(i): cause for i, cause in batch.failures.items()}
        vars(self).update({"dim": None} | public, errors=errors, _batch=batch)

    @property
    def _own(self) -> Batch:
        batch: Batch = vars(self)["_batch"]
        return batch

    def __len__(self) -> int:
        return self._own.columns.count

    def __contains__(self, key: Any) -> bool:
        return self._own.columns.has(key)

    def __getitem__(self, key: Any) -> FitResult:
        batch = self._own
        if not batch.has_fit(index := batch.columns.position(key)):
            name = batch.columns.label(index)
            raise ValueError(f"column {name!r} could not be fitted: {batch.failures[index]}")
        return batch.fit(index)

    def __iter__(self) -> Iterator[FitResult]:
        return (self[i] for i in range(len(self)))

    def marginal(self) -> Marginal:
        """The fitted laws of all columns, as one law. A column in ``errors`` gives NaN, quietly."""
        self._own.problem.check_law("marginal")
        return ShapedMarginal(**self._law_arguments("loc"))

    def radial(self) -> Radial:
        """As ``marginal``, after a fit with ``dim``."""
        self._own.problem.check_law("radial")
        if self._own.problem.fitted_dim:
            return ShapedRadial(**self._law_arguments("dim"))
        return ShapedRadial(dim=self._own.problem.dim, **self._law_arguments())

    def _law_arguments(self, *more: str) -> dict[str, Any]:
        batch = self._own
        own = {name: batch.numbers[name] for name in (*NAMES, *more)}
        own["N"] = np.where(batch.numbers["converged"] == 1, own["N"], np.nan)
        own |= conventional_numerators(own)
        labelled = {name: batch.columns.labelled(values, None) for name, values in own.items()}
        return {"spectrum": batch.problem.spectrum, "series": batch.columns.axis, **labelled}

    def _for_each(self, of_fit: Callable[[int, FitResult], Any], *shape: int) -> Doubles:
        """NaN for a column in ``errors``."""
        batch, results = self._own, np.full((len(self), *shape), np.nan)
        for index in range(len(self)):
            if index not in batch.failures:
                results[index] = of_fit(index, batch.fit(index))
        return results

    def score(self, table: ArrayLike) -> Any:
        """The log-likelihood of each column of another table under its own fit.

        It is ``FitResult.score``, so a value at a centre that has a pole does not give infinity.
        NaN is a gap. Columns are matched by their labels if both tables have those. A column in
        ``errors`` gives NaN.
        """
        own = self._own.columns
        other, places = own.counterparts(table)

        def score(index: int, fit: FitResult) -> float:
            values = real_array("the table", other.view(places[index]))
            return fit.score(values[~np.isnan(values)])

        return own.labelled(self._for_each(score), "score")

    def interval(
        self, name: str, level: float = 0.95, *, at: float | None = None
    ) -> tuple[Any, Any]:
        """The lower and the upper ends of each column's ``FitResult.interval``.

        It reads the table again. A column in ``errors`` gives NaN.
        """
        ends = self._for_each(lambda _, fit: fit.interval(name, level, at=at), 2)
        low, high = (self._own.columns.labelled(end.copy(), name) for end in ends.T)
        return low, high

    @cached_property
    def _notes(self) -> list[tuple[str, ...]]:
        return list(map(self._own.notes, range(len(self))))

    @cached_property
    def _stderr(self) -> dict[str, Doubles]:
        batch = self._own
        return batch.standard_errors() if batch.stderr is None else batch.stderr

    def to_frame(self) -> Any:
        """A pandas frame with each column's estimates, errors such as ``N_stderr``, and notes."""
        require("pandas")
        import pandas as pd

        names: tuple[str, ...] = *NAMES, "t_scale", "loc", "loglik", "converged", "count"
        if self._own.problem.fitted_dim:
            names += ("dim",)
        table: dict[str, Any] = {name: np.asarray(getattr(self, name)) for name in names}
        table |= {f"{name}_stderr": errors for name, errors in self._stderr.items()}
        table["notes"] = list(map(" ".join, self._notes))
        return pd.DataFrame(table, self._own.columns.labels)

    def __repr__(self) -> str:
        noted = [self._notes[i] for i in filter(self._own.has_fit, range(len(self)))]
        telling = sum(not all(map(is_routine, notes)) for notes in noted)
        head = f"<{self._own.problem.family} fits of {len(self):,} columns"
        head += f"; {len(self.errors):,} failed, see .errors" if self.errors else ", all converged"
        if with_notes := sum(map(bool, noted)):
            head += f"; {with_notes:,} with notes ({telling:,} about their data), see .to_frame()"
        shown = [f"{name!r}: {cause}" for name, cause in list(self.errors.items())[:5]]
        return "\n  ".join([head, *shown]) + ">"

    def _format(self) -> int:
        plain = are_plain(self._own.columns.labels) and are_plain(self._other_names)
        return 3 if plain and not self._own.problem.needs_format_4() else 4

    @property
    def _other_names(self) -> Any:
        """The first coordinate of xarray, beside the index, that tells all columns apart."""
        columns = self._own.columns
        others = columns.axis.label_sets[columns.labels is not None :]
        return next((own for own in others if len(set(own)) == columns.count), None)

    def _record(self) -> Record:
        batch, problem = self._own, self._own.problem
        names = stored_labels(self._other_names, or_text=True)
        causes = [batch.failures.get(index, "") for index in range(len(self))]
        texts = [text for own in (*self._notes, causes) for text in own]
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        return {
            "family": problem.family,
            "fixed": {name: value for name, value in problem.fixed.items() if name != "scale"},
            "spectrum": problem.spectrum,
            "resolution": problem.resolution,
            **({"dim": problem.dim} if problem.intensities else {}),
            **problem.recording.record(),
            **({"fitted_dim": True} if problem.fitted_dim else {}),
            "fitted_centre": batch.fitted_centre,
            "labels": stored_labels(batch.columns.labels),
            **({} if names is None else {"series": names}),
            **({"dimension": dim} if isinstance(dim := batch.columns.axis.dim, str) else {}),
            "columns": batch.numbers,
            "stderr": self._stderr,
            "texts": list(places),
            "notes": [[places[note] for note in notes] for notes in self._notes],
            "errors": [places[cause] for cause in causes],
        }

    @classmethod
    def _from_record(cls, fields: Fields) -> FitManyResult:
        family, stored = fields.of_type("family", str), fields.object("fixed")
        problem = Problem(
            family,
            checked_fixed(family, {name: stored.number(name) for name in stored.names()}),
            checked_memory(fields.array("spectrum", (None,)) if fields.has("spectrum") else None),
            resolution=fields.number("resolution") if fields.has("resolution") else None,
        )
        if "dim" in fields.names():
            problem = replace(problem, dim=checked_dim(fields.number("dim")), intensities=True)
        recording = stored_recording(fields, problem.intensities)
        problem = replace(problem, recording=recording, fitted_dim=fields.flag("fitted_dim"))
        if problem.fitted_dim and not problem.intensities:
            raise ValueError("the field dim is missing")
        names = (*NUMBERS, "dim") if problem.fitted_dim else NUMBERS
        texts = fields.items("texts", str)
        causes = _looked_up(texts, fields.items("errors", int))
        notes = [_looked_up(texts, places) for places in fields.items("notes", list)]
        if len(notes) != (count := len(causes)):
            raise ValueError("the fields errors and notes differ in length")
        dim = fields.of_type("dimension", str) if "dimension" in fields.names() else None
        series = labels_from(fields, "series", count) if "series" in fields.names() else None
        batch = Batch(
            problem,
            Columns.without_rows(count, labels_from(fields, "labels", count), series, dim),
            {name: fields.object("columns").numbers(name, count) for name in names},
            fields.of_type("fitted_centre", bool),
            notes.__getitem__,
            {index: cause for index, cause in enumerate(causes) if cause},
            _no_source,
        )
        _check_stored(batch)
        errors = {name: fields.object("stderr").numbers(name, count) for name in _estimated(batch)}
        return cls(replace(batch, stderr=errors))


def _check_stored(batch: Batch) -> None:
    """Refuse numbers that no search gives, so that they cannot fail later."""
    numbers, fitted = batch.numbers, ~np.isnan(batch.numbers["loglik"])
    if not set(np.flatnonzero(~fitted).tolist()) <= set(batch.failures):
        raise ValueError("a column has neither a fit nor an error")
    largest = sys.float_info.max
    limits = dict.fromkeys(SHAPES, (_core.MIN_SHAPE, _core.MAX_SHAPE))
    limits |= {"dim": (0, _core.MAX_DIM), "loc": (-largest, largest), "scale": (0, math.inf)}
    counts = dict.fromkeys(("count", "censored"), (0.0, 2.0**62))
    for name, (low, high) in (limits | counts).items():
        if name not in numbers:
            continue
        # A search that has not converged may have ended anywhere.
        values = numbers[name][fitted if name in counts else numbers["converged"] == 1]
        if name in SHAPES:
            values = values[values != math.inf]
        if not ((low <= values) & (values <= high)).all():
            raise ValueError(f"the field columns.{name} holds a number that is out of range")


def _estimated(batch: Batch) -> list[str]:
    return batch.problem.names + ["loc"] * batch.fitted_centre


def _looked_up(texts: list[str], places: Sequence[Any]) -> tuple[str, ...]:
    if not all(type(place) is int and 0 <= place < len(texts) for place in places):
        raise ValueError("a note or an error is not the place of one of the texts")
    return tuple(texts[place] for place in places)
