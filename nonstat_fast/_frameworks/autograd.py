"""The core's call as an operation of PyTorch; ``_laws.differentiable`` explains rows and sums.

The operation is a ``custom_op``, which is all that tracers and compilers see. Such an op has no
forward mode and does not work under ``torch.func``, so an ``autograd.Function`` stands round it.
Both have the same rules.
"""

import inspect
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, List, Optional, Sequence  # noqa: UP035

import torch
from torch import Tensor
from torch.autograd import forward_ad
from torch.utils.dlpack import to_dlpack

from .. import _core
from .._arrays.containers import check_broadcast
from .._arrays.ufuncs import warn_of
from .._laws.differentiable import FUNCTIONS, Differentiable, Names, shape_of_laws, whole_shape

CORE_TYPES = torch.float32, torch.float64


@dataclass(frozen=True)
class _Request:
    """The results are the rows, and then any sums, which are stacked along a last axis.

    With no weights the sums are only for a later call to start from, and have no derivative.
    """

    function: Differentiable
    rows: Names
    sums: Names
    dtype: Any


def _in_forward_mode() -> bool:
    """The public way to ask, ``unpack_dual``, fails under ``vmap``."""
    return bool(forward_ad._current_level >= 0)  # noqa: SLF001


def _shapes(tensors: Sequence[Any]) -> list[Any]:
    return [None if t is None else t.shape for t in tensors]


def _results(rows: Any, sums: Any, dtype: Any, weights: Any, given: Any) -> list[Tensor]:
    shapes = _shapes(given)
    whole = whole_shape([*shapes, None if weights is None else weights.shape])
    wanted = [whole] * len(rows)
    if sums:
        wanted.append((*shape_of_laws([whole, *shapes[1:]]), len(sums)))
    return [given[0].new_empty(shape, dtype=dtype) for shape in wanted]


# PyTorch reads the annotations, and its oldest releases know only these spellings.
@torch.library.custom_op("nonstat_fast::terms", mutates_args=(), device_types="cpu")
def terms(
    code: int,
    rows: Sequence[int],
    sums: Sequence[int],
    dtype: torch.dtype,
    weights: Optional[Tensor],  # noqa: UP045
    known: Optional[Tensor],  # noqa: UP045
    m: Optional[Tensor],  # noqa: UP045
    M: Optional[Tensor],  # noqa: UP045
    others: Sequence[Tensor],
) -> List[Tensor]:  # noqa: UP006
    # A Function turns forward mode off. A traced graph has none, and would give a derivative of 0.
    if _in_forward_mode() and torch._C._is_fwd_grad_enabled():  # noqa: SLF001
        raise NotImplementedError(
            "a traced, exported or compiled graph with nonstat_fast in it has no forward mode; "
            "use backward, or differentiate the function that was traced"
        )
    given = [*others, m, M]
    names = FUNCTIONS[code].arguments
    if len({t.shape for t in given if t is not None} - {()}) > 1:
        check_broadcast(
            {name: tuple(t.shape) for name, t in zip(names, given, strict=False) if t is not None}
        )
    results = _results(rows, sums, dtype, weights, given)
    # Unlike Tensor.numpy(), DLPack leaves a tensor free to be resized afterwards.
    inputs = [None if t is None else to_dlpack(t) for t in (weights, known, *given)]
    warn_of(_core.differentiate(code, rows, sums, inputs, list(map(to_dlpack, results))))
    return results


@terms.register_fake
def _(
    code: int, rows: Any, sums: Any, dtype: Any, weights: Any, _: Any, m: Any, M: Any, others: Any
) -> Any:
    return _results(rows, sums, dtype, weights, [*others, m, M])


def _rows(ctx: Any, names: Names, given: Any, results: Any = ()) -> Any:
    """By their names. A whole Hessian takes a backward pass for each line, so they are kept."""
    kept = {} if torch.is_grad_enabled() else ctx.rows
    ready = kept | dict(zip(ctx.request.rows, results, strict=False))
    if missing := tuple(name for name in names if name not in ready):
        made = _Terms.apply(replace(ctx.request, rows=missing, sums=()), None, None, *given)
        kept.update(zip(missing, made, strict=True))
    return ready | kept


