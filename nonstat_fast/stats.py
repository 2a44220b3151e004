"""The four families as ``scipy.stats`` distributions: ``gg``, ``ga``, ``ag`` and ``aa``.

These are adapters for SciPy's tools; ``Model.marginal`` is quicker. The four differ only in which
df they take.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy.stats import CensoredData, FitError, rv_continuous

from . import _core
from ._arrays import checks
from ._arrays.checks import Doubles
from ._fitting.histogram import fit_cells
from ._fitting.moments import match_moments
from ._fitting.options import conventional_model, conventional_numerators, shape_names
from ._fitting.pooled import checked_problem, fit_values
from ._laws.free import marginal
from ._laws.univariate import Marginal

__all__ = ["aa", "ag", "ga", "gg"]


@dataclass(frozen=True)
class _Shape:
    """What SciPy asks of a shape parameter."""

    name: str
    integrality: bool = False
    endpoints: tuple[float, float] = (_core.MIN_SHAPE, math.inf)
    inclusive: tuple[bool, bool] = (True, True)

    @property
    def domain(self) -> list[float]:
        return list(self.endpoints)


@lru_cache(maxsize=16)
def _single_law(**shapes: Any) -> Marginal:
    return conventional_model(**shapes).marginal()


def _method(name: str) -> Callable[..., Any]:
    def method(self: _Family, x: Any, *shapes: Any, **named: Any) -> Any:
        law, shape = self._law(shapes, named)
        return getattr(law, name)(np.broadcast_arrays(np.asarray(x, float), _of(shape))[0])

    return method


def _of(shape: tuple[int, ...]) -> Any:
    """An array that has this shape, and takes no RAM."""
    return np.broadcast_to(0.0, shape)


def _cells_of(data: Any) -> tuple[Doubles, Doubles, Doubles]:
    """The exact values, the cells' ends and their counts. SciPy has no public way to read them."""
    exact, left, right, between = (
        np.asarray(getattr(data, name), float)
        for name in ("_uncensored", "_left", "_right", "_interval")
    )
    lows = np.concatenate([np.full(left.size, -math.inf), right, between[:, 0]])
    highs = np.concatenate([left, np.full(right.size, math.inf), between[:, 1]])
    return np.ascontiguousarray(exact), np.column_stack([lows, highs]).ravel(), np.ones(lows.size)


