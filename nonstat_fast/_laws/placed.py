"""The laws of one variable whose parameters are arrays."""

from __future__ import annotations

from collections.abc import Iterable
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._arrays import checks
from .._arrays.checks import Seed, Size
from .._arrays.containers import check_broadcast
from .._arrays.labels import column_labels
from .._arrays.libraries import is_dask_frame, library_of
from .._core import functions, statistics
from .broadcast import NAMES, Kernel, broadcast
from .mixture import Mixture
from .univariate import Marginal, Out, Radial, Univariate, one_tail, shifted_cf

_NO_ENTRIES = np.empty(0)


def is_single(value: Any) -> bool:
    return type(value) in (float, int) or not np.ndim(value)


def common_shape(values: Iterable[Any]) -> tuple[int, ...]:
    """Of arguments that broadcast."""
    shapes = {np.shape(v) for v in values if v is not None and type(v) is not float} - {()}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def draws_shape(size: Size, own: tuple[int, ...]) -> tuple[int, ...]:
    """That of the draws from a law whose parameters have the shape ``own``."""
    if size is None:
        return own
    if (shape := checks.sample_shape(size)) == own:
        return shape
    check_broadcast({"size": shape, "the parameters": own})
    if np.broadcast_shapes(shape, own) != shape:
        raise ValueError(f"size {shape} must include the shape {own} of the parameters")
    return shape


def quietly(kernel: Kernel, *arguments: Any) -> Any:
    """The kernel, without the cause of any NaN."""
    return (answer := kernel(*arguments)) and (answer[0], "")


def _characteristic(source: Any, values: tuple[Any, ...], out: None) -> Any:
    answer = _core.evaluate(functions.cf, source, values, out)
    return answer and (shifted_cf(answer[0], values[0], values[NAMES.index("loc")]), answer[1])


def _kept(name: str, value: Any) -> Any:
    """One number, or a private copy of an array in its own container."""
    if is_single(value):
        return checks.number(name, value)
    if is_dask_frame(value):
        return value.copy()
    if library_of(value) in ("dask", "xarray"):
        checks.real_array(name, np.empty(0, value.dtype))
        return value.copy()
    array = checks.real_array(name, value)
    if library_of(value):
        return value.copy()
    return np.array(array) if column_labels(value) is None else deepcopy(value)


class Placed(Univariate):
    """A law in whose methods some parameters broadcast with the argument."""

    _given: dict[str, Any]  # the parameters that broadcast
    _source: Any  # the law at loc 0 and scale 1, or the eigenvalues that go with arrays of shapes

    def _keep(self, source: Any, **parameters: Any) -> None:
        given = {name: _kept(name, value) for name, value in parameters.items()}
        if "xarray" not in map(library_of, given.values()):
            check_broadcast({name: getattr(v, "shape", ()) for name, v in given.items()})
        # A call on no entries refuses the single numbers that are outside their domain.
        numbers = {name: v if type(v) is float else _NO_ENTRIES for name, v in given.items()}
        self._set(_given=given, _source=source, **given)
        self._run(partial(_core.statistic, statistics.moment, 0), numbers)

    def _key(self) -> tuple[Any, ...]:
        arrays = {n: checks.real_array(n, v).astype(float) + 0.0 for n, v in self._given.items()}
        return self._source, *((name, a.shape, a.tobytes()) for name, a in arrays.items())

    def _listed(self) -> str:
        return ", ".join(
            f"{name}=<array of shape {np.shape(v)}>" if np.ndim(v) else f"{name}={v!r}"
            for name, v in self._given.items()
        )

    def _call(self, kernel: Kernel, x: Any, out: Out = None) -> Any:
        return self._run(kernel, {"x": x, **self._given}, out)

    def _run(self, kernel: Kernel, given: dict[str, Any], out: Out = None) -> Any:
        return broadcast(kernel, self._source, given | {"loc": given.get("loc", 0.0)}, out)

    def _evaluate(self, function: int, x: Any, out: Out = None) -> Any:
        return self._call(partial(_core.evaluate, function), x, out)

    def _statistic(self, which: int, order: int = 0) -> Any:
        return self._run(partial(_core.statistic, which, order), self._given)

    def interval(self, confidence: Any) -> tuple[Any, Any]:
        tail = one_tail(confidence)
        isf = partial(quietly, partial(_core.evaluate, functions.isf))  # the first end has warned
        return self.ppf(tail), self._call(isf, tail)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Independent draws, by default one for each entry. ``size`` is the shape of the result."""
        given, shape = self._for_draws(size)
        draws = checks.positive_uniforms(checks.random_source(random_state), shape)
        return self._run(partial(_core.evaluate, functions.ppf), {"x": draws} | given)

    def _for_draws(self, size: Size) -> tuple[dict[str, Any], tuple[int, ...]]:
        """The parameters, such that they broadcast as plain arrays, and the shape of the draws."""
        given = self._given
        if not (labelled := [name for name, v in given.items() if library_of(v) == "xarray"]):
            return given, draws_shape(size, common_shape(given.values()))
        import xarray

        whole = xarray.broadcast(*xarray.align(*map(given.__getitem__, labelled), join="exact"))
        given = given | dict(zip(labelled, whole, strict=True))
        if (shape := draws_shape(size, common_shape(given.values()))) != whole[0].shape:
            given |= {name: given[name].data for name in labelled}  # new axes have no names
        return given, shape


class PlacedRadial(Placed, Radial):
    """A ``Radial`` with an array of scales."""

    def __init__(self, model: Mixture, dim: float, scale: Any) -> None:
        self._keep(standard := Radial(model, dim), scale=scale)
        self._set(model=model, dim=standard.dim)

    def __repr__(self) -> str:
        return f"{self.model!r}.radial({self.dim}, {self._listed()})"


class PlacedMarginal(Placed, Marginal):
    """A ``Marginal`` with arrays for ``loc`` and ``scale``."""

    def __init__(self, model: Mixture, loc: Any, scale: Any) -> None:
        self._keep(Marginal(model, 0.0, 1.0), loc=loc, scale=scale)
        self._set(model=model)

    def __repr__(self) -> str:
        return f"{self.model!r}.marginal({self._listed()})"

    def cf(self, w: Any) -> Any:
        """The characteristic function ``E[exp(i w X)]``; real if ``loc`` is the one number 0."""
        return self._call(_characteristic, w)
