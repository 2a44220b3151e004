"""The law of some amplitudes once the others are known."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import checks
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles, Seed, Size
from .._arrays.libraries import stacked, with_row_labels
from .._core import row_functions
from . import moments
from .base import Value
from .boxes import box_probability
from .elliptical import Elliptical
from .mixture import compiled
from .stressed import Stressed
from .whitening import Whitening, stretched

# The conditional log density is a difference of two logarithms of about this size, each rounded
# to 1e-16 of it. Below this, fewer than seven digits would be left.
_LEAST_LOG_EVIDENCE = -1e9


class Conditional(Value):
    """The law of the *free* series once the others are known; made by ``Joint.conditional``.

    Attributes
    ----------
    indices
        Those of the free series, ascending. Inputs and results have an entry for each.

    Examples
    --------
    >>> stressed = nf.Model(N=5).joint([[1, 0.5], [0.5, 1]]).conditional({0: -3})
    >>> print(stressed.indices, stressed.mean().round(9))
    (1,) [-1.5]
    """

    indices: tuple[int, ...]
    _joint: Elliptical
    _given: tuple[int, ...]
    _values: tuple[float, ...]
    _free: Elliptical
    _known: Elliptical
    _log_q: Doubles
    _log_evidence: float

    def __init__(
        self, joint: Elliptical, given: tuple[int, ...], values: tuple[float, ...]
    ) -> None:
        indices = tuple(sorted(set(range(joint.dim)) - set(given)))
        if not indices:
            raise ValueError("every position is given; leave at least one free")
        known, free = (Elliptical(joint.model, *joint.part(at)) for at in (given, indices))
        log_evidence = float(known.evaluate(row_functions.logpdf, values))
        if log_evidence == math.inf:
            raise ValueError(
                "the given values lie exactly at the centre, where their density "
                "has a pole at this N; give a value that differs from the mean"
            )
        if log_evidence < _LEAST_LOG_EVIDENCE:
            raise ValueError(
                "the given values are too far in the tail to condition on; check units"
            )
        log_q = known.evaluate(row_functions.log_mahalanobis, [values])
        self._set(indices=indices, _joint=joint, _given=given, _values=values, _log_q=log_q)
        self._set(_free=free, _known=known, _log_evidence=log_evidence)

    def _arguments(self) -> dict[str, Any]:
        return {"joint": self._joint, "given": self._given, "values": self._values}

    def __repr__(self) -> str:
        return f"{self._joint!r}.conditional({dict(zip(self._given, self._values, strict=True))})"

    @property
    def labels(self) -> tuple[Any, ...] | None:
        """Those of the free series, if C had any. Plain results are in their order."""
        return self._free.names

    def _logpdf(self, rows: NDArray[Any]) -> Doubles:
        whole = np.empty((len(rows), self._joint.dim))
        whole[:, self.indices], whole[:, self._given] = rows, self._values
        log: Doubles = self._joint.block(row_functions.logpdf, whole)
        return log - self._log_evidence

    def logpdf(self, r: ArrayLike) -> Any:
        """The logarithm of the density of the free series."""
        return self._free.map(self._logpdf, r)

    def pdf(self, r: ArrayLike) -> Any:
        """The density of the free series."""
        return np.exp(self.logpdf(r))

    @cached_property
    def _variance(self) -> _core.LogVariance:
        return _core.LogVariance(compiled(self._joint.model), len(self._given), self._log_q[0])

    @cached_property
    def _root(self) -> Doubles:
        """That of the free series' C, less what the given ones explain."""
        k = len(self._given)
        return Whitening(self._joint.part(self._given + self.indices)[0]).root[k:, k:]

    @cached_property
    def _boxes(self) -> _core.BoxProbability:
        return _core.BoxProbability(self._variance, self._root @ self._root.T, self.mean())

    def cdf(
        self,
        upper: ArrayLike,
        lower: ArrayLike | None = None,
        rtol: float = 1e-3,
        random_state: Seed = None,
        return_error: bool = False,
    ) -> Any:
        """The probability of a box in the free series; as ``Joint.cdf``."""
        return box_probability(
            self._free, self._boxes, upper, lower, rtol, random_state, return_error
        )

    def rvs(self, size: Size = None, random_state: Seed = None) -> Doubles:
        """Independent draws of the free series, of shape ``(*size, len(indices))``."""
        source, shape = checks.random_source(random_state), checks.sample_shape(size)
        mean, p = self.mean(), source.random(math.prod(shape))
        draws = source.standard_normal((len(p), len(mean)))
        for part in self._free.C.blocks(len(p)):
            log_variance = self._variance.quantiles(p[part])
            draws[part] = stretched(draws[part] @ self._root.T, log_variance[:, None] / 2) + mean
        return draws.reshape(*shape, len(mean))

    def portfolio(self, weights: ArrayLike) -> Stressed:
        """The law of ``weights @ r``, given the known values.

        Parameters
        ----------
        weights
            For the free series; or for all K, in which case the given values count too.

        Returns
        -------
        Stressed
        """
        weights = with_row_labels(stacked(weights))
        if np.size(weights) == self._joint.dim:
            whole = self._joint.vector("weights", weights)
            w, known = whole[list(self.indices)], float(whole[list(self._given)] @ self._values)
        else:
            w, known = self._free.vector("weights", weights), 0.0
        if not w.any():
            raise ValueError("all weights of the free positions are zero, so nothing is uncertain")
        loc, scale = float(known + w @ self.mean()), math.hypot(*(w @ self._root))
        return Stressed(self._joint.model, len(self._given), float(self._log_q[0]), loc, scale)

    def _regression(self) -> Doubles:
        """The free series' loadings on the whitened given ones."""
        return self._joint.C.matrix[np.ix_(self.indices, self._given)] @ self._known.C.inverse.T

    def mean(self) -> Doubles:
        """The conditional mean, which is linear in the given values."""
        whitened = self._known.C.inverse @ (np.array(self._values) - self._known.mean)
        mean: Doubles = self._free.mean + self._regression() @ whitened
        return mean

    def cov(self) -> Doubles:
        """The conditional covariance, which grows with the size of the given values."""
        loadings = self._regression()
        # E[S given q] in k dimensions is the reciprocal of E[1/S given q] in k - 2.
        log_weight = moments.log_weight(self._joint.model, self._log_q, len(self._given) - 2)
        return moments.scaled(self._free.C.matrix - loadings @ loadings.T, -float(log_weight[0]))
