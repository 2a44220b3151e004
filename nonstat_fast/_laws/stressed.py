"""The law of a portfolio once some amplitudes are known."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.cached import cached_property
from .._arrays.checks import Seed, Size
from .base import Value
from .mixture import AnyModel, compiled, log_generator_of_log
from .univariate import warn_of_level
from .whitening import stretched


class Stressed(Value):
    """The law of a portfolio once some series are known; made by ``Conditional.portfolio``.

    Its probabilities, quantiles and risk measures are good to about 1e-10.

    Attributes
    ----------
    model
        That of the joint law.
    loc, scale
        The portfolio is ``loc + scale * sqrt(S) * g``, where g is standard normal, and S is the
        random variance given the known series.

    Examples
    --------
    >>> law = nf.Model(N=5).joint([[1, 0.5], [0.5, 1]]).conditional({0: -3}).portfolio([1])
    >>> print(law.mean(), round(law.sf(-1.5), 9))
    -1.5 0.5
    """

    model: AnyModel
    loc: float
    scale: float
    _known: int
    _log_q: float

    def __init__(self, model: Any, known: int, log_q: float, loc: float, scale: float) -> None:
        self._set(model=model, loc=loc, scale=scale, _known=known, _log_q=log_q)

    def _arguments(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("model", "loc", "scale")}
        return {**own, "known": self._known, "log_q": self._log_q}

    def __repr__(self) -> str:
        return f"<portfolio about {self.loc:.6g}, given {self._known} amplitudes>"

    @cached_property
    def _amplitude(self) -> _core.ConditionalAmplitude:
        return _core.ConditionalAmplitude(compiled(self.model), self._known, self._log_q)

    @cached_property
    def _variance(self) -> _core.LogVariance:
        return _core.LogVariance(compiled(self.model), self._known, self._log_q)

    def _standard(self, x: ArrayLike) -> Any:
        return (checks.real_array("x", x).astype(float) - self.loc) / self.scale

    def logpdf(self, x: ArrayLike) -> Any:
        """The logarithm of the density."""
        with np.errstate(all="ignore"):
            log_q = np.logaddexp(self._log_q, 2 * np.log(np.abs(self._standard(x))))
        evidence = log_generator_of_log(self.model, self._log_q, self._known)
        log_joint = log_generator_of_log(self.model, log_q, self._known + 1)
        return log_joint - evidence - math.log(self.scale)

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of at most x."""
        return self._amplitude.cdf(self._standard(x))

    def sf(self, x: ArrayLike) -> Any:
        """The probability of more than x."""
        return self._amplitude.cdf(-self._standard(x))

    def isf(self, p: ArrayLike) -> Any:
        """The inverse of ``sf``."""
        return self.loc - self.scale * self._amplitude.quantile(checks.real_array("p", p))

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Independent draws."""
        source, shape = checks.random_source(random_state), checks.sample_shape(size)
        log_variance = self._variance.quantiles(source.random(math.prod(shape)))
        draws = stretched(self.scale * source.standard_normal(len(log_variance)), log_variance / 2)
        return (self.loc + draws).reshape(shape)[()]

    def ppf(self, p: ArrayLike) -> Any:
        """The inverse of ``cdf``."""
        return self.loc + self.scale * self._amplitude.quantile(checks.real_array("p", p))

    def mean(self) -> float:
        """The conditional mean."""
        return self.loc

    def value_at_risk(self, level: ArrayLike) -> Any:
        """The loss that is exceeded with the probability 1 - level."""
        warn_of_level(level)
        return self.ppf(level) - 2 * self.loc

    def expected_shortfall(self, level: ArrayLike) -> Any:
        """The mean loss beyond the value at risk."""
        warn_of_level(level)
        return self.scale * self._amplitude.shortfall(checks.real_array("level", level)) - self.loc
