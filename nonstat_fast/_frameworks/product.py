"""The product of the chain rule in JAX, in which a step of zero beats NaN and infinity.

A mask gives a value the cotangent 0. The derivative there may be NaN, as at a pole, and a plain
product would carry that NaN into the whole gradient. A ``where`` alone cannot prevent this: it has
no transpose, and its derivative in a step of zero would be wrong. So the product is a primitive.
"""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir


def product(step: Any, slope: Any) -> Any:
    """``step * slope`` in the slope's dtype, and 0 wherever the step is 0. They have equal ranks.

    The step is a tangent or a cotangent.
    """
    step = step.astype(slope.dtype)
    # These factors give both operands the shape and the sharding of the result.
    ones = jnp.ones_like(step) * jnp.ones_like(slope)
    return _product_p.bind(ones * step, ones * slope)


def _evaluate(step: Any, slope: Any) -> Any:
    return jnp.where(step == 0, step, step * slope)


def _transpose(cotangent: Any, step: Any, slope: Any) -> Any:
    cotangent = ad.instantiate_zeros(cotangent)
    if ad.is_undefined_primal(step):
        return product(cotangent, slope), None
    return None, product(step, cotangent)


def _batch(operands: Any, axes: Any) -> Any:
    step, slope = (
        operand[None] if axis is None else jnp.moveaxis(operand, axis, 0)
        for operand, axis in zip(operands, axes, strict=True)
    )
    return product(step, slope), 0


_product_p = Primitive("nonstat_fast_product")
_product_p.def_impl(_evaluate)
_product_p.def_abstract_eval(lambda step, slope: slope)
mlir.register_lowering(_product_p, mlir.lower_fun(_evaluate, multiple_results=False))
ad.defjvp(
    _product_p,
    lambda change, step, slope: product(change, slope),
    lambda change, step, slope: product(step, change),
)
ad.primitive_transposes[_product_p] = _transpose
batching.primitive_batchers[_product_p] = _batch
