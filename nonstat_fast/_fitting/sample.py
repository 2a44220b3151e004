"""A sample as weighted nodes, with the values at its centre censored."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .._arrays.ufuncs import evaluate
from .blocks import Blocks

# Values this many octaves below the median, and cut off from the rest by a gap, are what
# rounding left of values at the centre.
_RESIDUE_DEPTH, _RESIDUE_GAP = 38, 20

# Gauss-Legendre panels in u = log(resolution^2 / q), for the mean density in the central cell.
_CELL_EDGES = np.array([0, 0.02, 0.08, 0.3, 1, 3, 8, 20, 40])
_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(10)
_HALVES = np.diff(_CELL_EDGES)[:, None] / 2
_CELL_NODES = np.append(_CELL_EDGES[:-1, None] + _HALVES * (1 + _ROOTS), [39.5, 40, 40.5])
_CELL_WEIGHTS = (_HALVES * _ROOT_WEIGHTS).ravel()


def _log_cell_mean(log_generator: Doubles, dim: int) -> float:
    """log of the density's mean over the cell, from its values at ``_CELL_NODES``."""
    log_integrand = log_generator - dim / 2 * _CELL_NODES
    peak = log_integrand.max()
    integrand = np.exp(log_integrand - peak)
    decay = log_integrand[-3] - log_integrand[-1]  # beyond the nodes it is a power of q
    total = _CELL_WEIGHTS @ integrand[:-3] + integrand[-2] / decay
    return float(peak + np.log(dim / 2 * total))


@dataclass(frozen=True, eq=False)
class Sample:
    """Distances from the centre, of single values (dim 1) or of whitened rows.

    Where N <= dim the density has a pole at the centre, and one value there would make the
    likelihood unbounded. Such a value counts with the mean density within ``resolution``.
    """

    blocks: Blocks
    dim: int = 1
    resolution: float | None = None  # None: judged from the smallest values

    @cached_property
    def _octave_counts(self) -> Doubles:
        counts: Doubles = self.blocks.moments[:, :, 0].sum(axis=0)
        return counts

    @cached_property
    def _median_octave(self) -> int:
        cumulative = np.cumsum(self._octave_counts)
        return int(np.searchsorted(cumulative, cumulative[-1] / 2))

    @cached_property
    def _residue(self) -> int:
        """The number of octaves, from the lowest, that count as central."""
        exponents = self.blocks.exponents
        deep = exponents[:-1] <= exponents[self._median_octave] - _RESIDUE_DEPTH
        gaps = np.flatnonzero(deep & (np.diff(exponents) >= _RESIDUE_GAP))
        return int(gaps[-1]) + 1 if len(gaps) else 0

    @cached_property
    def count(self) -> int:
        return int(self.blocks.counts().sum())

    @cached_property
    def censored(self) -> int:
        return int(self.blocks.central.sum() + self._octave_counts[: self._residue].sum())

    @cached_property
    def log_resolution(self) -> float:
        """Half the step from the centre to its neighbours.

        On a grid those are about as many as the central values. A few strays that lie closer are
        passed over, so that data of mixed precision gets its typical step.
        """
        if self.resolution is not None:
            return math.log(self.resolution)
        cumulative = np.cumsum(self._octave_counts[self._residue :])
        octave = self._residue + np.searchsorted(cumulative, min(self.censored, cumulative[-1]) / 4)
        lowest = (3 + self.blocks.lowest[octave]) / 2
        return float((self.blocks.exponents[octave] - 1) * math.log(2) + math.log(lowest))

    @cached_property
    def log_median(self) -> float:
        return float(self.blocks.exponents[self._median_octave] + 0.5) * math.log(2)

    @cached_property
    def log_nodes(self) -> Doubles:
        """log q at scale 1."""
        return 2 * self.blocks.log_nodes()[self._residue :].ravel()

    @cached_property
    def block_weights(self) -> Doubles:
        """[block, term]; the last term is that of the central values."""
        weights = self.blocks.weights()[:, self._residue :].reshape(len(self.blocks), -1)
        central = self.blocks.central + self.blocks.moments[:, : self._residue, 0].sum(axis=1)
        return np.column_stack([weights, central])

    @cached_property
    def weights(self) -> Doubles:
        """The pooled weights, which sum to 1."""
        weights: Doubles = self.block_weights.sum(axis=0) / self.count
        return weights

    @cached_property
    def log_rms(self) -> float:
        """log of the root mean square of one coordinate."""
        top = self.log_nodes.max()
        return float(top + np.log(self.weights[:-1] @ np.exp(self.log_nodes - top) / self.dim)) / 2

    @cached_property
    def _all_nodes(self) -> Doubles:
        if not self.censored:
            return self.log_nodes
        return np.append(self.log_nodes, 2 * self.log_resolution - _CELL_NODES)

    def terms(self, law: _core.Variable, log_scale: float) -> Doubles:
        """The log density at each node, and then that of a central value."""
        logs = evaluate(law, _core.functions.log_generator_of_log, self._all_nodes - 2 * log_scale)
        size = len(self.log_nodes)
        central = _log_cell_mean(logs[size:], self.dim) if self.censored else 0.0
        terms: Doubles = np.append(logs[:size], central) - self.dim * log_scale
        return terms
