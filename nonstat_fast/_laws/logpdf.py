"""The log density with no model object, for parameters that differ from point to point."""

from __future__ import annotations

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays import checks
from .._arrays.containers import elementwise
from .._arrays.libraries import is_wrapped
from .._arrays.ufuncs import broadcast, evaluate, new_result, warn_of
from .broadcast import MODEL_ARGUMENTS, check_single, eigenvalues_of
from .labels import check_same_columns
from .mixture import Mixture, compiled
from .placed import evaluate_placed
from .univariate import Out

_NAMES = ("x", "N", "df_epoch", "df_ensemble", "loc", "scale", "m", "M")
# A table takes as long to build as about this many points take one by one.
_TABLE_FROM = 500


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
    """The log density of an amplitude. Every argument but ``spectrum`` broadcasts.

    The parameters mean what they do in ``Model`` and ``Model.marginal``. Points that share their
    shapes get a table if they are many; the others are evaluated directly. The two agree to 1e-12.
    An entry of an array outside its domain gives NaN there, and one warning.
    """
    values = dict(zip(_NAMES, (x, N, df_epoch, df_ensemble, loc, scale, m, M), strict=True))
    given = {name: v for name, v in values.items() if v is not None or name not in ("m", "M")}
    check_same_columns(*given.values())
    plain = partial(_plain, tuple(eigenvalues_of(spectrum)), list(given))
    if out is None and is_wrapped(*given.values()):
        return elementwise(plain, *given.values(), fill=3.0)  # valid as any of the arguments
    return plain(*given.values(), out=out)


@lru_cache(maxsize=4)
def _model(eigenvalues: tuple[float, ...], **shapes: Any) -> Mixture:
    return Mixture(**shapes, spectrum=eigenvalues or None)


def _plain(eigenvalues: tuple[float, ...], names: list[str], *values: Any, out: Any = None) -> Any:
    given = {name: checks.real_array(name, v) for name, v in zip(names, values, strict=True)}
    arrays, result = new_result(given, out)
    check_single(arrays, list(eigenvalues))
    groups = np.broadcast_shapes(
        *(arrays[name].shape for name in MODEL_ARGUMENTS if name in arrays)
    )
    if eigenvalues or result.size >= _TABLE_FROM * math.prod(groups):
        refusal = _by_tables(arrays, eigenvalues, groups, result)
    else:
        refusal = broadcast(_core.direct_logpdf, {n: arrays.get(n) for n in _NAMES}, result)[1]
    warn_of(refusal)
    return result[()] if out is None and not result.ndim else result


def _by_tables(
    arrays: dict[str, NDArray[Any]],
    eigenvalues: tuple[float, ...],
    groups: tuple[int, ...],
    out: NDArray[Any],
) -> str:
    """A model for each entry of the shapes, which broadcast to ``groups``."""
    if math.prod(groups) > 1:  # a group must not overwrite what a later one reads
        arrays = {n: a.copy() if np.may_share_memory(a, out) else a for n, a in arrays.items()}
    refusal = ""
    for entry in np.ndindex(groups):
        own = {name: _part(array, entry, groups) for name, array in arrays.items()}
        x, loc, scale, target = (
            own.pop("x"),
            own.pop("loc"),
            own.pop("scale"),
            _part(out, entry, groups),
        )
        try:
            model = _model(eigenvalues, **{name: float(a.item()) for name, a in own.items()})
        except ValueError as error:
            target[...], refusal = np.nan, refusal or str(error)
            continue
        if loc.ndim or scale.ndim or x.shape != target.shape or x.dtype != target.dtype:
            x = np.broadcast_to(
                x.astype(target.dtype, copy=False) if x.size == 1 else x, target.shape
            )
            cause = evaluate_placed(model, _core.functions.logpdf, x, loc, scale, target)[1]
            refusal = refusal or cause
        else:
            evaluate(
                compiled(model).amplitude(float(loc), float(scale)),
                _core.functions.logpdf,
                x,
                target,
            )
    return refusal


def _part(array: NDArray[Any], entry: tuple[int, ...], groups: tuple[int, ...]) -> NDArray[Any]:
    """A view of what goes with one entry of the shapes."""
    axes = zip(entry[::-1], groups[::-1], array.shape[::-1], strict=False)
    cuts = [
        slice(i, i + 1) if count > 1 and length > 1 else slice(None) for i, count, length in axes
    ]
    return array[(..., *cuts[::-1])]
