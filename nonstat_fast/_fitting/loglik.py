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
from .._arrays.libraries import library_of, stacked
from .._arrays.streaming import as_sample, map_sum
from .._arrays.ufuncs import warn_of
from .._laws.broadcast import NAMES, named
from .._laws.memory import eigenvalues_of
from .options import check_no_centre

_GRADIENT = ("N", "df_epoch", "df_ensemble", "loc", "scale")
_PLAIN = frozenset({float, int, np.float64, type(None)})


class LogLikelihood(NamedTuple):
    """A log-likelihood with its gradient; made by ``loglik``.

    Attributes
    ----------
    value
        The weighted sum of the log densities.
    grad
        Its derivatives by name: "N", "df_epoch", "df_ensemble", "loc" and "scale". Each has the
        shape and the labels of that argument. Intensities have none in loc.

    Examples
    --------
    >>> value, grad = nf.loglik([1.0, 3.0], N=np.inf, loc=[0, 1])  # Gaussian, so x - loc
    >>> print(grad["loc"].round(9))
    [1. 2.]
    """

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

    Parameters
    ----------
    x
        The values. NaN makes the results NaN, unless it is masked or has the weight 0.
    N, df_epoch, df_ensemble, loc, scale, m, M, spectrum
        As for ``marginal``. Where m or M is left at ``df - 2``, the derivative in that df includes
        its change. The derivative in an infinite parameter is 0. An entry of an array outside its
        domain gives one warning, and NaN in the results that depend on it.
    weights
        They broadcast with x, as every argument but ``spectrum`` does.
    dim
        The values are intensities, with the law of ``radial``. ``loc`` must then stay 0, and a
        zero is not censored: it adds the log density at 0.

    Returns
    -------
    LogLikelihood

    Notes
    -----
    A value equal to ``loc`` adds 0 to the derivative in loc. For N <= 2 the density has a kink
    there, and 0 is the mean of the two sides. For N <= 1 it has a pole: the sum is ``inf``, and
    the other derivatives are NaN or 0.

    Examples
    --------
    >>> total = nf.loglik([1.0, 2.0], N=2, scale=2**0.5)  # Laplace's law: -3 - 2 log(2)
    >>> print(round(total.value, 4), round(total.grad["loc"], 9))
    -4.3863 2.0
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
    given = {name: stacked(value) for name, value in given.items()}
    x, *numbers = map(given.get, NAMES)
    if library_of(x) == "dask" and all(type(v) in _PLAIN for v in numbers):
        task = partial(_of_piece, numbers, eigenvalues)
        return _result(map_sum(task, as_sample(x), masks="skip").tolist(), given.get("dim"))
    given["x"] = given.pop("x")  # so that the parameters come first in a message
    arrays, gaps = aligned_arrays(given)
    if gaps.any():
        arrays["weights"] = np.where(gaps, 0.0, arrays.get("weights", 1.0))
    sums, refusal = _core.loglik(eigenvalues, tuple(map(arrays.get, NAMES)))
    warn_of(refusal)
    value, gradient = _result(sums, given.get("dim"))
    return LogLikelihood(value, {n: like(given, n, np.asarray(own)) for n, own in gradient.items()})