def _sums(request: _Request, names: Names, weights: Any, known: Any, given: Any) -> Tensor:
    # The older vmap behind ``vectorize=True`` takes no rule for an op, so it gets plain products.
    if torch._C._functorch.is_legacy_batchedtensor(weights):  # noqa: SLF001
        rows = _Terms.apply(replace(request, rows=names, sums=()), None, None, *given)
        return _summed([_dot([weights], [row]) for row in rows], given)
    return _Terms.apply(replace(request, rows=(), sums=names), weights, known, *given)[0]


def _summed(rows: list[Tensor], given: Any) -> Tensor:
    laws = shape_of_laws([rows[0].shape, *_shapes(given[1:])])
    return torch.stack([row.sum_to_size(laws) for row in rows], -1)


def _hessian(ctx: Any, places: list[int], weights: Tensor, given: Any) -> Tensor:
    """The derivatives of the sums in these arguments, along one more axis."""
    if (kept := ctx.hessians.get(key := (*places, torch.is_grad_enabled()))) is None:
        function, sums = ctx.request.function, ctx.request.sums
        names = function.all_further(sums, places)
        order = [names.index(function.further(name, p)) for name in sums for p in places]
        kept = _sums(ctx.request, names, weights, None, given)[..., order].unflatten(
            -1, (len(sums), -1)
        )
        if not torch.is_grad_enabled():
            ctx.hessians[key] = kept
    return kept


def _total(terms: Any) -> Any:
    return reduce(torch.add, terms)


def _backward_of_rows(ctx: Any, grads: Any, moving: list[int], given: Any, results: Any) -> Any:
    request, function = ctx.request, ctx.request.function
    pulls = {
        name: grad for name, grad in zip(request.rows, grads, strict=False) if grad is not None
    }
    # A sum's backward takes the derivatives in the weights and in the arguments at once. Those in
    # the arguments may not exist, so weights that have a gradient of their own get rows.
    weights_move = torch.is_grad_enabled() and any(pull.requires_grad for pull in pulls.values())
    by_rows = set(pulls) != {0} or (function.order == 1 and weights_move)
    each, summed = (moving, []) if by_rows else function.split(moving, _shapes(given))
    rows = _rows(ctx, function.all_further(pulls, each), given, results)
    found = {
        p: _dot(list(pulls.values()), [rows[function.further(name, p)] for name in pulls])
        for p in each
    }
    if names := function.all_further(pulls, summed):
        known = results[-1] if names == request.sums else None
        found |= zip(summed, _sums(request, names, pulls[0], known, given).unbind(-1), strict=True)
    return found


def _backward_of_sums(
    ctx: Any, grad: Tensor, moving: list[int], weights: Tensor, given: Any
) -> Any:
    request, function = ctx.request, ctx.request.function
    each, summed = function.split([p for p in moving if p >= 0], _shapes(given))
    own = request.sums if -2 in moving else ()
    rows, found = _rows(ctx, own + function.all_further(request.sums, each), given), {}
    pulls = grad.unbind(-1)
    for p in each:
        change = _dot(pulls, [rows[function.further(name, p)] for name in request.sums])
        found[p] = _dot([weights], [change])
    if own:
        found[-2] = _dot(pulls, [rows[name] for name in own])
    if summed:
        changes = _dot([grad[..., None]], [_hessian(ctx, summed, weights, given)]).sum(-2)
        found |= zip(summed, changes.unbind(-1), strict=True)
    return found


