"""The law of K amplitudes together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles, Seed, Size
from .._arrays.labels import column_labels
from .._arrays.libraries import stacked
from .._core import row_functions
from . import moments
from .base import Value
from .boxes import box_probability
from .conditional import Conditional
from .elliptical import Elliptical
from .gaps import unmasked
from .mixture import AnyModel, Mixture, compiled
from .univariate import Marginal, Out


class Joint(Value):
    """The law of K amplitudes together; made by ``Model.joint``.

    The last axis of an input holds the K values of one observation. If C has labels, series may be
    given by name, and labelled input is matched by them.

    Attributes
    ----------
    model, dim
        The ``Model``, and the number K of series.

    Examples
    --------
    >>> joint = nf.Model(N=5, df_epoch=6).joint([[1, 0.5], [0.5, 1]])
    >>> print(round(joint.cdf([0, 0], random_state=0), 2))  # 1/4 + arcsin(0.5) / (2 pi)
    0.33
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

    @property
    def labels(self) -> tuple[Any, ...] | None:
        """Those of C, or None. Plain results, such as draws and moments, are in their order."""
        return self._law.names

    def logpdf(self, r: ArrayLike, out: Out = None, *, skipna: bool = False) -> Any:
        """The logarithm of the density; +inf at the centre if N <= K.

        A row with NaN gives NaN. With ``skipna`` it gives the density of its other entries.
        """
        if skipna:
            return self._law.map(self._law.observed_logpdf, unmasked(r), out)
        return self._law.evaluate(row_functions.logpdf, r, out)

    def pdf(self, r: ArrayLike, out: Out = None, *, skipna: bool = False) -> Any:
        """The density."""
        if skipna:
            return np.exp(self.logpdf(r, out, skipna=True), out=out)
        return self._law.evaluate(row_functions.pdf, r, out)

    def grad_logpdf(self, r: ArrayLike) -> Any:
        """The gradient of ``logpdf`` in r; 0 at the centre, and NaN where ``logpdf`` is -inf."""
        return self._law.evaluate(row_functions.gradient, r)

    def mahalanobis(self, r: ArrayLike) -> Any:
        """``q = (r - mean)' C^-1 (r - mean)``: as in the paper, without a square root."""
        return self._law.evaluate(row_functions.mahalanobis, r)

    @cached_property
    def _boxes(self) -> _core.BoxProbability:
        variance = _core.LogVariance(compiled(self.model), 0, 0.0)
        return _core.BoxProbability(variance, self._law.C.matrix, self._law.mean)

    def cdf(
        self,
        upper: ArrayLike,
        lower: ArrayLike | None = None,
        rtol: float = 1e-3,
        random_state: Seed = None,
        return_error: bool = False,
    ) -> Any:
        """The probability of a box: that ``lower < r <= upper`` in every series.

        Parameters
        ----------
        upper, lower
            K limits each, or one number for all series. They may be infinite, and ``lower``
            defaults to -inf. Tables give one box for each row, and broadcast against each other.
            NaN gives NaN. A ``lower`` above ``upper`` is refused.
        rtol
            The relative error to reach, however small the probability is. If it is not reached,
            a ``RuntimeWarning`` says so.
        random_state
            The result is a random estimate. The same seed gives the same result, for any number of
            threads and whatever other boxes are in the call.
        return_error
            Whether to return ``(p, error)``.

        Returns
        -------
        p : float or array
            The probability of each box.
        error : float or array
            Its absolute error, about four standard errors. Only with ``return_error``.
        """
        return box_probability(
            self._law, self._boxes, upper, lower, rtol, random_state, return_error
        )

    def cf(self, w: ArrayLike) -> Any:
        """The characteristic function ``E[exp(i w'r)]``; real if the mean is 0."""
        law = self._law
        return law.map(law.cf, w, least_type=np.complex64 if law.mean.any() else np.float32)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Doubles:
        """Independent draws, of shape ``(*size, K)``."""
        source, shape = checks.random_source(random_state), checks.sample_shape(size)
        return self._law.draws(source, math.prod(shape)).reshape(*shape, self.dim)

    def mean(self) -> Doubles:
        """The mean; infinite where it does not exist, as for SciPy's t."""
        return self._law.mean + float(Marginal(self.model, 0.0, 1.0).mean())

    def cov(self) -> Doubles:
        """The covariance, which is C under the default m, M and spectrum."""
        return moments.covariance(self.model, self._law.C.matrix)

    def marginal(self, indices: Iterable[Any]) -> Joint:
        """The ``Joint`` law of some series, by index or label, in the order given."""
        keep = self._law.indices([indices] if np.isscalar(indices) else indices)
        return Joint(self.model, *self._law.part(keep))

    def portfolio(self, weights: ArrayLike) -> Marginal:
        """The ``Marginal`` law of ``weights @ r``."""
        w = self._law.vector("weights", weights)
        if not w.any():
            raise ValueError("all weights are zero, so the portfolio has no distribution")
        return Marginal(self.model, float(w @ self._law.mean), math.hypot(*(w @ self._law.C.root)))

    def conditional(self, given: Mapping[Any, float]) -> Conditional:
        """The ``Conditional`` law of the other series, given ``{index or label: value}``."""
        given = stacked(given)
        if not hasattr(given, "items") and (names := column_labels(given)) is not None:
            row = checks.real_array("the given values", given).ravel()
            if len(row) == len(names):  # an xarray vector, or a frame of one row
                given = dict(zip(names, row.tolist(), strict=True))
        if not hasattr(given, "items"):
            raise TypeError("conditional takes a mapping {index: value}, such as {2: -0.05}")
        pairs = list(given.items())
        values = tuple(checks.finite("a given value", value) for _, value in pairs)
        return Conditional(self._law, tuple(self._law.indices(key for key, _ in pairs)), values)
