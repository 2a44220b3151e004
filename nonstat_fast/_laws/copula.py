"""The joint law's dependence alone: the law of each amplitude's own probability."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import checks
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles, Seed, Size
from .._arrays.libraries import stacked
from .._core import row_functions
from .base import Value
from .elliptical import Elliptical
from .gaps import unmasked
from .joint import Joint
from .mixture import AnyModel, Mixture, log_generator_of_log
from .univariate import Marginal
from .whitening import as_correlation


def check_probabilities(u: NDArray[Any], ends: bool = False) -> None:
    """NaN passes. 0 and 1 do if ``ends``."""
    outside = (u < 0) | (u > 1) if ends else (u <= 0) | (u >= 1)
    if outside.any():
        raise ValueError(
            f"a copula takes probabilities between 0 and 1, not {u[outside][0]:g}; pass each "
            "series' cdf, or its ranks divided by their number plus 1"
        )


def _log_quantiles(model: Mixture, tails: Doubles) -> Doubles:
    """The logarithm of the amplitudes that leave these probabilities, where those overflow.

    So far out a tail is a sum of powers, or a power times a line in t = log z. Its mass from t on
    is then a Gauss-Laguerre sum of the density of t, and Newton's method finds t.
    """
    fall = min(model.df_epoch, model.df_ensemble)
    nodes, weights = np.polynomial.laguerre.laggauss(64)
    t = np.full(len(tails), math.log(np.finfo(float).max))
    for _ in range(8):  # the logarithm of the mass is all but straight
        places = t[:, None] + np.append(0, nodes) / fall
        logs = log_generator_of_log(model, 2 * places, 1) + places
        length = np.exp(logs[:, 1:] - logs[:, :1] + nodes) @ weights / fall
        t += (logs[:, 0] + np.log(length) - np.log(tails)) * length
    return t


class Copula(Value):
    """The law of u, the vector of each series' own cdf at its value; made by ``Model.copula``.

    The last axis of an input holds K probabilities. Values outside (0, 1) are refused, except 0 and
    1 in ``cdf``.

    Attributes
    ----------
    model, dim, labels
        As for ``Joint``.

    Examples
    --------
    >>> copula = nf.Model(N=5).copula([[1, 0.5], [0.5, 1]])
    >>> print(copula.cdf([[0.5, 0.5], [0.2, 1]], random_state=0).round(2))  # 1/3, and 0.2
    [0.33 0.2 ]
    """

    model: AnyModel
    dim: int
    labels: tuple[Any, ...] | None
    _law: Elliptical
    _marginal: Marginal

    def __init__(self, model: Mixture, C: Any, names: tuple[Any, ...] | None = None) -> None:
        law = Elliptical(model, C, None, names)
        if (law.C.matrix.diagonal() != 1).any():
            law = Elliptical(model, as_correlation(law.C.matrix), None, law.names)
        marginal = Marginal(model, 0, 1)
        self._set(model=model, dim=law.dim, labels=law.names, _law=law, _marginal=marginal)

    @cached_property
    def _joint(self) -> Joint:
        return Joint(self.model, self._law.C.matrix, None, self.labels)

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "C": self._law.C.matrix, "names": self.labels}

    def __repr__(self) -> str:
        return f"{self.model!r}.copula(<{self.dim} x {self.dim} matrix>)"

    def _logpdf(self, skipna: bool, u: NDArray[Any]) -> Doubles:
        check_probabilities(u)
        z = self._marginal.ppf(u := u.astype(float, copy=False))
        margins = self._marginal.logpdf(z)
        if skipna:
            joint, margins = self._law.observed_logpdf(z), np.where(np.isnan(z), 0, margins)
        else:
            joint = self._law.block(row_functions.logpdf, z)
        log: Doubles = joint - margins.sum(axis=1)
        far = np.isinf(z).any(axis=1) & (skipna | ~np.isnan(z).any(axis=1))
        if far.any():
            log[far] = self._far_logpdf(u[far], z[far])
        return log

    def _far_logpdf(self, u: Doubles, z: Doubles) -> Doubles:
        """Where an amplitude is beyond the range of doubles, through its logarithm."""
        log_z, far = np.log(np.abs(z)), np.isinf(z)
        log_z[far] = _log_quantiles(self.model, np.minimum(u, 1 - u)[far])
        log_units = np.nanmax(log_z, axis=1)
        rows = np.sign(z) * np.exp(log_z - log_units[:, None])
        margins = np.nan_to_num(log_generator_of_log(self.model, 2 * log_z, 1), posinf=np.inf)
        total: Doubles = self._law.observed_logpdf_of(rows, log_units) - margins.sum(axis=1)
        return total

    def logpdf(self, u: ArrayLike, *, skipna: bool = False) -> Any:
        """The log density. If N <= 1 it is not finite where an entry is exactly 1/2.

        A row with NaN gives NaN. With ``skipna`` it gives the density of its other entries.
        """
        return self._law.map(partial(self._logpdf, skipna), unmasked(u) if skipna else u)

    def pdf(self, u: ArrayLike, *, skipna: bool = False) -> Any:
        """The density."""
        return np.exp(self.logpdf(u, skipna=skipna))

    def cdf(
        self,
        u: ArrayLike,
        rtol: float = 1e-3,
        random_state: Seed = None,
        return_error: bool = False,
    ) -> Any:
        """The probability that every series is at most its u; the rest is as for ``Joint.cdf``."""
        check_probabilities(checks.real_array("u", u := stacked(u)), ends=True)
        return self._joint.cdf(self._marginal.ppf(u), None, rtol, random_state, return_error)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Doubles:
        """Independent draws, of shape ``(*size, K)``; never exactly 0 or 1."""
        u: Doubles = self._marginal.cdf(self._joint.rvs(size, random_state))
        return np.clip(u, 2.0**-1022, 1 - 2.0**-53, out=u)