def _backward(ctx: Any, grads: Any, needed: Sequence[bool]) -> list[Any]:
    """For the weights, the known sums and the arguments, which count from the place -2."""
    weights, *saved = ctx.saved_tensors
    given, results = saved[:8], saved[8:]
    moving = [place for place, wanted in enumerate(needed, -2) if wanted and place != -1]
    if all(grad is None for grad in grads[: len(ctx.request.rows) or 1]):
        found = {}
    elif weights is None:
        found = _backward_of_rows(ctx, grads, moving, given, results)
    else:
        found = _backward_of_sums(ctx, grads[0], moving, weights, given)
    inputs: Any = enumerate((weights, None, *given), -2)
    return [found[p].sum_to_size(t.shape) if p in found else None for p, t in inputs]


def _remember(ctx: Any, request: _Request, weights: Any, given: Any, results: Any) -> None:
    ctx.request, ctx.rows, ctx.hessians = request, {}, {}
    skip = request.rows[:1] == (0,)  # the value, which the user may change in place
    ctx.save_for_backward(weights, *given, *[None] * skip, *results[skip:])
    ctx.set_materialize_grads(False)
    if request.sums and weights is None:
        ctx.mark_non_differentiable(results[-1])


def _setup_op(ctx: Any, inputs: Any, output: Any) -> None:
    code, rows, sums, dtype, weights, _, m, M, others = inputs
    given = [*others, *[None] * (6 - len(others)), m, M]
    _remember(
        ctx, _Request(FUNCTIONS[code], tuple(rows), tuple(sums), dtype), weights, given, output
    )


def _backward_op(ctx: Any, grads: Any) -> Any:
    *static, weights, known, m, M, others = ctx.needs_input_grad
    weights, known, *found, m, M = _backward(
        ctx, grads, [weights, known, *others, *[False] * (6 - len(others)), m, M]
    )
    # An empty list counts as one of tensors.
    none: Any = ([] if own == [] else None for own in static)
    return *none, weights, known, m, M, found[: len(others)]


terms.register_autograd(_backward_op, setup_context=_setup_op)


def _dot(steps: Sequence[Tensor], slopes: Sequence[Tensor]) -> Tensor:
    """The sum of their products, to which a step of 0 adds 0 even if its slope is NaN or infinite.

    A step is a tangent or a cotangent. So a mask keeps a pole out of the gradient.
    """
    recorded = torch.is_grad_enabled() or _in_forward_mode()
    return (_Dot.apply if recorded else _Dot.forward)(*steps, *slopes)


