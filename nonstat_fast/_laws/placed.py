"""The law of an amplitude whose loc and scale are arrays."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._arrays import checks
from .._arrays.checks import Seed, Size
from .._arrays.containers import check_broadcast, elementwise
from .._arrays.libraries import is_dask_frame, is_wrapped, library_of
from .._arrays.ufuncs import broadcast, warn_of
from .._core import functions
from .labels import check_same_columns, column_labels
from .mixture import Mixture, compiled
from .univariate import Marginal, Out, one_tail, shifted_cf


def _standard(model: Mixture) -> _core.Variable:
    return compiled(model).amplitude(0, 1)


def _wrapped(plain: Callable[..., Any], *values: Any) -> Any:
    """``plain(*values)``, with the containers' labels, masks and laziness."""
    check_same_columns(*values)
    return elementwise(partial(_wrapped, plain), *values) if is_wrapped(*values) else plain(*values)


def evaluate_placed(
    model: Mixture, function: int, x: Any, loc: Any, scale: Any, out: Any = None
) -> tuple[Any, str]:
    """A function of the law at plain arrays, and the cause of any NaN that a parameter gave."""
    kernel = partial(_core.evaluate_placed, _standard(model), function)
    return broadcast(kernel, {"x": x, "loc": loc, "scale": scale}, out)


def _kept(name: str, value: Any, check: Callable[[str, Any], float]) -> Any:
    """One checked number, or a private copy of an array in its own container."""
    if not np.ndim(value):
        return check(name, value)
    if is_dask_frame(value):
        return value.copy()
    if library_of(value) in ("dask", "xarray"):
        checks.real_array(name, np.empty(0, value.dtype))
        return value.copy()
    array = checks.real_array(name, value)
    if library_of(value):
        return value.copy()
    return np.array(array) if column_labels(value) is None else deepcopy(value)


class PlacedMarginal(Marginal):
    """A ``Marginal`` in whose methods ``loc`` and ``scale`` broadcast with the argument."""

    def __init__(self, model: Mixture, loc: Any, scale: Any) -> None:
        loc, scale = _kept("loc", loc, checks.finite), _kept("scale", scale, checks.positive)
        if "xarray" not in (library_of(loc), library_of(scale)):
            check_broadcast({"loc": np.shape(loc), "scale": np.shape(scale)})
        self._set(model=model, loc=loc, scale=scale)

    def _key(self) -> tuple[Any, ...]:
        arrays = (
            checks.real_array("", value).astype(float) + 0.0 for value in (self.loc, self.scale)
        )
        return self.model, *((array.shape, array.tobytes()) for array in arrays)

    def __repr__(self) -> str:
        loc, scale = (
            f"<array of shape {np.shape(v)}>" if np.ndim(v) else repr(v)
            for v in (self.loc, self.scale)
        )
        return f"{self.model!r}.marginal(loc={loc}, scale={scale})"

    def _apply(self, plain: Callable[..., Any], x: Any) -> Any:
        return _wrapped(plain, x, self.loc, self.scale)

    def _plain(self, function: int, x: Any, loc: Any, scale: Any, out: Out = None) -> Any:
        result, refusal = evaluate_placed(self.model, function, x, loc, scale, out)
        warn_of(refusal)
        return result

    def _evaluate(self, function: int, x: Any, out: Out = None) -> Any:
        if out is not None:
            check_same_columns(x, self.loc, self.scale)
            return self._plain(function, x, self.loc, self.scale, out)
        return self._apply(partial(self._plain, function), x)

    def _statistic(self, which: int, order: int = 0) -> Any:
        def plain(loc: Any, scale: Any) -> Any:
            kernel = partial(_core.placed_statistic, _standard(self.model), which, order)
            result, refusal = broadcast(kernel, {"loc": loc, "scale": scale})
            warn_of(refusal)
            return result

        return _wrapped(plain, self.loc, self.scale)

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        tail = one_tail(confidence)
        low = self.ppf(tail)
        quiet = partial(evaluate_placed, self.model, functions.isf)  # the first end has warned
        return low, self._apply(lambda *values: quiet(*values)[0], tail)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Independent draws, by default one for each entry. ``size`` is the shape of the result."""
        own = np.broadcast_shapes(np.shape(self.loc), np.shape(self.scale))
        shape = own if size is None else checks.sample_shape(size)
        check_broadcast({"size": shape, "loc or scale": own})
        if np.broadcast_shapes(shape, own) != shape:
            raise ValueError(f"size {shape} must include the shape {own} of loc and scale")
        draws = checks.positive_uniforms(checks.random_source(random_state), shape)
        labelled = shape != own and "xarray" in (library_of(self.loc), library_of(self.scale))
        return self.ppf(draws, out=draws if labelled else None)  # xarray has no name for new axes

    def cf(self, w: Any) -> Any:
        """The characteristic function ``E[exp(i w X)]``; real if ``loc`` is the one number 0."""

        def plain(w: Any, loc: Any, scale: Any) -> Any:
            return shifted_cf(self._plain(functions.cf, w, loc, scale), w, loc)

        return self._apply(plain, w)
