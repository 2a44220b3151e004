"""The law of a portfolio once some amplitudes are known."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.cached import cached_property
from .base import Value
from .mixture import AnyModel, compiled
from .univariate import warn_of_level


class Stressed(Value):
    """Made by ``Conditional.portfolio``: ``loc + scale * sqrt(S) * g``, where S is the variance
    given ``known`` amplitudes whose q has the logarithm ``log_q``.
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

    def _standard(self, x: ArrayLike) -> Any:
        return (checks.real_array("x", x).astype(float) - self.loc) / self.scale

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        q, log = math.exp(self._log_q), self.model.log_generator
        log_joint = log(q + np.square(self._standard(x)), self._known + 1)
        return np.exp(log_joint - log(q, self._known)) / self.scale

    def cdf(self, x: ArrayLike) -> Any:
        """The probability of at most x."""
        return self._amplitude.cdf(self._standard(x))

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