def _halves(tensors: Sequence[Tensor]) -> tuple[Sequence[Tensor], Sequence[Tensor]]:
    return tensors[: len(tensors) // 2], tensors[len(tensors) // 2 :]


class _Dot(torch.autograd.Function):
    """``_dot`` of the two halves of its arguments.

    A plain ``where`` would lose the derivative in a step of 0. And inside a ``jvp``, only a
    Function passes on the tangents of an outer forward mode.
    """

    generate_vmap_rule = True

    @staticmethod
    def forward(*tensors: Tensor) -> Tensor:
        # This is where(step == 0, 0, step * slope), in a third of the time.
        return _total(
            torch.ops.aten.threshold_backward.default(step * slope, step.abs(), 0)
            for step, slope in zip(*_halves(tensors), strict=True)
        )

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.save_for_backward(*inputs)
        ctx.save_for_forward(*inputs)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Any:
        steps, slopes = _halves(ctx.saved_tensors)
        pairs = [(grad, slope) for slope in slopes] + [(step, grad) for step in steps]
        return tuple(
            _dot([step], [slope]).sum_to_size(tensor.shape) if needed else None
            for (step, slope), tensor, needed in zip(
                pairs, ctx.saved_tensors, ctx.needs_input_grad, strict=True
            )
        )

    @staticmethod
    def jvp(ctx: Any, *changes: Tensor) -> Tensor:
        steps, slopes = _halves(ctx.saved_tensors)
        in_steps, in_slopes = _halves(changes)
        return _dot([*in_steps, *steps], [*slopes, *in_slopes])


class _Terms(torch.autograd.Function):
    @staticmethod
    def forward(request: _Request, weights: Any, known: Any, *given: Any) -> Any:
        code, rows, sums, dtype = request.function.code, request.rows, request.sums, request.dtype
        others = [t for t in given[:6] if t is not None]
        return tuple(terms(code, rows, sums, dtype, weights, known, *given[6:], others))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        request, weights, _, *given = inputs
        _remember(ctx, request, weights, given, output)
        ctx.save_for_forward(weights, *given)

    @staticmethod
    def backward(ctx: Any, *grads: Any) -> Any:
        return None, *_backward(ctx, grads, ctx.needs_input_grad[1:])

    @staticmethod
    def jvp(ctx: Any, _: None, in_weights: Any, in_known: None, *steps: Any) -> Any:
        request, function, (weights, *given) = ctx.request, ctx.request.function, ctx.saved_tensors
        moving = [p for p, step in enumerate(steps) if step is not None]
        if weights is None:
            rows = _rows(ctx, function.all_further(request.rows, moving), given)
            own = [
                steps[p].to(request.dtype) if steps[p].dtype != request.dtype else steps[p]
                for p in moving
            ]
            changes = [
                _dot(own, [rows[function.further(name, p)] for p in moving])
                for name in request.rows
            ]
            return *changes, *[None] * bool(request.sums)
        each, summed = function.split(moving, _shapes(given))
        rows = _rows(ctx, function.all_further(request.sums, each), given)
        parts = []
        if summed:
            hessian = _hessian(ctx, summed, weights, given)
            parts += [_dot([steps[p][..., None] for p in summed], hessian.unbind(-1))]
        for p in each:
            step = _dot([weights], [steps[p]])
            own = [_dot([step], [rows[function.further(name, p)]]) for name in request.sums]
            parts.append(_summed(own, given))
        if in_weights is not None:
            parts.append(_sums(request, request.sums, in_weights, None, given))
        return (_total(parts).to(request.dtype),)

    @staticmethod
    def vmap(info: Any, axes: Any, request: _Request, *tensors: Any) -> Any:
        """The batch's axis comes first, and N has it, so that each sum does."""
        pairs = list(zip(tensors, axes[1:], strict=True))
        rank = max(
            t.ndim - (axis is not None) for t, axis in (pairs[0], *pairs[2:]) if t is not None
        )

        def lifted(tensor: Tensor, axis: int | None) -> Tensor:
            if axis is None:
                return tensor
            return tensor.movedim(axis, 0)[(slice(None), *[None] * (rank + 1 - tensor.ndim))]

        weights, known, x, N, *rest = (lifted(*pair) for pair in pairs)
        if request.sums:
            N = N.expand(whole_shape([N.shape, (info.batch_size, *[1] * rank)]))
        results = _Terms.apply(request, weights, known, x, N, *rest)
        return results, (0,) * len(results)


# PyTorch asks for this at every call, and to work it out takes as long as 1,000 values do.
for _forward in _Dot.forward, _Terms.forward:
    _forward.__signature__ = inspect.signature(_forward)  # type: ignore[union-attr]


@torch.compiler.allow_in_graph
def evaluate(code: int, dtype: Any, *given: Any) -> Tensor:
    """For eight tensors of the core's types, or None. It also makes what ``backward`` will need."""
    function = FUNCTIONS[code]
    if torch.jit.is_tracing():
        return _Terms.forward(_Request(function, (0,), (), dtype), None, None, *given)[0]
    moving = [p for p, t in enumerate(given) if t is not None and t.requires_grad]
    # In forward mode, the rows that are made ahead would need derivatives of their own.
    if not torch.is_grad_enabled() or _in_forward_mode():
        moving = []
    each, summed = function.split(moving, _shapes(given)) if moving else ([], [])
    rows, sums = (function.all_further([0], places) for places in (each, summed))
    # A compiler needs only the op, and the export of PyTorch 2.4 fails on a Function's results.
    bare = torch.compiler.is_compiling() and not torch._C._are_functorch_transforms_active()  # noqa: SLF001
    run = _Terms.forward if bare else _Terms.apply
    return run(_Request(function, (0, *rows), sums, dtype), None, None, *given)[0]
