"""``logpdf``, ``log_kv`` and the distribution ``Amplitude`` for PyTorch on the CPU.

They work under autograd in both modes and under ``torch.func``. A second derivative raises
``NotImplementedError``.
"""

from __future__ import annotations

import inspect
import math
import numbers
from functools import reduce
from typing import Any, ClassVar, NoReturn

import numpy as np

from . import _core
from ._arrays.checks import real_array
from ._arrays.containers import check_broadcast
from ._arrays.ufuncs import warn_of
from ._extras import require
from ._laws.differentiable import LOG_KV, LOGPDF, Differentiable, check_numbers

require("torch")

import torch
from torch import Tensor
from torch.autograd.forward_ad import unpack_dual
from torch.distributions import Distribution, Gamma, constraints
from torch.distributions.utils import broadcast_all

__all__ = ["Amplitude", "log_kv", "logpdf"]

_CORE_TYPES = {torch.float32: np.float32, torch.float64: np.float64}


class _Request:
    """What to ask of the core: the value, and the derivatives at the places in ``each``."""

    def __init__(
        self, function: Differentiable, dtype: Any, each: tuple[int, ...] = (), summed: bool = False
    ) -> None:
        self.function, self.dtype, self.each, self.summed = function, dtype, each, summed
        self.totals: list[float] = []  # of all the derivatives, once the core has summed them
        self.rows: dict[int, Tensor] = {}  # those in ``each``, from forward until backward

    def run(self, tensors: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        arrays = [t.numpy(force=True) for t in tensors]
        try:
            shape = np.broadcast(*arrays).shape
        except ValueError:
            shapes = (array.shape for array in arrays)
            check_broadcast(dict(zip(self.function.arguments, shapes, strict=True)))
            raise
        value, *rows = [np.empty(shape, _CORE_TYPES[self.dtype]) for _ in range(1 + len(self.each))]
        results: list[Any] = [None] * len(arrays)
        for place, row in zip(self.each, rows, strict=True):
            results[place] = row
        name = self.function.name
        self.totals, refusal = _core.differentiate(name, [*arrays, value, *results], self.summed)
        warn_of(refusal)
        return tuple(map(torch.from_numpy, (value, *rows)))

    def batched(self, each: tuple[int, ...], axes: Any, tensors: tuple[Tensor, ...]) -> list[Any]:
        """The arguments of a call for a whole batch of ``vmap``, whose axis comes first."""
        rank = max(t.ndim - (axis is not None) for t, axis in zip(tensors, axes, strict=True))

        def lifted(tensor: Tensor, axis: int | None) -> Tensor:
            new_axes = (slice(None), *[None] * (rank + 1 - tensor.ndim))
            return tensor if axis is None else tensor.movedim(axis, 0)[new_axes]

        return [_Request(self.function, self.dtype, each), *map(lifted, tensors, axes)]


class _Derivatives(torch.autograd.Function):
    """The first derivatives, as a node of the graph that refuses to be differentiated."""

    @staticmethod
    def forward(request: _Request, *tensors: Tensor) -> Any:
        return request.run(tensors)[1:]

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.function = inputs[0].function

    @staticmethod
    def backward(ctx: Any, *_: Any) -> NoReturn:
        raise ctx.function.no_second_derivative()

    jvp = backward

    @staticmethod
    def vmap(info: Any, axes: Any, request: _Request, *tensors: Tensor) -> Any:
        return _Derivatives.apply(*request.batched(request.each, axes[1:], tensors)), 0


def _derivatives(ctx: Any, places: list[int]) -> Any:
    request = _Request(ctx.request.function, ctx.request.dtype, tuple(places))
    return zip(places, _Derivatives.apply(request, *ctx.saved_tensors), strict=True)


def _plain_entries(weights: Tensor) -> Any:
    """As a NumPy array; None if the gradient is itself followed, or batched."""
    if torch.is_grad_enabled() or not weights.numel():
        return None
    try:
        return None if unpack_dual(weights).tangent is not None else weights.numpy(force=True)
    except RuntimeError:  # under vmap a tensor has no entries to show
        return None


def _from_forward(request: _Request, weights: Tensor, tensors: Any) -> dict[int, Tensor]:
    """The gradients that need no second pass of the core."""
    rows, request.rows = request.rows, {}
    if (entries := _plain_entries(weights)) is None:
        return {}
    grads = {p: row.mul_(weights).sum_to_size(tensors[p].shape) for p, row in rows.items()}
    first = entries.item(0)
    if request.totals and (not any(entries.strides) or (entries == first).all()):  # as after a sum
        for place, own in enumerate(tensors):
            if own.requires_grad and own.numel() == 1 and place not in grads:
                total = np.array(first * request.totals[place], ndmin=own.ndim)
                grads[place] = torch.from_numpy(total)  # autograd rounds it to its type
    return grads


class _Value(torch.autograd.Function):
    @staticmethod
    def forward(request: _Request, *tensors: Tensor) -> Any:
        value, *rows = request.run(tensors)
        request.rows = dict(zip(request.each, rows, strict=True))
        return value

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.request, *tensors = inputs
        ctx.save_for_backward(*tensors)
        ctx.save_for_forward(*tensors)
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, weights: Tensor | None) -> Any:
        tensors, needed = ctx.saved_tensors, ctx.needs_input_grad[1:]
        if weights is None:
            return (None,) * (1 + len(tensors))
        grads = _from_forward(ctx.request, weights, tensors)
        left = [place for place, wanted in enumerate(needed) if wanted and place not in grads]
        for place, row in _derivatives(ctx, left) if left else ():
            grads[place] = (row * weights).sum_to_size(tensors[place].shape)
        return None, *map(grads.get, range(len(tensors)))

    @staticmethod
    def jvp(ctx: Any, _: None, *steps: Any) -> Any:
        # What forward has kept would hide a second derivative, forward over reverse.
        ctx.request.totals, ctx.request.rows = [], {}
        moving = [place for place, step in enumerate(steps) if step is not None]
        change = (row * steps[place] for place, row in _derivatives(ctx, moving))
        return reduce(torch.add, change).to(ctx.request.dtype)

    @staticmethod
    def vmap(info: Any, axes: Any, request: _Request, *tensors: Tensor) -> Any:
        return _Value.apply(*request.batched((), axes[1:], tensors)), 0


