"""Student's t as others fit it, each in its quickest form: the peers of our fits."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special


@cache
def load_jax() -> Any:
    """JAX in doubles, on one thread, and without the cost of dispatching to another."""
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    if allowed:  # its pool takes its size from the cores that it may use
        os.sched_setaffinity(0, {min(allowed)})
    import jax
    import jax.scipy.stats

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.numpy.zeros(1).block_until_ready()
    if allowed:
        os.sched_setaffinity(0, allowed)
    return jax


def jax_gradient(x: np.ndarray, df: Any, scale: Any) -> Callable[[], object]:
    """The log-likelihood and its gradient in df, loc and scale, all on the device already."""
    jax = load_jax()
    jitted = jax.jit(jax.value_and_grad(lambda p, x: jax.scipy.stats.t.logpdf(x, *p).sum()))
    *parameters, values = (jax.numpy.asarray(v, float) for v in (df, 0.01, scale, x))
    return lambda: jax.block_until_ready(jitted(parameters, values))


def jax_newton(table: np.ndarray) -> Callable[[], Any]:
    """Twelve Newton steps in log df and log scale for each column, under vmap."""
    jax = load_jax()
    jnp = jax.numpy

    def cost(p: Any, x: Any) -> Any:
        return -jax.scipy.stats.t.logpdf(x, jnp.exp(p[0]), 0, jnp.exp(p[1])).sum()

    def one(x: Any) -> Any:
        def step(_: int, p: Any) -> Any:
            (a, b), (_, d) = jax.hessian(cost)(p, x)
            g = jax.grad(cost)(p, x)
            move = jnp.array([d * g[0] - b * g[1], a * g[1] - b * g[0]]) / (a * d - b * b)
            return p - jnp.clip(move, -1, 1)

        return jax.lax.fori_loop(0, 12, step, jnp.log(jnp.array([4.0, 0.7 * x.std()])))

    jitted, rows = jax.jit(jax.vmap(one)), jnp.asarray(np.ascontiguousarray(table.T))
    return lambda: jitted(rows).block_until_ready()


def lbfgs(x: np.ndarray) -> Any:
    """log df, loc and log scale, with the analytic gradient and no array allocated in a step."""
    z, square, work = np.empty((3, len(x)))

    def cost(p: np.ndarray) -> tuple[float, np.ndarray]:
        df, scale = np.exp(p[0]), np.exp(p[2])
        np.subtract(x, p[1], out=z)
        np.multiply(z, z, out=square)
        np.add(square, df * scale**2, out=square)
        logs = np.log(square, out=work).mean() - np.log(df * scale**2)
        np.divide(z, square, out=work)
        pull, share = work.mean(), work @ z / len(x)
        half = (df + 1) / 2
        value = (
            special.gammaln(half) - special.gammaln(df / 2) - np.log(df) / 2 - p[2] - half * logs
        )
        in_df = (
            df * (special.digamma(half) - special.digamma(df / 2) - logs) / 2 - 0.5 + half * share
        )
        return -value, -np.array([in_df, 2 * half * pull, 2 * half * share - 1])

    start = [np.log(5), x.mean(), np.log(0.75 * x.std())]
    return optimize.minimize(cost, start, jac=True, method="L-BFGS-B").x


def em(rows: np.ndarray, df: float = 5.0) -> tuple[np.ndarray, np.ndarray]:
    """Fifteen EM steps for the mean and the scatter of a multivariate t whose df is known."""
    mean, scatter = rows.mean(axis=0), np.cov(rows.T)
    for _ in range(15):
        centred = rows - mean
        whitened = centred @ np.linalg.inv(np.linalg.cholesky(scatter)).T
        weights = (df + rows.shape[1]) / (df + np.einsum("ij,ij->i", whitened, whitened))
        mean = weights @ rows / weights.sum()
        scatter = (centred.T * weights) @ centred / len(rows)
    return mean, scatter
