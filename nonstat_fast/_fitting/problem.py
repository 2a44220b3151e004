"""What is being fitted, and the search for its global maximum."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._arrays.checks import Doubles
from .._laws.model import Model
from .blocks import Blocks
from .likelihood import ENSEMBLE, EPOCH, NAMES, SCALE, Likelihood, N
from .newton import Optimum, maximise
from .options import conventional_model, shape_names
from .sample import Sample

_TIE = 1e-12  # mean log-likelihoods this close are equal, and the simpler model wins


@dataclass(frozen=True, eq=False)
class Problem:
    sample: Sample
    family: str
    fixed: dict[str, float]  # may include the scale
    spectrum: Doubles | None = None
    # The values were divided by their own standard deviation, whose noise then reaches the shape.
    standardised: bool = False
    # The same values, freed of a bias that the estimate keeps. Intervals come from these.
    held_out: Blocks | None = None

    def __post_init__(self) -> None:
        if self.sample.count < 2:
            raise ValueError(f"a fit needs at least 2 values, not {self.sample.count}")
        if not len(self.sample.blocks.exponents):
            raise ValueError("all values are equal to loc, so there is no spread to fit")
        for name in NAMES[EPOCH:SCALE]:
            if "scale" in self.fixed and self.fixed.get(name, math.inf) <= 2:
                raise ValueError(
                    f"a fixed scale is a standard deviation, so {name} must exceed 2; "
                    "leave the scale free"
                )

    @property
    def names(self) -> list[str]:
        return [*shape_names(self.family), "scale"]

    @property
    def free(self) -> list[int]:
        return [NAMES.index(name) for name in self.names if name not in self.fixed]

    @property
    def exchangeable(self) -> bool:
        """Both df are free, and the likelihood is symmetric in them."""
        return EPOCH in self.free and ENSEMBLE in self.free

    def likelihood(self) -> Likelihood:
        offset = 2.0 if "scale" in self.fixed else 0.0
        return Likelihood(self.sample, self.spectrum, (offset, offset))


def coordinates(likelihood: Likelihood, model: Model, scale: float) -> Doubles:
    """Where a model and its scale lie, under this likelihood's convention for m and M."""
    values = (model.N, model.df_epoch, model.df_ensemble, scale)
    theta = np.array([likelihood.coordinate_of(i, value) for i, value in enumerate(values)])
    for index, m in ((EPOCH, model.m), (ENSEMBLE, model.M)):
        if theta[index]:
            theta[SCALE] += math.log(m * theta[index]) / 2
    return theta


def parameters(problem: Problem, likelihood: Likelihood, theta: Doubles) -> tuple[Model, float]:
    """The conventional model, and the scale that goes with it."""
    values = [problem.fixed.get(NAMES[i], likelihood.value_of(i, theta[i])) for i in range(4)]
    model = conventional_model(values[N], values[EPOCH], values[ENSEMBLE], problem.spectrum)
    shift = coordinates(likelihood, model, 1.0)[SCALE]
    return model, problem.fixed.get("scale", likelihood.value_of(SCALE, theta[SCALE] - shift))


class Search:
    """Climbs from the interior, and holds the result against every simpler model inside it."""

    def __init__(self, problem: Problem, likelihood: Likelihood) -> None:
        self._problem, self._likelihood = problem, likelihood
        self._base = np.zeros(4)
        for name, value in problem.fixed.items():
            self._base[NAMES.index(name)] = likelihood.coordinate_of(NAMES.index(name), value)
        self._scale = [SCALE] if SCALE in problem.free else []
        self._found: dict[tuple[int, ...], Optimum] = {}

    def best(self) -> Optimum:
        return self._within(tuple(i for i in self._problem.free if i != SCALE))

    def polish(self, start: Doubles) -> Optimum:
        """Only the climb, from a start that is known to be near."""
        return self._ordered(maximise(self._likelihood, start, self._problem.free))

    def _start(self, shapes: tuple[int, ...]) -> Doubles:
        likelihood, sample = self._likelihood, self._problem.sample
        theta = self._base.copy()
        # Off AA's diagonal, which the climb could not leave; alike for GA and AG, to the last bit.
        epoch = 0.07 if ENSEMBLE in shapes else 0.1
        usual = {N: 0.2, EPOCH: epoch, ENSEMBLE: 0.1} if len(shapes) > 1 else {}
        for index in shapes:
            theta[index] = min(usual.get(index, 0.3), likelihood.upper[index])
        if not self._scale:
            return theta
        level = 1.0 if likelihood.spectrum is None else likelihood.spectrum.mean()
        typical = sample.log_median + 0.3 - math.log(sample.dim) / 2
        guesses = np.linspace(typical, sample.log_rms, 4) - math.log(level) / 2
        return max((np.append(theta[:SCALE], guess) for guess in guesses), key=likelihood)

    def _within(self, shapes: tuple[int, ...]) -> Optimum:
        """The maximum with these shapes free and the other free ones infinite."""
        if self._problem.exchangeable and EPOCH in shapes and ENSEMBLE not in shapes:
            shapes = (*shapes[:-1], ENSEMBLE)
        if shapes not in self._found:
            free = [*shapes, *self._scale]
            best = self._ordered(maximise(self._likelihood, self._start(shapes), free))
            for left_out in shapes:
                simpler = self._within(tuple(i for i in shapes if i != left_out))
                if simpler.value > best.value - _TIE:
                    best = self._ordered(maximise(self._likelihood, simpler.theta, free))
                    if best.value < simpler.value + _TIE:
                        best = Optimum(simpler.theta, simpler.value, best.converged)
            self._found[shapes] = best
        return self._found[shapes]

    def _ordered(self, optimum: Optimum) -> Optimum:
        """By convention df_epoch >= df_ensemble; they are equal if that fits as well."""
        if not self._problem.exchangeable:
            return optimum
        theta = optimum.theta.copy()
        low, high = theta[EPOCH:SCALE] = np.sort(theta[EPOCH:SCALE])
        if high - low < 0.01 * low:
            diagonal = theta.copy()
            diagonal[EPOCH:SCALE] = (low + high) / 2
            value = self._likelihood(diagonal)
            if value > optimum.value - _TIE:
                return Optimum(diagonal, value, optimum.converged)
        return Optimum(theta, optimum.value, optimum.converged)
