"""The law of some amplitudes once the others are known."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import Doubles
from . import moments
from .base import Value

if TYPE_CHECKING:
    from .joint import Joint


class Conditional(Value):
    """Made by ``Joint.conditional``. ``indices`` are the positions that it describes."""

    indices: tuple[int, ...]
    _joint: Joint
    _given: tuple[int, ...]
    _values: tuple[float, ...]
    _free: Joint
    _known: Joint
    _log_q: Doubles
    _log_evidence: float

    def __init__(self, joint: Joint, given: tuple[int, ...], values: tuple[float, ...]) -> None:
        indices = tuple(sorted(set(range(joint.dim)) - set(given)))
        if not indices:
            raise ValueError("every position is given; leave at least one free")
        known = joint.marginal(given)
        log_evidence = float(known.logpdf(values))
        if log_evidence == math.inf:
            raise ValueError(
                f"the given values lie exactly at the centre, where the density of {len(given)} "
                "positions has a pole at this N; give a value that differs from the mean"
            )
        if log_evidence < -1e9:
            raise ValueError(
                "the given values are too far in the tail to condition on; check units"
            )
        log_q, _ = known._C.polar(np.array([values]), known._mean)
        self._set(indices=indices, _joint=joint, _given=given, _values=values, _log_q=log_q)
        self._set(_free=joint.marginal(indices), _known=known, _log_evidence=log_evidence)

    def _arguments(self) -> dict[str, Any]:
        return {"joint": self._joint, "given": self._given, "values": self._values}

    def __repr__(self) -> str:
        return f"{self._joint!r}.conditional({dict(zip(self._given, self._values, strict=True))})"

    def _logpdf(self, rows: NDArray[Any]) -> Doubles:
        whole = np.empty((len(rows), self._joint.dim))
        whole[:, self.indices], whole[:, self._given] = rows, self._values
        return self._joint._logpdf(whole) - self._log_evidence

    def logpdf(self, r: ArrayLike) -> Any:
        """The logarithm of the density of the free positions."""
        return self._free._map(self._logpdf, r)

    def pdf(self, r: ArrayLike) -> Any:
        """The density of the free positions."""
        return np.exp(self.logpdf(r))

    def _regression(self) -> Doubles:
        """The free positions' loadings on the whitened given ones."""
        return self._joint._C.matrix[np.ix_(self.indices, self._given)] @ self._known._C.inverse.T

    def mean(self) -> Doubles:
        """The conditional mean, which is linear in the given values."""
        whitened = self._known._C.inverse @ (np.array(self._values) - self._known._mean)
        mean: Doubles = self._free._mean + self._regression() @ whitened
        return mean

    def cov(self) -> Doubles:
        """The conditional covariance, which grows with the size of the given values."""
        loadings = self._regression()
        # E[S given q] in k dimensions is the reciprocal of E[1/S given q] in k - 2.
        log_weight = moments.log_weight(self._joint.model, self._log_q, len(self._given) - 2)
        with np.errstate(over="ignore"):
            factor = float(np.exp(-log_weight[0]))
        return moments.scaled(self._free._C.matrix - loadings @ loadings.T, factor)