class _Family(rv_continuous):  # type: ignore[misc]
    """The law of one amplitude, as a ``scipy.stats.rv_continuous``.

    Parameters
    ----------
    %(shapes)s
        As for ``Model``: N, then each df that the family has. Any may be infinite.
    loc, scale
        The centre, and the standard deviation. A df of 2 or less has none: its m or M is then
        the df itself, as in Student's t.

    Examples
    --------
    >>> print(round(nf.stats.gg(N=2, scale=2**0.5).sf(1), 4))  # Laplace's law: exp(-1) / 2
    0.1839
    >>> print(round(nf.stats.ga(N=np.inf, df_ensemble=1).cdf(1), 9))  # Cauchy's law
    0.75
    """

    @property
    def _family(self) -> str:
        return str(self.name).upper()

    def _shape_info(self) -> list[_Shape]:
        return [_Shape(name) for name in shape_names(self._family)]

    def _ordered(self, shapes: tuple[Any, ...], named: dict[str, Any]) -> list[Any]:
        rest = shape_names(self._family)[len(shapes) :]
        return [np.asarray(shape, float) for shape in (*shapes, *(named[name] for name in rest))]

    def _law(self, shapes: tuple[Any, ...], named: dict[str, Any]) -> tuple[Marginal, Any]:
        """The law, and the shape of its parameters. SciPy passes one value as a whole array."""
        given: Any = dict(zip(shape_names(self._family), self._ordered(shapes, named), strict=True))
        shape = np.broadcast(*given.values()).shape
        if all(own.size and own.min() == own.max() for own in given.values()):
            return _single_law(**{name: own.item(0) for name, own in given.items()}), shape
        return marginal(**(given | conventional_numerators(given))), shape

    def _argcheck(self, *shapes: Any, **named: Any) -> Any:
        valid = (
            (own >= _core.MIN_SHAPE) & ((own <= _core.MAX_SHAPE) | (own == math.inf))
            for own in self._ordered(shapes, named)
        )
        return reduce(np.logical_and, valid)

    _logpdf, _pdf, _cdf, _sf = map(_method, ("logpdf", "pdf", "cdf", "sf"))
    _logcdf, _logsf, _ppf, _isf = map(_method, ("logcdf", "logsf", "ppf", "isf"))

    def _rvs(self, *shapes: Any, size: Any = None, random_state: Any = None, **named: Any) -> Any:
        return self._law(shapes, named)[0].rvs(size, random_state)

    def _entropy(self, *shapes: Any, **named: Any) -> Any:
        """SciPy asks for it at invalid shapes too."""
        ordered = self._ordered(shapes, named)
        return super()._entropy(*ordered) if self._argcheck(*ordered) else math.nan

    def _munp(self, n: Any, *shapes: Any, **named: Any) -> Any:
        law, shape = self._law(shapes, named)
        orders = np.broadcast_arrays(n, _of(shape))[0]
        moments = np.empty(orders.shape)
        for order in np.unique(n).tolist():
            np.copyto(moments, law.moment(order), where=orders == order)
        return moments

    def _stats(self, *shapes: Any, moments: str = "mvsk", **named: Any) -> tuple[Any, ...]:
        law, shape = self._law(shapes, named)
        variance = np.full(shape, law.var())
        third = np.full(shape, law.moment(3)) if "s" in moments else None
        with np.errstate(invalid="ignore"):
            kurtosis = law.moment(4) / variance**2 - 3 if "k" in moments else None
        return np.full(shape, law.mean()) if moments != "v" else None, variance, third, kurtosis

    def fit(self, data: Any, *guesses: Any, **options: Any) -> tuple[float, ...]:
        """Fit by ``nonstat_fast.fit``, and return the shapes, loc and scale.

        Parameters
        ----------
        data, *guesses
            The values. Guesses serve only SciPy's own search, which is used for maximum
            likelihood with ``optimizer=``. With ``CensoredData`` a free loc is fitted too.
        **options
            ``f0``, ``fN`` or ``fix_N``, ``floc`` and ``fscale`` fix parameters as in SciPy. With
            ``fscale`` a df may still lie on either side of 2. A free loc is the default centre of
            ``nonstat_fast.fit``, since a pole can make its likelihood unbounded. ``method="MM"``
            matches the mean and the lowest even moments; odd ones say nothing of the shape.
        """
        method = str(options.get("method", "mle")).lower()
        own = method == "mm" or (method == "mle" and "optimizer" not in options)
        censored = isinstance(data, CensoredData)
        if not own or (censored and method == "mm"):
            return tuple(super().fit(data, *guesses, **options))
        names, fixed = shape_names(self._family), {}
        for i, name in enumerate(names):
            values = [options.pop(key, None) for key in (f"f{i}", f"f{name}", f"fix_{name}")]
            for value in (value for value in values if value is not None):
                if name in fixed:
                    raise ValueError(
                        f"{name} is fixed twice; give one of f{i}, f{name}, fix_{name}"
                    )
                fixed[name] = value
        loc, scale = options.pop("floc", None), options.pop("fscale", None)
        if unknown := set(options) - {"loc", "scale", "method", "optimizer"}:
            raise TypeError(f"unknown arguments {sorted(unknown)}; the shapes are {self.shapes}")
        problem = replace(checked_problem(self._family, None, scale, fixed), any_tail=True)
        if method == "mm":
            sample = checks.finite_array("data", data).ravel()
            if sample.size < 2:
                raise ValueError(f"a fit needs at least 2 values, not {sample.size}")
            centre = float(sample.mean()) if loc is None else checks.finite("loc", loc)
            found = match_moments(problem, sample - centre)
            return (*(found[name] for name in names), centre, found["scale"])
        if censored:
            result = fit_cells(problem, *_cells_of(data), (-math.inf, math.inf), loc)
        else:
            result = fit_values(problem, checks.real_array("data", data).ravel(), loc)
        if not result.converged:
            raise FitError(" ".join(result.notes))
        return (*(getattr(result.model, name) for name in names), result.loc, result.scale)

    def _fitstart(self, data: Any, args: Any = None) -> tuple[float, ...]:
        shapes = args or (5.0, 10.0, 8.0)[: self.numargs]
        return tuple(super()._fitstart(data, shapes))


gg, ga, ag, aa = (
    _Family(name=family.lower(), shapes=", ".join(shape_names(family)))
    for family in ("GG", "GA", "AG", "AA")
)
