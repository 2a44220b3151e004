"""``logpdf``, ``logcdf``, ``logsf``, ``log_generator`` and ``log_kv`` for JAX on the CPU.

They work under all its transformations, and XLA calls the compiled core directly.
``logpdf`` and ``log_generator`` have second derivatives, and the others first ones.
"""

from __future__ import annotations

import math

from ._extras import require
from ._laws.differentiable import LOG_GENERATOR, LOG_KV, LOGCDF, LOGPDF, LOGSF, generator_arguments

require("jax")

import jax
from jax.typing import ArrayLike

from ._frameworks.xla import apply

__all__ = ["log_generator", "log_kv", "logcdf", "logpdf", "logsf"]


def logpdf(
    x: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    *,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
) -> jax.Array:
    """The log density of an amplitude, with first and second derivatives in every argument.

    Parameters
    ----------
    x, N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``nf.logpdf``; all broadcast. Without its ``m`` or ``M`` a df must exceed 2. The
        derivative in an infinite parameter is 0. A plain number outside its domain is refused; an
        entry of an array gives NaN, in the value and in every derivative.

    Returns
    -------
    jax.Array

    Examples
    --------
    >>> import jax
    >>> from nonstat_fast import jax_api
    >>> slope = jax.grad(lambda x: jax_api.logpdf(x, N=2))(1.0)
    >>> print(round(float(slope), 4))  # Laplace's law: -sqrt(2)
    -1.4142
    """
    return apply(LOGPDF, x, N, df_epoch, df_ensemble, loc, scale, m, M)


def logcdf(
    x: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    *,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
) -> jax.Array:
    """The log probability of an amplitude up to x, with first derivatives.

    Parameters
    ----------
    x, N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``logpdf``.

    Returns
    -------
    jax.Array

    Examples
    --------
    >>> import jax
    >>> from nonstat_fast import jax_api
    >>> slope = jax.grad(lambda x: jax_api.logcdf(x, N=2))(-1.0)
    >>> print(round(float(slope), 4))  # Laplace's law: sqrt(2)
    1.4142
    """
    return apply(LOGCDF, x, N, df_epoch, df_ensemble, loc, scale, m, M)


def logsf(
    x: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    *,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
) -> jax.Array:
    """The log probability of an amplitude above x, with first derivatives.

    Parameters
    ----------
    x, N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``logpdf``.

    Returns
    -------
    jax.Array

    Examples
    --------
    >>> import jax
    >>> from nonstat_fast import jax_api
    >>> slope = jax.grad(lambda x: jax_api.logsf(x, N=2))(1.0)
    >>> print(round(float(slope), 4))  # Laplace's law: -sqrt(2)
    -1.4142
    """
    return apply(LOGSF, x, N, df_epoch, df_ensemble, loc, scale, m, M)


def log_generator(
    q: ArrayLike,
    dim: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    *,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
) -> jax.Array:
    """The logarithm of the generator, as ``Model.log_generator``, with two derivatives.

    The log density of a row is this at ``q = r' C^-1 r``, less half the logarithm of det C.

    Parameters
    ----------
    q, dim
        At least 0, and any real number from 0.01. There is no derivative in ``dim``.
    N, df_epoch, df_ensemble, m, M
        As for ``logpdf``. All arguments broadcast.

    Returns
    -------
    jax.Array

    Examples
    --------
    >>> import jax
    >>> from nonstat_fast import jax_api
    >>> slope = jax.grad(lambda q: jax_api.log_generator(q, 2, np.inf, 4, m=4))(1.0)
    >>> print(round(float(slope), 4))  # Student's t: -(4 + 2) / (4 + q) / 2
    -0.6
    """
    return apply(LOG_GENERATOR, *generator_arguments(q, dim, N, df_epoch, df_ensemble, m, M))


def log_kv(v: ArrayLike, x: ArrayLike) -> jax.Array:
    """log K_v(x), as ``nf.special.log_kv``, with first derivatives in both arguments.

    Parameters
    ----------
    v, x
        Any finite order, and x >= 0; anything else gives NaN. They broadcast.

    Returns
    -------
    jax.Array

    Examples
    --------
    >>> import jax
    >>> from nonstat_fast import jax_api
    >>> slope = jax.grad(lambda x: jax_api.log_kv(0.5, x))(2.0)
    >>> print(round(float(slope), 4))  # -1 - 1 / (2x)
    -1.25
    """
    return apply(LOG_KV, v, x)
