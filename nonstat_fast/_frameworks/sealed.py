"""A function as one primitive of JAX.

A scan takes a ``custom_jvp`` apart, and so loses its second derivative. And only a primitive can
have both forward mode and a transpose of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import Primitive, jaxpr_as_fun
from jax.interpreters import ad, batching, mlir


def sealed(function: Callable[..., Any], *operands: Any, transpose: Any = None) -> Any:
    """``function(*operands)``. With a transpose it is linear in the first, which is one array.

    The transpose takes the weights of the result in place of that operand.
    """
    traced, results = jax.make_jaxpr(function, return_shape=True)(*operands)
    leaves, tree = jax.tree.flatten(operands)
    pull = transpose and (lambda *own: transpose(*tree.unflatten(own)))
    run = jaxpr_as_fun(traced)
    found = _sealed_p.bind(
        *leaves, run=lambda *own: run(*own), types=tuple(traced.out_avals), pull=pull
    )
    return jax.tree.structure(results).unflatten(found)


def _run(*leaves: Any, run: Any, **_: Any) -> Any:
    return run(*leaves)


def _jvp(primals: Any, tangents: Any, run: Any, **_: Any) -> Any:
    moving = [i for i, step in enumerate(tangents) if type(step) is not ad.Zero]

    def of_moving(*values: Any) -> Any:
        changed = dict(zip(moving, values, strict=True))
        return run(*(changed.get(i, value) for i, value in enumerate(primals)))

    return jax.jvp(of_moving, *([both[i] for i in moving] for both in (primals, tangents)))


def _transpose(weights: Any, _: Any, *leaves: Any, pull: Any, **static: Any) -> Any:
    return [pull(ad.instantiate_zeros(weights[0]), *leaves), *[None] * len(leaves)]


def _batch(leaves: Any, axes: Any, run: Any, pull: Any, **_: Any) -> Any:
    def of_batch(weights: Any, *others: Any) -> Any:
        each = jax.vmap(pull, (0, *axes[1:]))(weights, *others)
        return each.sum(0) if axes[0] is None else jax.numpy.moveaxis(each, 0, axes[0])

    found = sealed(jax.vmap(run, tuple(axes)), *leaves, transpose=pull and of_batch)
    return found, [0] * len(found)


_sealed_p = Primitive("nonstat_fast")
_sealed_p.multiple_results = True
_sealed_p.def_impl(_run)
_sealed_p.def_abstract_eval(lambda *_, types, **static: types)
mlir.register_lowering(_sealed_p, mlir.lower_fun(_run))
ad.primitive_jvps[_sealed_p] = _jvp
ad.primitive_transposes[_sealed_p] = _transpose
batching.primitive_batchers[_sealed_p] = _batch
