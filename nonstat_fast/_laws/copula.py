"""The joint law's dependence alone: the law of each amplitude's own probability."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import checks
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles, Seed, Size
from .._core import row_functions
from . import labels
from .base import Value
from .elliptical import Elliptical
from .joint import Joint
from .mixture import AnyModel, Mixture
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

    def _logpdf(self, u: NDArray[Any]) -> Doubles:
        check_probabilities(u)
        z = self._marginal.ppf(u.astype(float, copy=False))
        log: Doubles = self._law.block(row_functions.logpdf, z) - self._marginal.logpdf(z).sum(1)
        return log

    def logpdf(self, u: ArrayLike) -> Any:
        """The log density. If N <= 1 it is not finite where an entry is exactly 1/2."""
        return self._law.map(self._logpdf, u)

    def pdf(self, u: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(u))

    def cdf(
        self,
        u: ArrayLike,
        rtol: float = 1e-3,
        random_state: Seed = None,
        return_error: bool = False,
    ) -> Any:
        """The probability that every series is at most its u; the rest is as for ``Joint.cdf``."""
        check_probabilities(checks.real_array("u", u := labels.stacked(u)), ends=True)
        return self._joint.cdf(self._marginal.ppf(u), None, rtol, random_state, return_error)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Doubles:
        """Independent draws, of shape ``(*size, K)``; never exactly 0 or 1."""
        u: Doubles = self._marginal.cdf(self._joint.rvs(size, random_state))
        return np.clip(u, 2.0**-1022, 1 - 2.0**-53, out=u)
