"""The log-likelihood with its gradient, for optimisers and samplers."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._arrays.checks import Doubles
from .._arrays.containers import aligned_arrays, like
from .._arrays.libraries import library_of
from .._arrays.streaming import as_sample, map_sum
from .._arrays.ufuncs import warn_of
from .._laws.broadcast import (
    MODEL_ARGUMENTS,
    Grouping,
    check_single,
    eigenvalues_of,
    invalid_to_nan,
)
from .._laws.labels import check_same_columns

_GRADIENT = ("N", "df_epoch", "df_ensemble", "loc", "scale")
_PLAIN = frozenset({float, int, np.float64, type(None)})


class LogLikelihood(NamedTuple):
    """Made by ``loglik``: the sum, and its derivative in each of N, df_epoch, df_ensemble, loc
    and scale, shaped like that argument."""

    value: float
    grad: dict[str, Any]


def loglik(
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
    weights: ArrayLike | None = None,
) -> LogLikelihood:
    """The sum of ``weights`` times the log density of x, with its gradient, in one pass.

    The parameters mean what they do in ``Model`` and ``Model.marginal``. Every argument but
    ``spectrum`` broadcasts. Where m or M is left at ``df - 2``, the derivative in that df includes
    it. The derivative in an infinite parameter is 0. Masked values, and those of weight 0, are
    left out.

    A value equal to ``loc`` adds 0 to the derivative in loc, also where the density has a kink
    (N <= 2). Where it has a pole (N <= 1), the sum is ``inf`` and the other derivatives are NaN.
    """
    eigenvalues = eigenvalues_of(spectrum)
    numbers: tuple[Any, ...] = N, df_epoch, df_ensemble, loc, scale, m, M
    if weights is None and _PLAIN.issuperset(map(type, numbers)) and None not in numbers[:5]:
        if type(x) is np.ndarray and x.dtype == np.float64 and x.flags.carray:
            value, *gradient = _core.loglik(x, *numbers, eigenvalues)
            return LogLikelihood(value, dict(zip(_GRADIENT, gradient, strict=True)))
        if library_of(x) == "dask" or type(x) in (np.ndarray, np.memmap):
            task = partial(_of_piece, numbers, eigenvalues)
            value, *gradient = map_sum(task, as_sample(x), skip_masked=True).tolist()
            return LogLikelihood(value, dict(zip(_GRADIENT, gradient, strict=True)))
    given = dict(zip((*_GRADIENT, "m", "M", "x", "weights"), (*numbers, x, weights), strict=True))
    optional = ("m", "M", "weights")
    present = {n: v for n, v in given.items() if v is not None or n not in optional}
    return _broadcast(present, eigenvalues)


def _of_piece(numbers: Any, eigenvalues: list[float], piece: NDArray[Any], row: int) -> Doubles:
    return np.array(_core.loglik(np.require(piece, float, ["C", "A"]), *numbers, eigenvalues))


def _broadcast(given: dict[str, Any], eigenvalues: list[float]) -> LogLikelihood:
    check_same_columns(*given.values())
    arrays, gaps = aligned_arrays(given)
    check_single(arrays, eigenvalues)
    refusal = invalid_to_nan(arrays, gaps)
    if "weights" in arrays and not (np.isfinite(arrays["weights"]) | gaps).all():
        raise ValueError("weights must be finite, but they hold NaN or infinity")
    grouping = Grouping(arrays, MODEL_ARGUMENTS)
    if gaps.any():
        arrays["weights"] = np.where(gaps, 0.0, arrays.get("weights", 1.0))
    rows: Any = [grouping.rows(arrays[n]) if n in arrays else None for n in (*_GRADIENT, "m", "M")]
    x = grouping.rows(arrays["x"], each=True)
    weights = grouping.rows(arrays["weights"], each=True) if "weights" in arrays else None
    sums, *of_terms, refused = _core.loglik_groups(grouping.groups, x, *rows, weights, eigenvalues)
    warn_of(refusal or refused)
    each = dict(zip(("loc", "scale"), of_terms, strict=True))
    gradient = {}
    with np.errstate(invalid="ignore"):
        for column, name in enumerate(_GRADIENT, 1):
            parts = each[name] if name in each and each[name].shape[1] else sums[:, column, None]
            gradient[name] = like(given, name, grouping.summed(parts, arrays[name].shape))
        return LogLikelihood(float(sums[:, 0].sum()), gradient)
