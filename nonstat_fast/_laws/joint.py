"""The law of K amplitudes together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import checks
from .._arrays.checks import Doubles, Seed, Size
from .._arrays.containers import by_rows
from . import moments
from .base import Value
from .conditional import Conditional
from .elliptical import Elliptical
from .mixture import AnyModel, Mixture
from .univariate import Marginal, Radial, shifted_cf


class Joint(Value):
    """Made by ``Model.joint``. Observations lie along the last axis.

    If C is a DataFrame, positions may be given by name, and pandas input is matched by label.
    """

    model: AnyModel
    dim: int
    _law: Elliptical

    def __init__(
        self, model: Mixture, C: Any, mean: Any = None, names: tuple[Any, ...] | None = None
    ) -> None:
        law = Elliptical(model, C, mean, names)
        self._set(model=model, dim=law.dim, _law=law)

    def _arguments(self) -> dict[str, Any]:
        return self._law.__getstate__()

    def __repr__(self) -> str:
        return repr(self._law)

    def logpdf(self, r: ArrayLike, out: Doubles | None = None) -> Any:
        """The logarithm of the density; +inf at the centre if N <= K."""
        return self._law.map(self._law.logpdf, r, out)

    def pdf(self, r: ArrayLike, out: Doubles | None = None) -> Any:
        """The density."""
        return self._law.map(self._law.pdf, r, out)

    def grad_logpdf(self, r: ArrayLike) -> Any:
        """The gradient of ``logpdf`` in r; by symmetry 0 at the centre, even at a pole or cusp."""
        return self._law.map(self._law.gradient, r, vector=True)

    def mahalanobis(self, r: ArrayLike) -> Any:
        """``q = (r - mean)' C^-1 (r - mean)``: as in the paper, without a square root."""
        return self._law.map(self._law.mahalanobis, r)

    def cf(self, w: ArrayLike) -> Any:
        """The characteristic function ``E[exp(i w'r)]``; real if the mean is 0."""
        law = self._law
        if not law.mean.any():
            return law.map(law.cf, w)
        rows = law.rows(law.in_order("w", w))
        with np.errstate(all="ignore"):
            return by_rows(shifted_cf(law.map(law.cf, rows), rows @ law.mean, 1.0), w)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Doubles:
        """Independent draws, of shape ``(*size, K)``."""
        source, shape = checks.random_source(random_state), checks.sample_shape(size)
        q = Radial(self.model, self.dim).rvs(math.prod(shape), source)
        draws = source.standard_normal((len(q), self.dim))
        for part in self._law.C.blocks(len(q)):
            normal = draws[part]
            stretch = np.sqrt(q[part]) / np.linalg.norm(normal, axis=1)
            draws[part] = normal @ self._law.C.root.T * stretch[:, None] + self._law.mean
        return draws.reshape(*shape, self.dim)

    def mean(self) -> Doubles:
        """The mean; infinite where it does not exist, as for SciPy's t."""
        return self._law.mean + Marginal(self.model, 0.0, 1.0).mean()

    def cov(self) -> Doubles:
        """The covariance, which is C under the paper's fixings."""
        return moments.scaled(self._law.C.matrix, Marginal(self.model, 0.0, 1.0).var())

    def marginal(self, indices: Iterable[Any]) -> Joint:
        """The joint law of some positions, in the order given."""
        keep = self._law.indices([indices] if np.isscalar(indices) else indices)
        return Joint(self.model, *self._law.part(keep))

    def portfolio(self, weights: ArrayLike) -> Marginal:
        """The law of ``weights @ r``."""
        w = self._law.vector("weights", weights)
        if not w.any():
            raise ValueError("all weights are zero, so the portfolio has no distribution")
        return Marginal(self.model, float(w @ self._law.mean), math.hypot(*(w @ self._law.C.root)))

    def conditional(self, given: Mapping[Any, float]) -> Conditional:
        """The law of the other positions, in their order, given ``{index: value}``."""
        if not hasattr(given, "items"):
            raise TypeError("conditional takes a mapping {index: value}, such as {2: -0.05}")
        pairs = list(given.items())
        values = tuple(checks.finite("a given value", value) for _, value in pairs)
        return Conditional(self._law, tuple(self._law.indices(key for key, _ in pairs)), values)
