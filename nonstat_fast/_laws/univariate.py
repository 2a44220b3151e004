"""The laws of one amplitude and of the quadratic form q."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import checks
from .._arrays.checks import Seed, Size
from .._arrays.containers import elementwise
from .._arrays.libraries import is_wrapped
from .._arrays.ufuncs import evaluate, result_type
from .._core import functions
from . import moments
from .base import Value
from .mixture import AnyModel, Mixture, compiled, log_generator_of_log

_Out = NDArray[np.floating[Any]] | None


def _one_tail(confidence: ArrayLike) -> Any:
    level = checks.real_array("confidence", confidence)
    return np.where(level >= 0, (1.0 - level) / 2, np.nan)


class Univariate(Value):
    """SciPy-style methods. Each broadcasts like a ufunc, and NaN gives NaN."""

    model: AnyModel
    _variable: _core.Variable

    def _evaluate(self, function: int, x: Any, out: _Out = None) -> Any:
        if out is None:
            if isinstance(x, float):
                return np.float64(self._variable.scalar(function, x))
            if is_wrapped(x):
                return elementwise(partial(self._evaluate, function), x)
        return evaluate(self._variable, function, x, out)

    def logpdf(self, x: ArrayLike, out: _Out = None) -> Any:
        """The logarithm of the density; +inf at a pole."""
        return self._evaluate(functions.logpdf, x, out)

    def pdf(self, x: ArrayLike, out: _Out = None) -> Any:
        """The density."""
        return self._evaluate(functions.pdf, x, out)

    def cdf(self, x: ArrayLike, out: _Out = None) -> Any:
        """The probability of a value up to x."""
        return self._evaluate(functions.cdf, x, out)

    def sf(self, x: ArrayLike, out: _Out = None) -> Any:
        """The probability of a value above x."""
        return self._evaluate(functions.sf, x, out)

    def logcdf(self, x: ArrayLike, out: _Out = None) -> Any:
        """The logarithm of ``cdf``, also where that underflows."""
        return self._evaluate(functions.logcdf, x, out)

    def logsf(self, x: ArrayLike, out: _Out = None) -> Any:
        """The logarithm of ``sf``, also where that underflows."""
        return self._evaluate(functions.logsf, x, out)

    def ppf(self, p: ArrayLike, out: _Out = None) -> Any:
        """The inverse of ``cdf``; NaN outside [0, 1]."""
        return self._evaluate(functions.ppf, p, out)

    def isf(self, p: ArrayLike, out: _Out = None) -> Any:
        """The inverse of ``sf``; NaN outside [0, 1]."""
        return self._evaluate(functions.isf, p, out)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The range with this probability and equal tails; NaN outside [0, 1]."""
        tail = (
            elementwise(_one_tail, confidence) if is_wrapped(confidence) else _one_tail(confidence)
        )
        return self.ppf(tail), self.isf(tail)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Independent draws, by inversion of one uniform number each."""
        draws = np.asarray(checks.random_source(random_state).random(checks.sample_shape(size)))
        np.maximum(draws, 2.0**-54, out=draws)  # 0 would give the end of the support
        return self.ppf(draws, out=draws)[()]

    def moment(self, order: int) -> float:
        """The moment about zero."""
        raise NotImplementedError

    def var(self) -> float:
        """The variance."""
        raise NotImplementedError

    def mean(self) -> float:
        """The mean; infinite where it does not exist, as for SciPy's t."""
        return self.moment(1)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())


