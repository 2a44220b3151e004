"""The distribution ``Amplitude`` for NumPyro, on the CPU."""

from __future__ import annotations

import math
from typing import Any

from ._extras import require
from ._laws import differentiable as laws

require("numpyro")

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import validate_sample

from ._frameworks.xla import apply

__all__ = ["Amplitude"]


def _taken(value: Any) -> Any:
    """A plain number keeps its digits, which JAX would round in its 32-bit mode."""
    if isinstance(value, float | int):
        return float(value)
    return value if value is None else jnp.asarray(value)


class _Constraints(dict[str, Any]):
    """Those of the class. An instance adds its numerators, so that NumPyro can make it again."""

    def __get__(self, law: Any, owner: Any = None) -> dict[str, Any]:
        own = dict(self)
        for df, name in (("df_epoch", "m"), ("df_ensemble", "M")) if law is not None else ():
            if getattr(law, name) is not None:
                own[name] = constraints.positive
            elif not isinstance(getattr(law, df), float):  # a number was checked with all digits
                own[df] = constraints.greater_than(2.0)
        return own


class Amplitude(Distribution):
    """The law of one amplitude. Draws, ``cdf`` and ``icdf`` have gradients in every parameter.

    Parameters
    ----------
    N, df_epoch, df_ensemble, loc, scale, m, M
        As for ``jax_api.logpdf``. They broadcast to the batch shape.
    validate_args
        As for any distribution of NumPyro.

    Examples
    --------
    >>> from nonstat_fast.numpyro_api import Amplitude
    >>> law = Amplitude(N=2.0, scale=2**0.5)  # Laplace's law
    >>> print(round(float(law.log_prob(1.0)), 4))  # -1 - log(2)
    -1.6931
    """

    arg_constraints = _Constraints(
        N=constraints.positive,
        df_epoch=constraints.positive,
        df_ensemble=constraints.positive,
        loc=constraints.real,
        scale=constraints.positive,
    )
    support = constraints.real
    pytree_data_fields = laws.PARAMETERS

    def __init__(
        self,
        N: ArrayLike,
        df_epoch: ArrayLike = math.inf,
        df_ensemble: ArrayLike = math.inf,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        *,
        m: ArrayLike | None = None,
        M: ArrayLike | None = None,
        validate_args: bool | None = None,
    ) -> None:
        given = N, df_epoch, df_ensemble, loc, scale, m, M
        laws.check_numbers(*given)
        # Not broadcast, so that the core sees what the entries share.
        values = [_taken(v) for v in given]
        shape = jnp.broadcast_shapes(*(jnp.shape(v) for v in values if v is not None))
        for name, v in zip(laws.PARAMETERS, values, strict=True):
            plain = v is None or type(v) is float
            setattr(self, name, v if plain else jnp.array(v, copy=False, ndmin=len(shape)))
        super().__init__(shape, validate_args=validate_args)

    @property
    def reparametrized_params(self) -> list[str]:
        """All the parameters, since draws have gradients in each."""
        return list(self.arg_constraints)

    def tree_flatten(self) -> Any:
        """The parameters, each with all the batch's axes, so that vmap and scan can stack them."""
        leaves, static = super().tree_flatten()
        ones = (1,) * len(self.batch_shape)
        return tuple(jnp.full(ones, v) if ones and type(v) is float else v for v in leaves), static

    def _evaluate(self, function: laws.Differentiable, x: ArrayLike) -> jax.Array:
        return apply(function, x, *(getattr(self, name) for name in laws.PARAMETERS))

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Draws from a JAX random key, of shape ``(*sample_shape, *batch_shape)``."""
        # A law that vmap has made has more axes than its batch shape.
        batch = jnp.broadcast_shapes(self.batch_shape, *map(jnp.shape, jax.tree.leaves(self)))
        shape, keys = (*sample_shape, *batch), jax.random.split(key, 4)
        deviation = laws.draw_deviation(
            self, jnp, lambda i, a: jax.random.loggamma(keys[i], a, shape)
        )
        return self.loc + self.scale * deviation * jax.random.normal(keys[3], shape)

    def log_prob(self, value: ArrayLike) -> jax.Array:
        """The log density at ``value``."""
        return self._log_prob(_taken(value))

    @validate_sample
    def _log_prob(self, value: ArrayLike) -> jax.Array:
        return self._evaluate(laws.LOGPDF, value)

    def log_cdf(self, value: ArrayLike) -> jax.Array:
        """The log probability of an amplitude up to ``value``."""
        return self._evaluate(laws.LOGCDF, value)

    def log_sf(self, value: ArrayLike) -> jax.Array:
        """The log probability of an amplitude above ``value``."""
        return self._evaluate(laws.LOGSF, value)

    def cdf(self, value: ArrayLike) -> jax.Array:
        """The probability of an amplitude up to ``value``."""
        return jnp.exp(self.log_cdf(value))

    def icdf(self, q: ArrayLike) -> jax.Array:
        """The quantile at the probability q."""
        return self._evaluate(laws.ICDF, q)

    @property
    def mean(self) -> jax.Array:
        """``loc``; NaN where a df is at most 1."""
        return jnp.broadcast_to(laws.mean_of(self, jnp), self.batch_shape)

    @property
    def mode(self) -> jax.Array:
        """The centre ``loc``."""
        return jnp.broadcast_to(jnp.asarray(self.loc, float), self.batch_shape)

    @property
    def variance(self) -> jax.Array:
        """The variance; infinite where a df is at most 2, and NaN without a mean."""
        return jnp.broadcast_to(laws.deviation_of(self, jnp) ** 2, self.batch_shape)
