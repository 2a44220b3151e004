"""The laws of one amplitude and of an intensity: a multiple of the quadratic form q."""

from __future__ import annotations

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import checks
from .._arrays.checks import Seed, Size
from .._arrays.containers import elementwise
from .._arrays.libraries import is_lazy, is_wrapped
from .._arrays.ufuncs import evaluate
from .._core import functions, statistics
from .base import Value
from .mixture import AnyModel, Mixture, compiled
from .moments import Tail

Out = NDArray[np.floating[Any]] | None


# No value at risk is quoted at a level this low, but its tail probability often is.
_TAIL_PROBABILITY = 0.2


def one_tail(confidence: ArrayLike) -> Any:
    if is_wrapped(confidence):
        return elementwise(one_tail, confidence)
    level = checks.real_array("confidence", confidence)
    dtype = np.float32 if level.dtype == np.float32 else None  # which NumPy 1 widens without axes
    return np.asarray(np.where(level >= 0, (1.0 - level) / 2, np.nan), dtype)


def warn_of_level(level: Any) -> None:
    """Warn of percentages, and of tail probabilities. A curve over all levels is neither."""
    if type(level) is float and _TAIL_PROBABILITY < level <= 1:
        return
    if is_lazy(level):
        return
    levels = checks.real_array("level", level)
    levels = levels[~np.isnan(levels) & (levels != 0)]
    if levels.size and (
        levels.max() >= 2 or not ((levels > _TAIL_PROBABILITY) & (levels <= 1)).any()
    ):
        warnings.warn(
            "level is the confidence as a fraction, such as 0.95 or 0.99: not a percentage, and "
            f"not the tail probability 1 - level; but it is {levels.max():g}",
            RuntimeWarning,
            stacklevel=3,
        )


class Univariate(Value):
    """SciPy-style methods. Each broadcasts like a ufunc, and NaN gives NaN."""

    model: AnyModel
    _variable: _core.Variable

    def _evaluate(self, function: int, x: Any, out: Out = None) -> Any:
        if out is None:
            if isinstance(x, float):
                return np.float64(self._variable.scalar(function, x))
            if type(x) is not np.ndarray and is_wrapped(x):
                return elementwise(partial(self._evaluate, function), x)
        return evaluate(self._variable, function, x, out)

    def logpdf(self, x: ArrayLike, out: Out = None) -> Any:
        """The logarithm of the density; +inf at a pole, as a marginal has at loc if N <= 1."""
        return self._evaluate(functions.logpdf, x, out)

    def pdf(self, x: ArrayLike, out: Out = None) -> Any:
        """The density."""
        return self._evaluate(functions.pdf, x, out)

    def cdf(self, x: ArrayLike, out: Out = None) -> Any:
        """The probability of a value up to x."""
        return self._evaluate(functions.cdf, x, out)

    def sf(self, x: ArrayLike, out: Out = None) -> Any:
        """The probability of a value above x."""
        return self._evaluate(functions.sf, x, out)

    def logcdf(self, x: ArrayLike, out: Out = None) -> Any:
        """The logarithm of ``cdf``, also where that underflows."""
        return self._evaluate(functions.logcdf, x, out)

    def logsf(self, x: ArrayLike, out: Out = None) -> Any:
        """The logarithm of ``sf``, also where that underflows."""
        return self._evaluate(functions.logsf, x, out)

    def ppf(self, p: ArrayLike, out: Out = None) -> Any:
        """The inverse of ``cdf``; NaN outside [0, 1]."""
        return self._evaluate(functions.ppf, p, out)

    def isf(self, p: ArrayLike, out: Out = None) -> Any:
        """The inverse of ``sf``; NaN outside [0, 1]."""
        return self._evaluate(functions.isf, p, out)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The range with this probability and equal tails; NaN outside [0, 1]."""
        tail = one_tail(confidence)
        return self.ppf(tail), self.isf(tail)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Independent draws.

        Parameters
        ----------
        size
            The shape of the result. By default one draw, or one for each entry of the parameters.
        random_state
            None, an integer seed, or a NumPy ``Generator`` or ``RandomState``, as in SciPy.
        """
        draws = checks.positive_uniforms(
            checks.random_source(random_state), checks.sample_shape(size)
        )
        return self.ppf(draws, out=draws)[()]

    def _statistic(self, which: int, order: int = 0) -> Any:
        return self._variable.statistic(which, order)

    def moment(self, order: int) -> Any:
        """The moment about zero. One that does not exist is infinite or NaN, as for SciPy's t.

        That of an amplitude exists if both df exceed the order, and that of an intensity if
        they exceed twice the order.
        """
        return self._statistic(statistics.moment, checks.whole("order", order, 0, _core.MAX_ORDER))

    def var(self) -> Any:
        """The variance; infinite where it does not exist, and NaN where even the mean does not."""
        return self._statistic(statistics.variance)

    def mean(self) -> Any:
        """The mean; infinite where it does not exist, as for SciPy's t."""
        return self.moment(1)

    def std(self) -> Any:
        """The standard deviation, also where its square is out of range."""
        return self._statistic(statistics.deviation)


