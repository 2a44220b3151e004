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
from .._laws.broadcast import NAMES, named
from .._laws.labels import check_same_columns
from .._laws.memory import eigenvalues_of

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
    values = x, N, df_epoch, df_ensemble, loc, scale, m, M, weights
    if (answer := _core.loglik(eigenvalues, values)) is None:
        return _of_containers(named(values), eigenvalues)
    (value, *gradient), refusal = answer
    warn_of(refusal)
    return LogLikelihood(value, dict(zip(_GRADIENT, gradient, strict=True)))


def _of_piece(numbers: Any, eigenvalues: Any, piece: NDArray[Any], row: int) -> Doubles:
    return np.array(_core.loglik(eigenvalues, (piece, *numbers))[0])


def _of_containers(given: dict[str, Any], eigenvalues: tuple[float, ...]) -> LogLikelihood:
    x, *numbers = map(given.get, NAMES)
    if library_of(x) == "dask" and all(type(v) in _PLAIN for v in numbers):
        task = partial(_of_piece, numbers, eigenvalues)
        value, *gradient = map_sum(task, as_sample(x), skip_masked=True).tolist()
        return LogLikelihood(value, dict(zip(_GRADIENT, gradient, strict=True)))
    check_same_columns(*given.values())
    given["x"] = given.pop("x")  # so that the parameters come first in a message
    arrays, gaps = aligned_arrays(given)
    if gaps.any():
        arrays["weights"] = np.where(gaps, 0.0, arrays.get("weights", 1.0))
    (value, *gradient), refusal = _core.loglik(eigenvalues, tuple(map(arrays.get, NAMES)))
    warn_of(refusal)
    pairs = zip(_GRADIENT, gradient, strict=True)
    return LogLikelihood(value, {name: like(given, name, np.asarray(own)) for name, own in pairs})
