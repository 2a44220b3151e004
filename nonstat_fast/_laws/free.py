"""Laws with no model object, whose shapes may differ from point to point."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Seed, Size
from .._arrays.containers import elementwise
from .._arrays.libraries import computed, is_wrapped
from .._arrays.ufuncs import warn_of
from .broadcast import Kernel, broadcast, named
from .memory import eigenvalues_of
from .model import Model
from .moments import Tail
from .placed import PlacedMarginal, is_single, quietly
from .univariate import Marginal, Out

_LOGPDF = partial(_core.evaluate, _core.functions.logpdf)


def logpdf(
    x: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    *,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
    out: Out = None,
) -> Any:
    """The log density of an amplitude: ``marginal(N, ...).logpdf(x)``, with no copy of an array."""
    eigenvalues, values = eigenvalues_of(spectrum), (x, N, df_epoch, df_ensemble, loc, scale, m, M)
    if (answer := _LOGPDF(eigenvalues, values, out)) is None:
        return broadcast(_LOGPDF, eigenvalues, named(values), out)
    warn_of(answer[1])
    return answer[0]


def marginal(
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    *,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
) -> Marginal:
    """The law of one amplitude, whose parameters may be arrays.

    The parameters mean what they do in ``Model`` and ``Model.marginal``. All but ``spectrum``
    broadcast, with each other and with the argument of a method. An entry of an array outside its
    domain gives NaN there, and one warning for each call.
    """
    shapes: Any = {"N": N, "df_epoch": df_epoch, "df_ensemble": df_ensemble}
    shapes |= {name: value for name, value in (("m", m), ("M", M)) if value is not None}
    if all(map(is_single, shapes.values())):
        return Model(**shapes, spectrum=spectrum).marginal(loc, scale)
    return FreeMarginal(spectrum, **shapes, loc=loc, scale=scale)


def _draw(seed: int, shape: Any, source: Any, values: tuple[Any, ...], out: None) -> Any:
    return _core.draw(seed, source, (np.empty(shape), *values[1:]))


def _heavier(df_epoch: Any, df_ensemble: Any, like: Any) -> Any:
    return np.broadcast_arrays(np.minimum(df_epoch, df_ensemble, dtype=float), like)[0].copy()


def _equal(df_epoch: Any, df_ensemble: Any, like: Any) -> Any:
    equal = np.equal(df_epoch, df_ensemble) & np.isfinite(df_epoch)
    return np.broadcast_arrays(equal, like)[0].copy()


class FreeMarginal(PlacedMarginal):
    """A ``Marginal`` with arrays of shapes. It has those as attributes, in place of a model."""

    m = M = None  # unless they were given

    def __init__(self, spectrum: Any, **parameters: Any) -> None:
        self._keep(eigenvalues_of(spectrum), **parameters)

    def _arguments(self) -> dict[str, Any]:
        return {"spectrum": self._source or None, **self._given}

    def __repr__(self) -> str:
        spectrum = f", spectrum=<{len(self._source)} values>" if self._source else ""
        return f"marginal({self._listed()}{spectrum})"

    def rvs(self, size: Size = None, random_state: Seed = None) -> Any:
        """Independent draws, by default one for each entry. ``size`` is the shape of the result."""
        seed = int(checks.random_source(random_state).random() * 2**53)
        given, shape = self._for_draws(size)
        given = {name: computed(v) for name, v in given.items()}  # chunks would share their seed
        return self._run(partial(_draw, seed, shape), given)

    def tail(self) -> Tail:
        """The exponents and constants of ``sf(x) ~ constant * x**-exponent``."""
        constant = self._statistic(_core.statistics.tail_constant)
        values = self._given["df_epoch"], self._given["df_ensemble"], constant
        exponent, logarithmic = (
            elementwise(f, *values) if is_wrapped(*values) else f(*values)
            for f in (_heavier, _equal)
        )
        return Tail(exponent, constant, logarithmic)


class GappedMarginal(FreeMarginal):
    """One whose maker has put NaN where an entry has no law, which therefore needs no warning."""

    def _run(self, kernel: Kernel, given: dict[str, Any], out: Out = None) -> Any:
        return super()._run(partial(quietly, kernel), given, out)
