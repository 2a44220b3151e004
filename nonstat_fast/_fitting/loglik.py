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
from .options import check_no_centre

_GRADIENT = ("N", "df_epoch", "df_ensemble", "loc", "scale")
_PLAIN = frozenset({float, int, np.float64, type(None)})


class LogLikelihood(NamedTuple):
    """Made by ``loglik``: the sum, and its derivative in each of N, df_epoch, df_ensemble, loc
    and scale, shaped like that argument. Intensities have none in loc."""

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
    dim: ArrayLike | None = None,
) -> LogLikelihood:
    """The sum of ``weights`` times the log density of x, with its gradient, in one pass.

    The parameters mean what they do in ``Model`` and ``Model.marginal``. Every argument but
    ``spectrum`` broadcasts. Where m or M is left at ``df - 2``, the derivative in that df includes
    it. The derivative in an infinite parameter is 0. Masked values, and those of weight 0, are
    left out.

    A value equal to ``loc`` adds 0 to the derivative in loc, also where the density has a kink
    (N <= 2). Where it has a pole (N <= 1), the sum is ``inf`` and the other derivatives are NaN.

    With ``dim`` the values are intensities, with the law of ``radial``. There is then no ``loc``,
    and a zero is not censored: it adds the log density at 0.
    """
    if dim is not None:
        check_no_centre(np.ndim(loc) > 0 or loc != 0)
    eigenvalues = eigenvalues_of(spectrum)
    values = x, N, df_epoch, df_ensemble, loc, scale, m, M, weights, dim
    if (answer := _core.loglik(eigenvalues, values)) is None:
        return _of_containers(named(values), eigenvalues)
    warn_of(answer[1])
    return _result(answer[0], dim)


def _result(sums: Any, dim: Any) -> LogLikelihood:
    gradient = dict(zip(_GRADIENT, sums[1:], strict=True))
    if dim is not None:
        del gradient["loc"]
    return LogLikelihood(sums[0], gradient)


def _of_piece(numbers: Any, eigenvalues: Any, piece: NDArray[Any], row: int) -> Doubles:
    return np.array(_core.loglik(eigenvalues, (piece, *numbers))[0])


def _of_containers(given: dict[str, Any], eigenvalues: tuple[float, ...]) -> LogLikelihood:
    x, *numbers = map(given.get, NAMES)
    if library_of(x) == "dask" and all(type(v) in _PLAIN for v in numbers):
        task = partial(_of_piece, numbers, eigenvalues)
        return _result(map_sum(task, as_sample(x), skip_masked=True).tolist(), given.get("dim"))
    check_same_columns(*given.values())
    given["x"] = given.pop("x")  # so that the parameters come first in a message
    arrays, gaps = aligned_arrays(given)
    if gaps.any():
        arrays["weights"] = np.where(gaps, 0.0, arrays.get("weights", 1.0))
    sums, refusal = _core.loglik(eigenvalues, tuple(map(arrays.get, NAMES)))
    warn_of(refusal)
    value, gradient = _result(sums, given.get("dim"))
    return LogLikelihood(value, {n: like(given, n, np.asarray(own)) for n, own in gradient.items()})