class Radial(Univariate):
    """The law of ``q = r' C^-1 r``; made by ``Model.radial``."""

    dim: int

    def __init__(self, model: Mixture, dim: int) -> None:
        dim = checks.whole("dim", dim, 1, _core.MAX_DIM)
        self._set(model=model, dim=dim, _variable=compiled(model).radial(dim))

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "dim": self.dim}

    def __repr__(self) -> str:
        return f"{self.model!r}.radial({self.dim})"

    def moment(self, order: int) -> float:
        """The moment about zero; infinite unless both df exceed ``2 * order``."""
        order = checks.whole("order", order, 0, moments.MAX_ORDER)
        return moments.radial_moment(self.model, self.dim, order)

    def var(self) -> float:
        """The variance: infinite for df <= 4, and NaN where even the mean is infinite."""
        df = moments.least_df(self.model)
        if df <= 4:
            return math.inf if df > 2 else math.nan
        return moments.radial_variance(self.model, self.dim)


class Marginal(Univariate):
    """The law of one amplitude; made by ``Model.marginal``."""

    loc: float
    scale: float

    def __init__(self, model: Mixture, loc: float, scale: float) -> None:
        loc, scale = checks.finite("loc", loc), checks.positive("scale", scale)
        variable = compiled(model).amplitude(loc, scale)
        self._set(model=model, loc=loc, scale=scale, _variable=variable)

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "loc": self.loc, "scale": self.scale}

    def __repr__(self) -> str:
        return f"{self.model!r}.marginal(loc={self.loc!r}, scale={self.scale!r})"

    def moment(self, order: int) -> float:
        """The moment about zero; from the order df on, infinite or NaN, like that of SciPy's t."""
        order = checks.whole("order", order, 0, moments.MAX_ORDER)
        df = moments.least_df(self.model)
        if order >= df:
            undefined = order > 1 and (order % 2 or (order <= 4 and df <= order / 2))
            return math.nan if undefined else math.inf
        return moments.amplitude_moment(self.model, order, self.loc, self.scale)

    def var(self) -> float:
        """The variance: infinite for 1 < df <= 2 and NaN below, as for SciPy's t."""
        df = moments.least_df(self.model)
        if df <= 2:
            return math.inf if df > 1 else math.nan
        return moments.amplitude_moment(self.model, 2, 0.0, self.scale)

    def std(self) -> float:
        """The standard deviation, also at a scale whose square is out of range."""
        return self.scale * math.sqrt(Marginal(self.model, 0.0, 1.0).var())

    def tail(self) -> moments.Tail:
        """The exponent and constant of ``sf(x) ~ constant * x**-exponent``."""
        return moments.tail(self.model, self.scale)

    def cf(self, w: ArrayLike) -> Any:
        """The characteristic function ``E[exp(i w X)]``; real if ``loc`` is 0."""
        if is_wrapped(w):
            return elementwise(self.cf, w)
        return shifted_cf(self._evaluate(functions.cf, w), w, self.loc)

    def value_at_risk(self, level: ArrayLike) -> Any:
        """The loss ``-X`` that is exceeded with probability ``1 - level``."""
        return -self.isf(level)

    def expected_shortfall(self, level: ArrayLike) -> Any:
        """The mean loss beyond the value at risk; infinite for df <= 1."""
        if is_wrapped(level):
            return elementwise(self.expected_shortfall, level)
        given = checks.real_array("level", level)
        p = given.astype(np.float64)
        with np.errstate(all="ignore"):
            log_q = 2 * np.log(np.abs(Marginal(self.model, 0.0, 1.0).ppf(p)))
            # E[X; X > x] = g_-1(x^2) / (2 pi)
            log_mean = log_generator_of_log(self.model, log_q, -1) - np.log1p(-p)
            loss = self.scale * np.exp(log_mean) / (2 * math.pi) - self.loc
            return np.where(p == 1, np.inf, loss).astype(result_type(given))[()]


def shifted_cf(centred: Any, w: Any, loc: float) -> Any:
    """The characteristic function of X + loc from that of X."""
    if loc == 0:
        return centred
    with np.errstate(all="ignore"):
        phase = np.where(centred == 0, 0.0, np.multiply(w, loc, dtype=np.float64))
        return (centred * np.exp(1j * phase)).astype(np.result_type(centred, np.complex64))
