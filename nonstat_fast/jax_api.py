"""``logpdf``, ``logcdf``, ``logsf`` and ``log_kv`` for JAX on the CPU.

They work under all its transformations, and XLA calls the compiled core directly.
``logpdf`` has second derivatives, and the others first ones.
"""

from __future__ import annotations

import math

from ._extras import require
from ._laws.differentiable import LOG_KV, LOGCDF, LOGPDF, LOGSF

require("jax")

import jax
from jax.typing import ArrayLike

from ._frameworks.xla import apply

__all__ = ["log_kv", "logcdf", "logpdf", "logsf"]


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
    """The log density of an amplitude, as ``nf.logpdf``. All arguments broadcast.

    Without its ``m`` or ``M`` a df must exceed 2. The derivative in an infinite parameter is 0. A
    plain number outside its domain is refused; an entry of an array gives NaN, in the value and in
    every derivative.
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
    """The log probability of an amplitude up to x, with the arguments of ``logpdf``."""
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
    """The log probability of an amplitude above x, with the arguments of ``logpdf``."""
    return apply(LOGSF, x, N, df_epoch, df_ensemble, loc, scale, m, M)


def log_kv(v: ArrayLike, x: ArrayLike) -> jax.Array:
    """log K_v(x), as ``nf.special.log_kv``: for any real order and x >= 0, and else NaN."""
    return apply(LOG_KV, v, x)
