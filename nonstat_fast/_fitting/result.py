"""The result of a fit."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .. import _checks
from .._checks import Doubles
from .._laws.model import Model
from .._laws.univariate import Marginal
from .._storage.saving import Saveable
from .likelihood import EPOCH, NAMES, SCALE, Likelihood
from .newton import Optimum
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

    def _estimate(self, name: str) -> float:
        return self.scale if name == "scale" else float(getattr(self.model, name))

    def _position(self, index: int | None = None) -> tuple[Likelihood, Doubles]:
        """The likelihood in which to judge a parameter, and the estimate's coordinates there."""
        problem, model = self._problem, self.model
        likelihood = problem.likelihood()
        if index == SCALE:
            m, M = (2.0 * (df > 2) for df in (model.df_epoch, model.df_ensemble))
            likelihood = Likelihood(problem.sample, problem.spectrum, (m, M))
        return likelihood, coordinates(likelihood, model, self.scale)

    def _uncertainty(self, index: int | None = None) -> Uncertainty:
        return Uncertainty(self._problem, *self._position(index))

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
        errors = dict.fromkeys(self._problem.names, 0.0)
        shapes = self._uncertainty()
        for index in self._problem.free:
            source = self._uncertainty(SCALE) if index == SCALE else shapes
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
        level = _checks.level(level)
        if name not in self._problem.names:
            names = ", ".join(self._problem.names)
            raise ValueError(f"a fit of {self.family} has {names}, not {name!r}")
        estimate, index = self._estimate(name), NAMES.index(name)
        if name in self._problem.fixed:
            return estimate, estimate
        if (name, level) not in self._intervals:
            self._intervals[name, level] = self._judge._uncertainty(index).interval(index, level)
        low, high = self._intervals[name, level]
        return min(low, estimate), max(high, estimate)

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={self._estimate(name):.6g}" for name in self._problem.names)
        head = f"<{self.family} fit: {estimates}, loglik={self.loglik:.2f}"
        return "\n  ".join([f"{head}, converged={self.converged}", *self.notes]) + ">"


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
