"""The core's call as an operation of JAX; ``_laws.differentiable`` explains rows and sums.

The derivative of a row or a sum is made of further ones, so two rules serve every order.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from .. import _core
from .._arrays.containers import check_broadcast
from .._laws.differentiable import (
    LOG_KV,
    Differentiable,
    Names,
    check_numbers,
    check_points,
    law_arguments,
    whole_shape,
)
from .product import product
from .sealed import sealed

jax.ffi.register_ffi_target("nonstat_fast", _core.xla_handler, platform="cpu")


@contextmanager
def usual_promotion() -> Iterator[None]:
    """Our arguments broadcast and mix their types, also where the user forbids that to jax.numpy.

    Rules for derivatives run after this has ended, so they match ranks and types themselves.
    """
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield


def _is_array(value: Any) -> bool:
    """Not an absent argument, nor the bits of a plain number. ``_apply`` makes all arrays float."""
    return value is not None and value.dtype != np.uint32


def _shapes(values: Any) -> list[Any]:
    return [value.shape if _is_array(value) else None if value is None else () for value in values]


def _with_rank(array: Any, rank: int) -> Any:
    return jnp.expand_dims(array, range(rank - array.ndim))


def _like(unit: Any, values: Any) -> Any:
    """Its type is that of an elementwise result, with the sharding and the axes of shard_map."""
    return reduce(jnp.add, (v.astype(unit.dtype) for v in values if _is_array(v)), unit)


# Below, ``unit`` is a 1 with the results' dtype. All arrays have as many axes as it has, and under
# shard_map they vary over the same axes as it does.


def _call(
    function: Differentiable,
    rows: Names,
    sums: Names,
    weights: Any,
    known: Any,
    unit: Any,
    given: Any,
) -> list[Any]:
    """The rows, and then any sums, which are stacked along a last axis."""
    inputs = weights, known, *given
    present = sum(1 << i for i, value in enumerate(inputs) if value is not None)
    request = np.array([function.code, present, len(rows), *rows, *sums], np.int32)
    likes = [_like(unit, given)] * len(rows)
    if sums:
        likes.append(jnp.stack([_like(unit, law_arguments(given))] * len(sums), -1))
    call = jax.ffi.ffi_call("nonstat_fast", list(map(jax.typeof, likes)), vmap_method="expand_dims")
    found = call(request, *(value for value in inputs if value is not None))
    # The factors give back the sharding that vmap and JAX 0.6 forget. XLA leaves them out.
    return [
        _with_rank(unit, own.ndim) * jnp.ones_like(like) * own
        for like, own in zip(likes, found, strict=True)
    ]


def _moving(steps: Any) -> list[int]:
    return [
        p for p, step in enumerate(steps) if step is not None and type(step) is not SymbolicZero
    ]


def _rows(function: Differentiable, names: Names, ahead: Names, unit: Any, given: Any) -> Any:
    """The rows by their names, and the sums ``ahead`` for ``_sums`` to start from."""
    return sealed(partial(_plain_rows, function, names, ahead), unit, given)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _plain_rows(function: Differentiable, names: Names, ahead: Names, unit: Any, given: Any) -> Any:
    results = _call(function, names, ahead, None, None, unit, given)
    return dict(zip(names, results, strict=False)), results[-1] if ahead else None


@partial(_plain_rows.defjvp, symbolic_zeros=True)
def _rows_jvp(
    function: Differentiable, names: Names, ahead: Names, primals: Any, tangents: Any
) -> Any:
    (unit, given), steps = primals, tangents[1]
    each, summed = _moving(steps), list[int]()
    if names == (0,):
        each, summed = function.split(each, _shapes(given))
    sums = function.all_further(names, summed)
    wanted = tuple(sorted({*names, *function.all_further(names, each)}))
    rows, known = _rows(function, wanted, ahead or sums, unit, given)
    changes = {
        name: sum(
            (product(steps[p], rows[function.further(name, p)]) for p in each),
            unit * jnp.zeros_like(rows[name]),
        )
        for name in names
    }
    if summed:
        laws = unit * jnp.zeros_like(_like(unit, law_arguments(given)))
        own = jnp.stack([laws + steps[p].astype(unit.dtype) for p in summed], -1)
        push, pull = partial(_push, function, sums), partial(_sums, function, sums)
        changes[0] += sealed(push, own, None if ahead else known, unit, given, transpose=pull)
    outputs = {name: rows[name] for name in names}, known if ahead else None
    return outputs, (changes, unit[..., None] * jnp.zeros_like(known) if ahead else None)


def _sums(function: Differentiable, names: Names, *operands: Any) -> Any:
    push = partial(_push, function, names)
    return sealed(partial(_plain_sums, function, names), *operands, transpose=push)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _plain_sums(
    function: Differentiable, names: Names, weights: Any, known: Any, unit: Any, given: Any
) -> Any:
    return _call(function, (), names, weights, known, unit, given)[0]


@partial(_plain_sums.defjvp, symbolic_zeros=True)
def _sums_jvp(function: Differentiable, names: Names, primals: Any, tangents: Any) -> Any:
    (weights, _, unit, given), (in_weights, _, _, steps) = primals, tangents
    each, summed = function.split(_moving(steps), _shapes(given))
    value = _sums(function, names, *primals)
    changes = [unit * jnp.zeros_like(value[..., 0])] * len(names)
    if further := function.all_further(names, summed):
        sums = _sums(function, further, weights, None, unit, given)
        for i, name in enumerate(names):
            changes[i] += sum(
                product(steps[p], sums[..., further.index(function.further(name, p))])
                for p in summed
            )
    own = names if _moving([in_weights]) else ()
    if wanted := own + function.all_further(names, each):
        rows = _rows(function, wanted, (), unit, given)[0]
        axes = tuple(axis for axis, length in enumerate(changes[0].shape) if length == 1)
        for i, name in enumerate(names):
            terms = [
                product(weights, product(steps[p], rows[function.further(name, p)])) for p in each
            ]
            terms += [product(in_weights, rows[name])] if own else []
            changes[i] += jnp.sum(reduce(jnp.add, terms), axes, keepdims=True)
    return value, jnp.stack(changes, -1)


def _push(function: Differentiable, names: Names, steps: Any, _: Any, unit: Any, given: Any) -> Any:
    """What small steps of arguments that are the same for all points of a law add to each value."""
    rows = _rows(function, names, (), unit, given)[0]
    return sum(product(steps[..., i], rows[name]) for i, name in enumerate(names))


@partial(jax.jit, static_argnums=(0, 1))
def _apply(function: Differentiable, dtype: Any, numbers: Any, arrays: Any) -> Any:
    arrays = jax.tree.map(jnp.asarray, arrays)  # under disable_jit they are as they were given
    shapes = [None if array is None else array.shape for array in arrays]
    check_broadcast({name: s for name, s in zip(function.arguments, shapes, strict=True) if s})
    if 0 in (shape := whole_shape(shapes)):
        return jnp.zeros(shape, dtype)
    # With equal ranks, the axes that vmap puts in front line up.
    unit = jnp.ones((1,) * len(shape), jnp.float64 if dtype == jnp.float64 else jnp.float32)
    for array in jax.tree.leaves(arrays):
        unit *= (jnp.isnan(array).any() | True).astype(unit.dtype)  # a 1 that varies as it does
    given = list(numbers)
    for place, array in enumerate(arrays):
        if array is not None:
            # An integer or a weakly typed double keeps its digits beside floats.
            narrow = jnp.issubdtype(array.dtype, jnp.floating) and array.dtype != jnp.float64
            wide = unit.dtype if narrow else jnp.result_type(float)
            given[place] = unit.astype(wide) * _with_rank(array.astype(wide), unit.ndim)
    return _rows(function, (0,), (), unit, given)[0][0].astype(dtype)


def result_type(values: Any) -> Any:
    """By JAX's usual rule, and at least a float. None stands for an absent argument."""
    with jax.numpy_dtype_promotion("standard"):
        return jnp.result_type(float, *(value for value in values if value is not None))


def apply(function: Differentiable, *given: Any) -> Any:
    """A plain number goes to the core as its 64 bits, which JAX would round in its 32-bit mode."""
    check_points(function, given[0])
    if function is not LOG_KV:
        check_numbers(*given[1:])
    values = [
        v if v is None or isinstance(v, jax.Array | float | int) else jnp.asarray(v) for v in given
    ]
    dtype = result_type(values)
    if not jnp.issubdtype(dtype, jnp.floating):
        raise TypeError(f"{function.name} takes real numbers, not {dtype}")
    plain = [isinstance(v, float | int) for v in values]
    numbers = [
        np.array([v], float).view(np.uint32) if own else None
        for v, own in zip(values, plain, strict=True)
    ]
    return _apply(
        function, dtype, numbers, [None if own else v for v, own in zip(values, plain, strict=True)]
    )
