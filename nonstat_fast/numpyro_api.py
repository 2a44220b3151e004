"""The distributions ``Amplitude`` and ``JointAmplitude`` for NumPyro, on the CPU."""

from __future__ import annotations

import math
from typing import Any

from ._extras import require
from ._laws import differentiable as laws

require("numpyro")

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import validate_sample

from ._frameworks.xla import apply, result_type, usual_promotion

__all__ = ["Amplitude", "JointAmplitude"]


def _taken(value: Any) -> Any:
    """A plain number keeps its digits, which JAX would round in its 32-bit mode."""
    if isinstance(value, float | int):
        return float(value)
    return value if value is None else jnp.asarray(value)


def _widened(*parameters: Any) -> laws.Law:
    """With arrays in JAX's widest float, since integers wrap round and short floats overflow."""
    return laws.Law(*(v.astype(float) if hasattr(v, "astype") else v for v in parameters))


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

    @usual_promotion()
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

    @property
    def _parameters(self) -> list[Any]:
        return [getattr(self, name) for name in laws.PARAMETERS]

    def _evaluate(self, function: laws.Differentiable, x: ArrayLike) -> jax.Array:
        return apply(function, x, *self._parameters)

    def _for_batch(self, moment: Any) -> jax.Array:
        return jnp.broadcast_to(moment.astype(result_type(self._parameters)), self.batch_shape)

    @usual_promotion()
    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Draws from a JAX random key, of shape ``(*sample_shape, *batch_shape)``."""
        # A law that vmap has made has more axes than its batch shape.
        batch = jnp.broadcast_shapes(self.batch_shape, *map(jnp.shape, jax.tree.leaves(self)))
        shape, keys = (*sample_shape, *batch), jax.random.split(key, 4)
        law = _widened(*self._parameters)
        deviation = laws.draw_deviation(
            law, jnp, lambda i, a: jax.random.loggamma(keys[i], a, shape)
        )
        return law.loc + law.scale * deviation * jax.random.normal(keys[3], shape)

    @usual_promotion()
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
        return laws.probability_of(self.log_cdf(value), jnp)

    def icdf(self, q: ArrayLike) -> jax.Array:
        """The quantile at the probability q."""
        return self._evaluate(laws.ICDF, q)

    @property
    @usual_promotion()
    def mean(self) -> jax.Array:
        """``loc``; NaN where a df is at most 1."""
        return self._for_batch(laws.mean_of(_widened(*self._parameters), jnp))

    @property
    def mode(self) -> jax.Array:
        """The centre ``loc``."""
        return jnp.broadcast_to(jnp.asarray(self.loc, float), self.batch_shape)

    @property
    @usual_promotion()
    def variance(self) -> jax.Array:
        """The variance; infinite where a df is at most 2, and NaN without a mean."""
        return self._for_batch(laws.deviation_of(_widened(*self._parameters), jnp) ** 2)


_SHAPES = ("N", "df_epoch", "df_ensemble", "m", "M")


class JointAmplitude(Distribution):
    """The joint law of K amplitudes. Draws have gradients in every parameter.

    Parameters
    ----------
    N, df_epoch, df_ensemble, m, M
        As for ``jax_api.logpdf``.
    loc, scale_tril
        The centre, of shape ``(..., K)``, and the lower triangular root of C, ``(..., K, K)``.
        Their leading axes broadcast with the other parameters to the batch shape.
    validate_args
        As for any distribution of NumPyro.

    Examples
    --------
    >>> from nonstat_fast.numpyro_api import JointAmplitude
    >>> law = JointAmplitude(np.inf, loc=np.zeros(2), scale_tril=np.eye(2))  # a Gaussian
    >>> print(round(float(law.log_prob(np.zeros(2))), 4))  # -log(2 pi)
    -1.8379
    """

    arg_constraints = _Constraints(
        N=constraints.positive,
        df_epoch=constraints.positive,
        df_ensemble=constraints.positive,
        loc=constraints.real_vector,
        scale_tril=constraints.lower_cholesky,
    )
    support = constraints.real_vector
    pytree_data_fields = (*_SHAPES, "loc", "scale_tril")
    reparametrized_params = Amplitude.reparametrized_params

    @usual_promotion()
    def __init__(
        self,
        N: ArrayLike,
        df_epoch: ArrayLike = math.inf,
        df_ensemble: ArrayLike = math.inf,
        *,
        loc: ArrayLike,
        scale_tril: ArrayLike,
        m: ArrayLike | None = None,
        M: ArrayLike | None = None,
        validate_args: bool | None = None,
    ) -> None:
        laws.check_numbers(N, df_epoch, df_ensemble, 0.0, 1.0, m, M)
        centre, root = (
            jnp.asarray(v, jnp.result_type(float, jnp.asarray(v))) for v in (loc, scale_tril)
        )
        laws.check_rows(centre.shape, root.shape)
        values = [_taken(v) for v in (N, df_epoch, df_ensemble, m, M)]
        shapes = (jnp.shape(v) for v in values if v is not None)
        batch = jnp.broadcast_shapes(centre.shape[:-1], root.shape[:-2], *shapes)
        for name, v in zip(_SHAPES, values, strict=True):
            plain = v is None or type(v) is float
            setattr(self, name, v if plain else jnp.array(v, copy=False, ndmin=len(batch)))
        self.loc = jnp.array(centre + jnp.zeros(root.shape[-1], centre.dtype), ndmin=len(batch) + 1)
        self.scale_tril = jnp.array(root, copy=False, ndmin=len(batch) + 2)
        super().__init__(batch, root.shape[-1:], validate_args=validate_args)

    def tree_flatten(self) -> Any:
        """As for ``Amplitude``."""
        leaves, static = super().tree_flatten()
        ones = (1,) * len(self.batch_shape)
        return tuple(jnp.full(ones, v) if ones and type(v) is float else v for v in leaves), static

    @property
    def _single(self) -> laws.Law:
        """That of one whitened amplitude."""
        return _widened(self.N, self.df_epoch, self.df_ensemble, 0.0, 1.0, self.m, self.M)

    @property
    def _dtype(self) -> Any:
        return result_type(getattr(self, name) for name in self.pytree_data_fields)

    @usual_promotion()
    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Draws from a JAX random key, of shape ``(*sample_shape, *batch_shape, K)``."""
        # A law that vmap has made has more axes than its batch shape.
        own = (
            self.loc.shape[:-1],
            self.scale_tril.shape[:-2],
            *map(jnp.shape, jax.tree.leaves(self._single)),
        )
        shape = (*sample_shape, *jnp.broadcast_shapes(self.batch_shape, *own))
        keys = jax.random.split(key, 4)
        deviation = laws.draw_deviation(
            self._single, jnp, lambda i, a: jax.random.loggamma(keys[i], a, shape)
        )
        normal = jax.random.normal(keys[3], (*shape, *self.event_shape))
        rows = jnp.einsum("...ij,...j->...i", self.scale_tril, normal)
        return self.loc + deviation[..., None] * rows

    @usual_promotion()
    def log_prob(self, value: ArrayLike) -> jax.Array:
        """The log density of the rows in ``value``."""
        return self._log_prob(value)

    @validate_sample  # which drops the docstring in NumPyro 0.18
    def _log_prob(self, value: ArrayLike) -> jax.Array:
        rows, (K,) = jnp.asarray(value), self.event_shape
        dtype = result_type([rows, self._dtype])
        wide = jnp.promote_types(dtype, jnp.float32)  # q would overflow a shorter float
        root = self.scale_tril.astype(wide)
        identity = jnp.broadcast_to(jnp.eye(K, dtype=wide), root.shape)
        inverse = solve_triangular(root, identity, lower=True)
        q = laws.squared_distances(rows.astype(wide), self.loc, inverse, jnp, jax.lax.stop_gradient)
        shapes = (getattr(self, name) for name in _SHAPES)
        log = apply(laws.LOG_GENERATOR, *laws.generator_arguments(q, K, *shapes))
        return (log - jnp.log(jnp.diagonal(root, axis1=-2, axis2=-1)).sum(-1)).astype(dtype)

    @property
    @usual_promotion()
    def mean(self) -> jax.Array:
        """``loc``; NaN where a df is at most 1."""
        mean = self.loc + laws.mean_of(self._single, jnp)[..., None]
        return jnp.broadcast_to(mean.astype(self._dtype), self.shape())

    @property
    def mode(self) -> jax.Array:
        """The centre ``loc``."""
        return jnp.broadcast_to(self.loc, self.shape())

    @property
    @usual_promotion()
    def covariance_matrix(self) -> jax.Array:
        """C, times the variance of a whitened amplitude."""
        C = self.scale_tril @ jnp.swapaxes(self.scale_tril, -1, -2)
        variance = laws.deviation_of(self._single, jnp) ** 2
        return (variance[..., None, None] * C).astype(self._dtype)

    @property
    def variance(self) -> jax.Array:
        """The diagonal of the covariance."""
        return jnp.broadcast_to(
            jnp.diagonal(self.covariance_matrix, axis1=-2, axis2=-1), self.shape()
        )
