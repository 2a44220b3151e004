"""The result of a fit."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._arrays import checks
from .._laws.model import Model
from .._laws.univariate import Marginal
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable, from_record, record_of
from .blocks import Blocks
from .likelihood import EPOCH, NAMES, SCALE, Likelihood
from .newton import Optimum
from .options import checked_fixed
from .problem import Problem, Search, coordinates, parameters
from .sample import Sample
from .uncertainty import Uncertainty


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Saveable):
    """Made by ``fit``.

    Attributes
    ----------
    model
        The fitted model. A parameter whose optimum lies at infinity is ``inf``.
    loc, scale
        The scale is the standard deviation if every df exceeds 2 (and a spectrum has mean 1).
    loglik
        The log-likelihood, summed over the values.
    converged
        False if the search failed or ended on one of its limits.
    notes
        Sentences on anything that a reader of these numbers should know.
    """

    model: Model
    loc: Any
    scale: float
    loglik: float
    converged: bool
    notes: tuple[str, ...]
    _problem: Problem = field(repr=False)
    # The same fit with the two df exchanged, which answers for the errors and intervals.
    _twin: FitResult | None = field(default=None, repr=False, kw_only=True)

    _KIND = "fit"

    def _record(self) -> Record:
        problem, sample = self._problem, self._problem.sample
        record = {name: getattr(self, name) for name in ("family", "scale", "loglik", "converged")}
        return {
            "model": record_of(self.model),
            "loc": np.asarray(self.loc),
            **record,
            "notes": self.notes,
            "fixed": problem.fixed,
            "standardised": problem.standardised,
            "dim": sample.dim,
            "resolution": sample.resolution,
            "blocks": sample.blocks.record(),
            "held_out": None if problem.held_out is None else problem.held_out.record(),
        }

    @classmethod
    def _from_record(cls, fields: Fields) -> FitResult:
        return cls(*stored_arguments(fields, checks.finite("loc", fields.number("loc"))))

    @property
    def family(self) -> str:
        """The family that was asked for; the model's own is simpler if a df is infinite."""
        return self._problem.family

    @property
    def count(self) -> int:
        """The number of observations."""
        return self._problem.sample.count

    @property
    def censored(self) -> int:
        """How many of them lay at the centre."""
        return self._problem.sample.censored

    def marginal(self) -> Marginal:
        """The fitted law of one value."""
        return self.model.marginal(self.loc, self.scale)

    @cached_property
    def _judge(self) -> FitResult:
        """The fit that intervals come from. Held-out values have a scale of their own."""
        problem = self._problem
        if problem.held_out is None:
            return self
        shapes = {name: value for name, value in problem.fixed.items() if name != "scale"}
        return solve(Problem(Sample(problem.held_out), self.family, shapes, problem.spectrum))

    @cached_property
    def _intervals(self) -> dict[tuple[str, float], tuple[float, float]]:
        return {}

    @cached_property
    def _stderr(self) -> dict[str, float]:
        if self._twin is not None:
            return {_exchanged(name): error for name, error in self._twin.stderr.items()}
        errors = dict.fromkeys(self._problem.names, 0.0)
        shapes = _uncertainty(self)
        for index in self._problem.free:
            source = _uncertainty(self, SCALE) if index == SCALE else shapes
            errors[NAMES[index]] = source.stderr(index)
        return errors

    @property
    def stderr(self) -> dict[str, float]:
        """Standard errors that allow for dependence within rows and over blocks of time.

        That of a fixed parameter is 0, and that of an infinite one is infinite.
        """
        return dict(self._stderr)

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval from the profile likelihood, as cautious as ``stderr``.

        It is not symmetric, and may reach infinity.
        """
        level = checks.level(level)
        if name not in self._problem.names:
            names = ", ".join(self._problem.names)
            raise ValueError(f"a fit of {self.family} has {names}, not {name!r}")
        if self._twin is not None:
            return self._twin.interval(_exchanged(name), level)
        value, index = estimate(self, name), NAMES.index(name)
        if name in self._problem.fixed:
            return value, value
        if (name, level) not in self._intervals:
            self._intervals[name, level] = _uncertainty(self._judge, index).interval(index, level)
        low, high = self._intervals[name, level]
        return min(low, value), max(high, value)

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={estimate(self, name):.6g}" for name in self._problem.names)
        head = f"<{self.family} fit: {estimates}, loglik={self.loglik:.2f}"
        return "\n  ".join([f"{head}, converged={self.converged}", *self.notes]) + ">"


def _problem_of(fit: FitResult) -> Problem:
    return fit._problem  # noqa: SLF001


def _uncertainty(fit: FitResult, index: int | None = None) -> Uncertainty:
    """Around the estimate, in the likelihood in which to judge this parameter."""
    problem, model = _problem_of(fit), fit.model
    likelihood = problem.likelihood()
    if index == SCALE:
        m, M = (2.0 * (df > 2) for df in (model.df_epoch, model.df_ensemble))
        likelihood = Likelihood(problem.sample, problem.spectrum, (m, M))
    return Uncertainty(problem, likelihood, coordinates(likelihood, model, fit.scale))


def estimate(fit: FitResult, name: str) -> float:
    """A shape, or the scale, by its name."""
    return fit.scale if name == "scale" else float(getattr(fit.model, name))


def free_names(fit: FitResult) -> list[str]:
    """The parameters that were fitted."""
    return [NAMES[index] for index in _problem_of(fit).free]


def penalty(fit: FitResult) -> float:
    """tr(H^-1 J), which CLIC takes from the log-likelihood."""
    return _uncertainty(fit).penalty()


def _exchanged(name: str) -> str:
    return {"df_epoch": "df_ensemble", "df_ensemble": "df_epoch"}.get(name, name)


def as_AG(fit: FitResult) -> FitResult:
    """A fit of GA as one of AG. They are one law, so nothing is computed twice."""
    problem, model = _problem_of(fit), fit.model
    fixed = {_exchanged(name): value for name, value in problem.fixed.items()}
    return replace(
        fit,
        model=Model(model.N, model.df_ensemble, m=model.M, spectrum=model.spectrum),
        notes=tuple(note.replace("df_ensemble", "df_epoch") for note in fit.notes),
        _problem=replace(problem, family="AG", fixed=fixed),
        _twin=fit,
    )


def stored_arguments(fields: Fields, loc: Any) -> tuple[Any, ...]:
    """Those of ``FitResult``, from its record."""
    model, family = from_record(Model, fields.object("model")), fields.of_type("family", str)
    stored = fields.object("fixed")
    fixed = checked_fixed(family, {n: stored.number(n) for n in stored.names() if n != "scale"})
    if "scale" in stored.names():
        fixed["scale"] = checks.positive("scale", stored.number("scale"))
    resolution = None
    if fields.has("resolution"):
        resolution = checks.positive("resolution", fields.number("resolution"))
    dim = checks.whole("dim", fields.of_type("dim", int), 1, _core.MAX_DIM)
    sample = Sample(Blocks.from_record(fields.object("blocks")), dim, resolution)
    held_out = Blocks.from_record(fields.object("held_out")) if fields.has("held_out") else None
    standardised = fields.of_type("standardised", bool)
    problem = Problem(sample, family, fixed, model.spectrum, standardised, held_out)
    scale, loglik = checks.positive("scale", fields.number("scale")), fields.number("loglik")
    notes = tuple(fields.items("notes", str))
    return model, loc, scale, loglik, fields.of_type("converged", bool), notes, problem


def _notes(problem: Problem, model: Model, limited: list[int]) -> list[str]:
    sample, notes = problem.sample, []
    for index in limited:
        notes.append(f"The fit did not converge: {NAMES[index]} ran to the limit of the search.")
        if index >= EPOCH and "scale" in problem.fixed:
            notes.append("At a fixed scale each df must exceed 2; leave the scale free.")
    if sample.censored:
        notes.append(
            f"{sample.censored:,} of {sample.count:,} observations lie at the centre, where the "
            "density can have a pole; they count as censored within the resolution "
            f"{math.exp(sample.log_resolution):.3g} of it."
        )
    if min(model.df_epoch, model.df_ensemble) <= 2:
        notes.append(
            "With df <= 2 there is no variance. For that factor m = df, so the scale is not a "
            "standard deviation but the scale of Student's t."
        )
    if problem.exchangeable and model.df_epoch != model.df_ensemble:
        notes.append(
            "AA is symmetric in its two df, so these data cannot say which is which; by "
            "convention df_epoch is the larger."
        )
    elif problem.family in ("GA", "AG") and model.family != "GG":
        notes.append("GA and AG are the same law at equal df; only epochs can tell them apart.")
    return notes


def conclude(problem: Problem, likelihood: Likelihood, optimum: Optimum, loc: Any) -> FitResult:
    model, scale = parameters(problem, likelihood, optimum.theta)
    limited = [i for i in problem.free if optimum.theta[i] >= likelihood.upper[i]]
    notes = _notes(problem, model, limited)
    if not optimum.converged and not limited:
        notes.insert(0, "The fit did not converge: these are the best values that were reached.")
    converged = optimum.converged and not limited
    loglik = optimum.value * problem.sample.count
    return FitResult(model, loc, scale, loglik, converged, tuple(notes), problem)


def solve(problem: Problem, loc: Any = 0.0) -> FitResult:
    likelihood = problem.likelihood()
    return conclude(problem, likelihood, Search(problem, likelihood).best(), loc)


def warn_unless_converged(result: FitResult) -> None:
    if not result.converged:
        warnings.warn(" ".join(result.notes), RuntimeWarning, stacklevel=3)
