"""Student's t as others evaluate and fit it, each in its quickest form: our peers."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import optimize, special
from timing import on_one_core


@cache
def load_jax() -> Any:
    """JAX in doubles, on one thread, and without the cost of dispatching to another."""
    with on_one_core():  # its pool takes its size from the cores that it may use
        import jax
        import jax.scipy.stats

        jax.config.update("jax_enable_x64", True)
        jax.config.update("jax_cpu_enable_async_dispatch", False)
        jax.numpy.zeros(1).block_until_ready()
    return jax


def _jitted(function: Callable[..., Any], *arguments: Any) -> Callable[[], object]:
    """Compiled ahead, for arguments that are on the device already."""
    jax = load_jax()
    on_device = [jax.numpy.asarray(argument, float) for argument in arguments]
    compiled = jax.jit(function).lower(*on_device).compile()
    return lambda: compiled(*on_device)[0].block_until_ready()


def jax_gradient(x: np.ndarray, df: Any, scale: Any) -> Callable[[], object]:
    """The log-likelihood and its gradient in df, loc and scale."""
    jax = load_jax()
    total = jax.value_and_grad(lambda *p: jax.scipy.stats.t.logpdf(*p).sum(), (1, 2, 3))
    return _jitted(total, x, df, 0.01, scale)


def _constant(df: Any) -> Any:
    return special.gammaln((df + 1) / 2) - special.gammaln(df / 2) - np.log(np.pi * df) / 2


def _logpdf(x: np.ndarray, df: Any, scale: Any) -> Any:
    z = x / scale
    return (_constant(df) - np.log(scale)) - (df + 1) / 2 * np.log1p(z * z / df)


def _loglik(x: np.ndarray, df: Any, scale: Any) -> Any:
    """Its value, and its derivatives in df, loc and scale, summed to their shapes."""
    z = x / scale
    logs, pull = np.log1p(z * z / df), (df + 1) * z / (df + z * z)
    excess = pull * z - 1
    in_df = (special.digamma((df + 1) / 2) - special.digamma(df / 2) - logs + excess / df) / 2
    value = ((_constant(df) - np.log(scale)) - (df + 1) / 2 * logs).sum()
    return value, *(
        own if np.ndim(like) == 2 else own.sum(0 if np.ndim(like) else None)
        for own, like in ((in_df, df), (pull / scale, 0), (excess / scale, scale))
    )


def _shortfall(quantile: Callable[[Any], Any], level: np.ndarray, df: Any, scale: Any) -> Any:
    z = quantile(level)
    return scale * (df + z * z) / (df - 1) * np.exp(_logpdf(z, df, 1.0)) / (1 - level)


def _cf(w: np.ndarray, df: Any, scale: Any) -> Any:
    z, half = np.sqrt(df) * scale * np.abs(w), df / 2
    return special.kv(half, z) * z**half * (2 ** (1 - half) / special.gamma(half))


def peers(function: str, x: np.ndarray, df: Any, scale: Any) -> dict[str, Callable[[], object]]:
    """The ways to one function that run here, by their library. SciPy's are its bare ufuncs."""
    from numba_stats import t

    jax, source, flat = load_jax(), np.random.default_rng(0), x.ravel()
    ways: dict[str, Any] = {
        "logpdf": {"NumPy": partial(_logpdf, x, df, scale)},
        "cdf": {"SciPy": lambda: special.stdtr(df, x / scale)},
        "ppf": {"SciPy": lambda: special.stdtrit(df, x) * scale},
        "expected_shortfall": {
            "SciPy": partial(_shortfall, partial(special.stdtrit, df), x, df, scale)
        },
        "cf": {"SciPy": partial(_cf, x, df, scale)},
        "rvs": {"NumPy": lambda: source.standard_t(df, x.shape) * scale},
        "loglik": {"NumPy": partial(_loglik, x, df, scale)},
    }[function]
    if function == "loglik":
        ways["JAX"] = jax_gradient(x, df, scale)
    if function == "logpdf":
        ways["JAX"] = _jitted(lambda *p: [jax.scipy.stats.t.logpdf(*p)], x, df, 0.0, scale)
    if function in ("logpdf", "cdf", "ppf") and not np.ndim(df) + np.ndim(scale):
        ways["numba-stats"] = partial(getattr(t, function), flat, df, 0.0, scale)
    return ways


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
