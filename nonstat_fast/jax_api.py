"""``logpdf`` and ``log_kv`` for JAX on the CPU, under ``jit``, ``vmap``, ``grad`` and ``jvp``.

XLA calls the compiled core directly. A second derivative raises ``NotImplementedError``.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

from . import _core
from ._arrays.containers import check_broadcast
from ._extras import require
from ._laws.differentiable import LOG_KV, LOGPDF, Differentiable, check_numbers

require("jax")

import jax
import jax.numpy as jnp
from jax.custom_batching import custom_vmap
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike

__all__ = ["log_kv", "logpdf"]

_Places = tuple[int, ...]  # of some arguments

# Below this size, to write out every derivative costs less than to ask whether totals will do.
_TOTALS_FROM = 2000

for _name, _handler in _core.xla_handlers.items():
    jax.ffi.register_ffi_target(f"nonstat_fast_{_name}", _handler, platform="cpu")


def _core_call(function: Differentiable, each: _Places, summed: bool, *arrays: Any) -> Any:
    """The value, the derivatives in ``each``, and the totals. The arrays have one rank and type."""
    shape = jnp.broadcast_shapes(*(array.shape for array in arrays))
    derivatives = [shape if place in each else (0,) for place in range(len(arrays))]
    shapes = shape, *derivatives, (len(arrays) * summed,)
    results = [jax.ShapeDtypeStruct(own, arrays[0].dtype) for own in shapes]
    call = jax.ffi.ffi_call(f"nonstat_fast_{function.name}", results, vmap_method="expand_dims")
    value, *rows, totals = call(*arrays)
    return value, [rows[place] for place in each], totals


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _derivatives(function: Differentiable, each: _Places, summed: _Places, *arrays: Any) -> Any:
    """The value, the derivatives in ``each``, and the totals of those in ``summed``."""
    if not summed:
        return (*_core_call(function, each, False, *arrays)[:2], [])

    @custom_vmap
    def fused(*arrays: Any) -> Any:
        value, rows, totals = _core_call(function, each, True, *arrays)
        return value, rows, [totals[place] for place in summed]

    def plain(*arrays: Any) -> Any:
        value, rows, _ = _core_call(function, each + summed, False, *arrays)
        return value, rows[: len(each)], [row.sum() for row in rows[len(each) :]]

    @fused.def_vmap
    def _(size: int, batched: Sequence[bool], *arrays: Any) -> Any:
        # The core's totals would run over the whole batch.
        results = jax.vmap(plain, [0 if own else None for own in batched])(*arrays)
        return results, jax.tree.map(lambda _: True, results)

    return fused(*arrays)


@_derivatives.defjvp
def _refuse(function: Differentiable, *_: Any) -> NoReturn:
    raise function.no_second_derivative()


def _push(steps: Any, totals: Any, *arrays: Any, function: Differentiable, places: _Places) -> Any:
    """What small steps of the single numbers at ``places`` add to each entry."""
    rows = _derivatives(function, places, (), *arrays)[1]
    return sum(row * steps[i] for i, row in enumerate(rows))


def _weighted(function: Differentiable, places: _Places, weights: Any, *arrays: Any) -> Any:
    """The transpose of ``_push``."""
    rows = _derivatives(function, places, (), *arrays)[1]
    return jnp.stack([jnp.sum(row * weights) for row in rows])


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _pull(
    function: Differentiable, places: _Places, weights: Any, totals: Any, *arrays: Any
) -> Any:
    """The same, with no second pass for equal weights, such as those of a sum."""
    first = weights.ravel()[0]
    in_full = partial(_weighted, function, places, weights, *arrays)
    return jax.lax.cond(jnp.all(weights == first), lambda: first * totals, in_full)


@_pull.defjvp
def _pull_jvp(function: Differentiable, places: _Places, primals: Any, tangents: Any) -> Any:
    # The weights may be equal while their steps are not. A step in the rest was refused earlier.
    return _pull(function, places, *primals), _weighted(function, places, tangents[0], *primals[2:])


def _push_shape(steps: Any, totals: Any, *arrays: Any, **_: Any) -> Any:
    shape = jnp.broadcast_shapes(*(array.shape for array in arrays))
    return max(arrays, key=lambda array: array.size).update(shape=shape)


def _push_transpose(weights: Any, _: Any, *rest: Any, function: Any, places: _Places) -> Any:
    return [_pull(function, places, ad.instantiate_zeros(weights), *rest), *[None] * len(rest)]


# Only a primitive can have both forward mode and a transpose of its own.
_push_p = Primitive("nonstat_fast_push")
_push_p.def_impl(_push)
_push_p.def_abstract_eval(_push_shape)
mlir.register_lowering(_push_p, mlir.lower_fun(_push, multiple_results=False))
ad.primitive_transposes[_push_p] = _push_transpose
ad.primitive_jvps[_push_p] = lambda primals, tangents, **static: (
    _push_p.bind(*primals, **static),
    _push_p.bind(ad.instantiate_zeros(tangents[0]), *primals[1:], **static),
)
batching.primitive_batchers[_push_p] = lambda operands, axes, **static: (
    jax.vmap(partial(_push, **static), tuple(axes))(*operands),
    0,
)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _value(function: Differentiable, *arrays: Any) -> Any:
    return _core_call(function, (), False, *arrays)[0]


@partial(_value.defjvp, symbolic_zeros=True)
def _value_jvp(function: Differentiable, arrays: Any, steps: Any) -> Any:
    moving = [place for place, step in enumerate(steps) if not isinstance(step, SymbolicZero)]
    sizes = [array.size for array in arrays]
    summable = function.summable(sizes)
    summed = tuple(place for place in moving if summable[place] and max(sizes) >= _TOTALS_FROM)
    each = tuple(place for place in moving if place not in summed)
    value, rows, totals = _derivatives(function, each, summed, *arrays)
    change = [row * steps[place] for place, row in zip(each, rows, strict=True)]
    if summed:
        own = jnp.stack([steps[place].reshape(()) for place in summed])
        change += [_push_p.bind(own, jnp.stack(totals), *arrays, function=function, places=summed)]
    return value, sum(change, jnp.zeros_like(value))


@partial(jax.jit, static_argnums=0)
def _apply(function: Differentiable, *arrays: Any) -> Any:
    arrays = tuple(map(jnp.asarray, arrays))  # under disable_jit they may be plain numbers
    dtype = jnp.result_type(float, *arrays)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise TypeError(f"{function.name} takes real numbers, not {dtype}")
    check_broadcast({name: a.shape for name, a in zip(function.arguments, arrays, strict=True)})
    shape = jnp.broadcast_shapes(*(array.shape for array in arrays))
    if 0 in shape:
        return jnp.zeros(shape, dtype)
    wide = jnp.float64 if dtype == jnp.float64 else jnp.float32
    # With equal ranks, the axes that vmap puts in front line up.
    ranked = (jnp.array(array, wide, ndmin=len(shape)) for array in arrays)
    return _value(function, *ranked).astype(dtype)


def _operands(*values: Any) -> list[Any]:
    return [v if isinstance(v, jax.Array | float) else jnp.asarray(v) for v in values]


def logpdf(
    x: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
) -> jax.Array:
    """The log density of an amplitude, as ``nf.logpdf``. All arguments broadcast.

    Both df must exceed 2, and ``scale`` is the standard deviation. The derivative in an infinite
    parameter is 0. A plain number outside its domain is refused; an entry of an array gives NaN,
    in the value and in every derivative.
    """
    check_numbers(N, df_epoch, df_ensemble, loc, scale)
    return _apply(LOGPDF, *_operands(x, N, df_epoch, df_ensemble, loc, scale))


def log_kv(v: ArrayLike, x: ArrayLike) -> jax.Array:
    """log K_v(x), as ``nf.special.log_kv``: for any real order and x >= 0, and else NaN."""
    return _apply(LOG_KV, *_operands(v, x))