# PyTorch asks for this at every call, and to work it out takes as long as 1,000 values do.
_Value.forward.__signature__ = inspect.signature(_Value.forward)  # type: ignore[attr-defined]


def _tensor(name: str, value: Any) -> Any:
    """A real tensor on the CPU. A plain number stays as it is."""
    if not isinstance(value, Tensor):
        if isinstance(value, float | numbers.Real):
            return float(value)
        if not isinstance(value, list | tuple):  # a list gets PyTorch's default type
            value = np.asarray(real_array(name, value), order="C")
        value = torch.tensor(value, device="cpu")
    if not value.is_cpu:
        raise ValueError(
            f"nonstat_fast runs on the CPU only, but {name} is on {value.device}; pass "
            f"{name}.cpu(), which keeps its gradient"
        )
    if value.is_complex():
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    return value


def _result_type(values: list[Any]) -> Any:
    """By PyTorch's rule: tensors with axes decide, then those without, then the default."""
    floats = [v for v in values if type(v) is not float and v.dtype.is_floating_point]
    types = {v.dtype for v in [v for v in floats if v.ndim] or floats}
    return reduce(torch.promote_types, types or [torch.get_default_dtype()])


def _apply(function: Differentiable, *given: Any) -> Tensor:
    values = list(map(_tensor, function.arguments, given))
    dtype = _result_type(values)
    tensors = [
        v
        if type(v) is not float and v.dtype in _CORE_TYPES
        else torch.as_tensor(v, dtype=torch.float64, device="cpu")
        for v in values
    ]
    summable = function.summable([t.numel() for t in tensors])
    moving = [p for p, t in enumerate(tensors) if t.requires_grad and torch.is_grad_enabled()]
    each = tuple(place for place in moving if not summable[place])
    wide = dtype if dtype in _CORE_TYPES else torch.float32
    value = _Value.apply(_Request(function, wide, each, len(each) < len(moving)), *tensors)
    return value if wide is dtype else value.to(dtype)


