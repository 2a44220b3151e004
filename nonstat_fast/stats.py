"""The four families as ``scipy.stats`` distributions.

These are adapters for SciPy's tools; ``Model.marginal`` is quicker. The shapes are N and the df,
and may be infinite. A df above 2 has the paper's fixing, which makes ``scale`` the standard
deviation; any other has Student's m = df.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.stats import CensoredData, FitError, rv_continuous

from . import _core
from ._arrays import checks
from ._fitting.moments import match_moments
from ._fitting.options import conventional_model, shape_names
from ._fitting.pooled import checked_problem, fit_values
from ._laws.logpdf import logpdf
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
def _law(family: str, shapes: tuple[float, ...]) -> Marginal:
    named: dict[str, Any] = dict(zip(shape_names(family), shapes, strict=True))
    return conventional_model(**named).marginal()


def _groups(shapes: list[Any]) -> Iterator[tuple[tuple[float, ...], Any]]:
    """Each distinct set of shapes, and its places in the flattened arrays."""
    rows = np.column_stack([shape.ravel() for shape in shapes])
    distinct, which, counts = np.unique(rows, return_inverse=True, return_counts=True, axis=0)
    places = np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    return zip(map(tuple, distinct.tolist()), places, strict=False)


def _unrepeated(shape: Any) -> Any:
    """SciPy passes one value as a full-length array."""
    if shape.size and shape.min() == shape.max():
        return shape.flat[0]
    return shape


def _method(name: str) -> Callable[..., Any]:
    def method(self: _Family, x: Any, *shapes: Any, **named: Any) -> Any:
        return self._apply(lambda law, at: getattr(law, name)(at), x, shapes, named)

    return method


class _Family(rv_continuous):  # type: ignore[misc]
    """An amplitude under one of Guhr and Schell's four families; see ``nonstat_fast.Model``."""

    @property
    def _family(self) -> str:
        return str(self.name).upper()

    def _shape_info(self) -> list[_Shape]:
        return [_Shape(name) for name in shape_names(self._family)]

    def _ordered(self, shapes: tuple[Any, ...], named: dict[str, Any]) -> list[Any]:
        rest = shape_names(self._family)[len(shapes) :]
        return [np.asarray(shape, float) for shape in (*shapes, *(named[name] for name in rest))]

    def _apply(
        self,
        call: Callable[[Marginal, Any], Any],
        x: Any,
        shapes: tuple[Any, ...],
        named: dict[str, Any],
    ) -> Any:
        given = self._ordered(shapes, named)
        x, *spread = np.broadcast_arrays(np.asarray(x, float), *given)
        if not x.size:
            return np.empty(x.shape)
        if not any(np.ndim(_unrepeated(shape)) for shape in given):
            return call(_law(self._family, tuple(float(shape.flat[0]) for shape in given)), x)
        result, flat = np.full(x.size, np.nan), x.ravel()
        for values, places in _groups(spread):
            if not any(map(math.isnan, values)):
                result[places] = call(_law(self._family, values), flat[places])
        return result.reshape(x.shape)

    def _argcheck(self, *shapes: Any, **named: Any) -> Any:
        given = np.broadcast_arrays(*self._ordered(shapes, named))
        return np.min(given, axis=0) >= _core.MIN_SHAPE

    def _logpdf(self, x: Any, *shapes: Any, **named: Any) -> Any:
        given = dict(
            zip(
                shape_names(self._family),
                map(_unrepeated, self._ordered(shapes, named)),
                strict=True,
            )
        )
        for df, numerator in (("df_epoch", "m"), ("df_ensemble", "M")):
            if df in given and (given[df] <= 2).any():
                given[numerator] = np.where(given[df] > 2, given[df] - 2, given[df])
        whole = np.broadcast_shapes(np.shape(x), *map(np.shape, (*shapes, *named.values())))
        arguments: dict[str, Any] = given
        return logpdf(np.broadcast_to(np.asarray(x, float), whole), **arguments)

    def _pdf(self, x: Any, *shapes: Any, **named: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(self._logpdf(x, *shapes, **named))

    _cdf, _sf = map(_method, ("cdf", "sf"))
    _logcdf, _logsf, _ppf, _isf = map(_method, ("logcdf", "logsf", "ppf", "isf"))

    def _munp(self, n: Any, *shapes: Any, **named: Any) -> Any:
        def moments(law: Marginal, orders: Any) -> Any:
            return np.reshape([law.moment(order) for order in orders.flat], orders.shape)

        return self._apply(moments, n, shapes, named)

    def _stats(self, *shapes: Any, **named: Any) -> tuple[Any, ...]:
        mean, third, fourth = (self._munp(n, *shapes, **named) for n in (1, 3, 4))
        variance = self._apply(lambda law, at: np.full(at.shape, law.var()), 0, shapes, named)
        with np.errstate(invalid="ignore"):
            return mean, variance, third, fourth / variance**2 - 3

    def fit(self, data: Any, *guesses: Any, **options: Any) -> tuple[float, ...]:
        """The shapes, loc and scale, from ``nonstat_fast.fit``, which needs no guesses.

        Fix parameters as in SciPy: ``f0``, ``fN`` or ``fix_N``, ``floc``, ``fscale``. A free loc is
        the default centre of ``nonstat_fast.fit``, since a pole can make its likelihood unbounded.
        ``method="MM"`` matches the mean and the lowest even moments. Censored data, and maximum
        likelihood with ``optimizer=``, go to SciPy's own search.
        """
        method = str(options.get("method", "mle")).lower()
        own = method == "mm" or (method == "mle" and "optimizer" not in options)
        if not own or isinstance(data, CensoredData):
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
        problem = replace(checked_problem(self._family, scale, fixed, None, None), any_tail=True)
        if method == "mm":
            sample = checks.finite_array("data", data).ravel()
            if sample.size < 2:
                raise ValueError(f"a fit needs at least 2 values, not {sample.size}")
            centre = float(sample.mean()) if loc is None else checks.finite("loc", loc)
            found = match_moments(problem, sample - centre)
            return (*(found[name] for name in names), centre, found["scale"])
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
