"""The laws of one variable whose shapes are arrays."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._arrays import checks
from .._arrays.checks import Seed, Size
from .._arrays.containers import elementwise
from .._arrays.labels import Axis, agree, axes_of, different_labels, series_axis, shared_order
from .._arrays.libraries import computed, is_wrapped, library_of, stacked
from .broadcast import Kernel
from .memory import eigenvalues_of
from .moments import Tail
from .placed import Placed, PlacedMarginal, quietly
from .univariate import Out, Radial


def _draw(seed: int, shape: Any, source: Any, values: tuple[Any, ...], out: None) -> Any:
    return _core.draw(seed, source, (np.empty(shape), *values[1:]))


def _heavier(df_epoch: Any, df_ensemble: Any, like: Any) -> Any:
    return np.broadcast_arrays(np.minimum(df_epoch, df_ensemble, dtype=float), like)[0].copy()


def _equal(df_epoch: Any, df_ensemble: Any, like: Any) -> Any:
    equal = np.equal(df_epoch, df_ensemble) & np.isfinite(df_epoch)
    return np.broadcast_arrays(equal, like)[0].copy()


def _along_series(given: dict[str, Any], series: Axis) -> dict[str, Any]:
    """The parameters of a batch, in a container that suits the input x, whose labels must agree."""
    x: Any = given.get("x")
    in_xarray = library_of(x) == "xarray"
    if in_xarray and series.dim not in x.dims:
        given = given | {"x": (x := stacked(x))}
    if not (axes := axes_of(x)):
        return given
    axis = axes[series_axis(axes, series)]
    named_apart = in_xarray and series.dim is not None and axis.dim != series.dim
    if named_apart and not shared_order(axis, series):
        axis = series  # x runs along other dimensions, and broadcasts against the columns
    elif not agree(axis, series, strict=library_of(given["N"]) is not None):
        raise different_labels("the input and the fitted columns")
    if in_xarray and library_of(given["N"]) == "xarray" and axis.dim == series.dim:
        return given
    plain = {name: np.asarray(v) for name, v in given.items() if name != "x" and np.ndim(v)}
    if not in_xarray:
        return given | plain
    import xarray

    coords = {series.dim: list(series.labels)} if axis is series and series.owner else None
    return given | {name: xarray.DataArray(v, coords, [axis.dim]) for name, v in plain.items()}


class Shaped(Placed):
    """It has its shapes as attributes, in place of a model."""

    m = M = None  # unless they were given
    _series: Axis | None

    def __init__(self, spectrum: Any, series: Axis | None = None, **parameters: Any) -> None:
        """The law of a batch has the axis of its columns as ``series``.

        NaN then stands for a column with no fit, and needs no warning.
        """
        self._set(_series=series)
        self._keep(eigenvalues_of(spectrum), **parameters)

    def _arguments(self) -> dict[str, Any]:
        return {"spectrum": self._source or None, "series": self._series, **self._given}

    def __repr__(self) -> str:
        spectrum = f", spectrum=<{len(self._source)} values>" if self._source else ""
        return f"{'radial' if 'dim' in self._given else 'marginal'}({self._listed()}{spectrum})"

    def _run(self, kernel: Kernel, given: dict[str, Any], out: Out = None) -> Any:
        if self._series is None:
            return super()._run(kernel, given, out)
        return super()._run(partial(quietly, kernel), _along_series(given, self._series), out)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Independent draws, by default one for each entry. ``size`` is the shape of the result."""
        seed = int(checks.random_source(random_state).random() * 2**53)
        given, shape = self._for_draws(size)
        given = {name: computed(v) for name, v in given.items()}  # chunks would share their seed
        return self._run(partial(_draw, seed, shape), given)


class ShapedRadial(Shaped, Radial):
    """A ``Radial`` with arrays of shapes or of dims."""


class ShapedMarginal(Shaped, PlacedMarginal):
    """A ``Marginal`` with arrays of shapes."""

    def tail(self) -> Tail:
        """The exponents and constants of ``sf(x) ~ constant * x**-exponent``."""
        constant = self._statistic(_core.statistics.tail_constant)
        values = self._given["df_epoch"], self._given["df_ensemble"], constant
        exponent, logarithmic = (
            elementwise(f, *values) if is_wrapped(*values) else f(*values)
            for f in (_heavier, _equal)
        )
        return Tail(exponent, constant, logarithmic)