def variable_of(law: Univariate) -> _core.Variable:
    return law._variable  # noqa: SLF001


def checked_dim(dim: Any) -> float:
    """A whole one as an int."""
    value = _core.checked_dim(checks.number("dim", dim))
    return int(value) if value.is_integer() else value


class Radial(Univariate):
    """The law of an intensity, ``scale * r' C^-1 r``; made by ``Model.radial`` or ``radial``.

    Its methods work as those of ``Marginal`` do.

    Attributes
    ----------
    model, dim, scale
        As they were given. If ``dim`` or a shape is an array, the shapes replace ``model``.

    Examples
    --------
    >>> law = nf.Model(N=np.inf).radial(2)  # exponential, with the mean 2
    >>> print(round(law.mean(), 9), round(law.sf(2), 4))
    2.0 0.3679
    """

    dim: Any  # a number, or the array that was given
    scale: Any

    def __init__(self, model: Mixture, dim: float, scale: float = 1.0) -> None:
        dim, scale = checked_dim(dim), checks.number("scale", scale)
        self._set(model=model, dim=dim, scale=scale, _variable=compiled(model).radial(dim, scale))

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "dim": self.dim, "scale": self.scale}

    def __repr__(self) -> str:
        scale = "" if self.scale == 1 else f", scale={self.scale!r}"
        return f"{self.model!r}.radial({self.dim}{scale})"


class Marginal(Univariate):
    """The law of one amplitude; made by ``Model.marginal`` or ``marginal``.

    The methods follow SciPy's. Each broadcasts like a ufunc, NaN gives NaN, and ``out`` is an array
    for the result. Tiny probabilities keep their relative accuracy in both tails, and all
    probabilities are monotone up to rounding.

    Attributes
    ----------
    model, loc, scale
        As they were given. If a shape (N, a df, m or M) is an array, the shapes replace ``model``.

    Examples
    --------
    >>> law = nf.Model(N=2).marginal(scale=2**0.5)  # Laplace's law: sf(x) = exp(-x) / 2
    >>> print(round(law.sf(1), 4), round(law.value_at_risk(0.99), 4))
    0.1839 3.912
    """

    loc: Any  # a float, or the array that was given
    scale: Any

    def __init__(self, model: Mixture, loc: float, scale: float) -> None:
        loc, scale = checks.number("loc", loc), checks.number("scale", scale)
        variable = compiled(model).amplitude(loc, scale)
        self._set(model=model, loc=loc, scale=scale, _variable=variable)

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "loc": self.loc, "scale": self.scale}

    def __repr__(self) -> str:
        return f"{self.model!r}.marginal(loc={self.loc!r}, scale={self.scale!r})"

    def tail(self) -> Tail:
        """The ``Tail``: the exponent and constant of ``sf(x) ~ constant * x**-exponent``."""
        heavy, light = sorted((self.model.df_epoch, self.model.df_ensemble))
        return Tail(heavy, self._statistic(statistics.tail_constant), heavy == light < np.inf)

    def cf(self, w: ArrayLike) -> Any:
        """The characteristic function ``E[exp(i w X)]``; real if ``loc`` is 0."""
        if is_wrapped(w):
            return elementwise(self.cf, w)
        return shifted_cf(self._evaluate(functions.cf, w), w, self.loc)

    def value_at_risk(self, level: ArrayLike) -> Any:
        """The loss ``-X`` that is exceeded with probability ``1 - level``.

        Parameters
        ----------
        level
            The confidence, such as 0.99. A percentage gets a warning, and so do levels that are
            all 0.2 or less.
        """
        warn_of_level(level)
        return -self.isf(level)

    def expected_shortfall(self, level: ArrayLike) -> Any:
        """The mean loss beyond ``value_at_risk(level)``; infinite if a df is at most 1."""
        warn_of_level(level)
        return self._evaluate(functions.shortfall, level)


def shifted_cf(centred: Any, w: Any, loc: Any) -> Any:
    """The characteristic function of X + loc from that of X."""
    if not np.ndim(loc) and loc == 0:
        return centred
    w = checks.real_array("w", w)
    with np.errstate(all="ignore"):
        phase = np.where(centred == 0, 0.0, np.multiply(w, loc, dtype=np.float64))
        return (centred * np.exp(1j * phase)).astype(np.result_type(centred, np.complex64))