def logpdf(
    x: Tensor | float,
    N: Tensor | float,
    df_epoch: Tensor | float = math.inf,
    df_ensemble: Tensor | float = math.inf,
    loc: Tensor | float = 0.0,
    scale: Tensor | float = 1.0,
) -> Tensor:
    """The log density of an amplitude, as ``nf.logpdf``. All arguments broadcast.

    Both df must exceed 2, and ``scale`` is the standard deviation. The derivative in an infinite
    parameter is 0. A plain number outside its domain is refused; an entry of a tensor gives NaN,
    in the value and in every derivative, and a warning.
    """
    check_numbers(N, df_epoch, df_ensemble, loc, scale)
    return _apply(LOGPDF, x, N, df_epoch, df_ensemble, loc, scale)


def log_kv(v: Tensor | float, x: Tensor | float) -> Tensor:
    """log K_v(x), as ``nf.special.log_kv``: for any real order and x >= 0, and else NaN."""
    return _apply(LOG_KV, v, x)


def _gamma_draws(count: Tensor, less: float, shape: Any) -> Tensor:
    """chi2(count) / (count - less), which is 1 at an infinite count."""
    finite = count != math.inf
    own = torch.where(finite, count.double(), 4.0)  # any valid count keeps NaN out of the gradient
    draws = Gamma(own / 2, (own - less) / 2, validate_args=False).rsample(shape)
    return torch.where(finite, torch.where(own > less, draws, math.nan), 1.0)


class Amplitude(Distribution):
    """The law of one amplitude, with the parameters of ``logpdf``, which broadcast to a batch.

    Draws come from PyTorch's own generator, and ``rsample`` is differentiable in every parameter.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "N": constraints.greater_than_eq(_core.MIN_SHAPE),
        "df_epoch": constraints.greater_than(2.0),
        "df_ensemble": constraints.greater_than(2.0),
        "loc": constraints.real,
        "scale": constraints.positive,
    }
    support = constraints.real
    has_rsample = True

    def __init__(
        self,
        N: Tensor | float,
        df_epoch: Tensor | float = math.inf,
        df_ensemble: Tensor | float = math.inf,
        loc: Tensor | float = 0.0,
        scale: Tensor | float = 1.0,
        validate_args: bool | None = None,
    ) -> None:
        given = N, df_epoch, df_ensemble, loc, scale
        check_numbers(*given)
        values = list(map(_tensor, self.arg_constraints, given))
        dtype = _result_type(values)
        spread = broadcast_all(*(torch.as_tensor(v, dtype=dtype, device="cpu") for v in values))
        self.N, self.df_epoch, self.df_ensemble, self.loc, self.scale = spread
        # Not broadcast and not rounded, so that the core sees what the entries share.
        self._given = dict(zip(self.arg_constraints, values, strict=True))
        super().__init__(self.N.shape, validate_args=validate_args)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self).get("_given", ()):
            self._given = {**self._given, name: value}
        super().__setattr__(name, value)

    def expand(self, batch_shape: Any, _instance: Any = None) -> Any:
        new = self._get_checked_instance(Amplitude, _instance)
        spread = {name: getattr(self, name).expand(batch_shape) for name in self.arg_constraints}
        Distribution.__init__(new, torch.Size(batch_shape), validate_args=False)
        vars(new).update(spread, _given=self._given, _validate_args=self._validate_args)
        return new

    @property
    def mean(self) -> Tensor:
        return self.loc

    @property
    def mode(self) -> Tensor:
        return self.loc

    @property
    def stddev(self) -> Tensor:
        return self.scale

    @property
    def variance(self) -> Tensor:
        return self.scale**2

    def log_prob(self, value: Tensor) -> Tensor:
        value = _tensor("value", value)
        if self._validate_args:
            self._validate_sample(value)
        result = _apply(LOGPDF, value, *self._given.values())
        shape = np.broadcast_shapes(result.shape, self.batch_shape)
        return result if shape == result.shape else result.expand(shape)

    def cdf(self, value: Tensor) -> NoReturn:
        raise NotImplementedError(
            "Amplitude has no cdf or icdf; without gradients, nf.Model(...).marginal() has both"
        )

    icdf = cdf

    def rsample(self, sample_shape: Any = ()) -> Tensor:
        # The model's own definition, in doubles: a Gaussian of the random variance Q A B.
        variance = _gamma_draws(self.N, 0, sample_shape)
        for df in (self.df_epoch, self.df_ensemble):
            variance = variance / _gamma_draws(df, 2, sample_shape)
        draws = variance.sqrt() * torch.randn_like(variance)
        return (self.loc + self.scale * draws).to(self.loc.dtype)
