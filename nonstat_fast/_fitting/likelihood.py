"""The log-likelihood of a sample, in coordinates where infinity is an ordinary point."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .options import SHAPES
from .sample import Sample

NAMES = (*SHAPES, "scale")
N, EPOCH, ENSEMBLE, SCALE = range(4)
_LEAST_SHAPE = 0.02  # the search stops here, and says so
_KEPT = 32


@dataclass(frozen=True)
class Derivatives:
    """Of the mean log-likelihood, in some of the coordinates."""

    gradient: Doubles
    hessian: Doubles
    scores: Doubles  # [term, coordinate]: the gradient of each term


class Likelihood:
    """A function of theta = (1/N, 1/m, 1/M, log scale), where m = df - offset.

    An offset of 2 is the paper's fixing, under which the scale is the standard deviation. An
    offset of 0 is Student's convention, which reaches every df.
    """

    def __init__(
        self, sample: Sample, spectrum: Doubles | None, offsets: tuple[float, float]
    ) -> None:
        self.sample, self.spectrum, self.offsets = sample, spectrum, (0.0, *offsets)
        self._eigenvalues = [] if spectrum is None else spectrum.tolist()
        least_N = _LEAST_SHAPE
        if spectrum is not None:  # with room for a finite difference
            least_N = 1.01 * len(spectrum) * _core.MIN_WEIGHT
            least_N = max(least_N, _LEAST_SHAPE * len(spectrum) / np.count_nonzero(spectrum))
        self.lower = np.array([0, 0, 0, -math.inf])
        self.upper = np.array([1 / least_N, 1 / _LEAST_SHAPE, 1 / _LEAST_SHAPE, math.inf])
        self._fluctuations: dict[float, _core.Fluctuation] = {}
        self._laws: dict[bytes, _core.Variable] = {}

    def value_of(self, index: int, coordinate: float) -> float:
        """A parameter from its coordinate."""
        if index == SCALE:
            return math.exp(coordinate) if coordinate < 709 else math.inf
        if coordinate * _core.MAX_SHAPE_WITH_MEMORY <= (self.spectrum is not None and index == N):
            return math.inf
        return self.offsets[index] + 1 / float(coordinate)

    def coordinate_of(self, index: int, value: float) -> float:
        return math.log(value) if index == SCALE else 1 / (value - self.offsets[index])

    def _law(self, theta: Doubles) -> _core.Variable:
        key = theta[:SCALE].tobytes()
        if key not in self._laws:
            if len(self._laws) > _KEPT:
                self._laws.clear()
                self._fluctuations.clear()
            n, epoch, ensemble = (self.value_of(i, theta[i]) for i in range(SCALE))
            if n not in self._fluctuations:
                self._fluctuations[n] = _core.Fluctuation(n, self._eigenvalues)
            m, M = epoch - self.offsets[EPOCH], ensemble - self.offsets[ENSEMBLE]
            model = _core.Model(self._fluctuations[n], epoch, m, ensemble, M)
            self._laws[key] = model.radial(self.sample.dim)
        return self._laws[key]

    def terms(self, theta: Doubles) -> Doubles:
        with np.errstate(all="ignore"):
            return self.sample.terms(self._law(theta), theta[SCALE])

    def __call__(self, theta: Doubles) -> float:
        """The mean over the values; -inf where any density underflows."""
        terms = self.terms(theta)
        if not np.abs(terms).max() < 1e280:
            return -math.inf
        return float(np.einsum("t,t", self.sample.weights, terms))

    def derivatives(self, theta: Doubles, free: list[int]) -> Derivatives:
        """By finite differences, on a stencil that is moved off the boundary if need be."""
        steps = np.append(2e-4 * (theta[:SCALE] + 0.05), 1e-4)[free]
        centre = theta.copy()
        centre[free] = np.maximum(theta[free], self.lower[free] + steps)
        moves = np.eye(4)[free] * steps[:, None]
        here = self.terms(centre)
        with np.errstate(all="ignore"):
            ups = np.array([self.terms(centre + move) - here for move in moves])
            downs = np.array([self.terms(centre - move) - here for move in moves])
            weights = self.sample.weights
            hessian = np.diag(np.einsum("it,t", ups + downs, weights))
            for i, j in zip(*np.triu_indices(len(free), 1), strict=True):
                both = self.terms(centre + moves[i] + moves[j]) - here - ups[i] - ups[j]
                hessian[i, j] = hessian[j, i] = np.einsum("t,t", both, weights)
            hessian /= np.outer(steps, steps)
            scores = (ups - downs).T / (2 * steps)
            gradient = np.einsum("t,ti", weights, scores) + hessian @ (theta - centre)[free]
        return Derivatives(gradient, hessian, scores)
