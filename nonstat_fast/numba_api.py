"""Teaches numba the special functions, ``logpdf`` and the laws of one variable.

In ``njit`` code, ``nonstat_fast.special`` and ``nonstat_fast.logpdf`` take scalars, and a
``Model.marginal`` or ``Model.radial`` has its densities, probabilities and quantiles as scalar
methods. numba imports this module itself, through an entry point of the installed package.
"""

# The annotations of numba's extension interface are incomplete.
# mypy: disable-error-code="no-untyped-call, untyped-decorator, attr-defined, call-arg"

from __future__ import annotations

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant

from . import cython_api, special
from ._laws.free import logpdf
from ._laws.univariate import Univariate

__all__: list[str] = []

_DOUBLE = types.float64
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _init() -> None:
    """The entry point that numba calls. Importing this module has done all the work."""


def _symbol(name: str) -> str:
    """Code that calls by name, not by address, can be cached."""
    symbol = f"nonstat_fast_{name}"
    binding.add_symbol(symbol, extending.get_cython_function_address(cython_api.__name__, name))
    return symbol


def _external(name: str, *arguments: Any) -> Any:
    return types.ExternalFunction(_symbol(name), _DOUBLE(*arguments))


def _call(builder: Any, symbol: str, result: Any, arguments: list[Any]) -> Any:
    c_type = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, c_type, symbol), arguments)


def _require_scalars(name: str, *arguments: Any) -> None:
    for argument in arguments:
        if not isinstance(argument, types.Float | types.Integer):
            raise TypingError(f"in numba, {name} takes real scalars, not {argument}; use a loop")


_kv = _external("log_kv", _DOUBLE, _DOUBLE)
_SIGN = types.CPointer(_DOUBLE)
_hyperu = _external("signed_log_hyperu", _DOUBLE, _DOUBLE, _DOUBLE, _SIGN)
_hyp2f1 = _external("signed_log_hyp2f1", _DOUBLE, _DOUBLE, _DOUBLE, _DOUBLE, _SIGN)
_hyp1f1 = _external("log_hyp1f1", _DOUBLE, _DOUBLE, _DOUBLE, _SIGN)


# strict=False lets an implementation go without the annotations of its typing function.
@extending.overload(special.log_kv, strict=False)
def _log_kv(v: Any, x: Any) -> Any:
    _require_scalars("log_kv", v, x)
    return lambda v, x: _kv(v, x)


def _with_sign(name: str, core: Any, return_sign: Any, *arguments: Any) -> Any:
    """A function of the arguments in one tuple, which gives what ``return_sign`` asks for."""
    _require_scalars(name, *arguments)
    wanted = getattr(return_sign, "literal_value", getattr(return_sign, "value", return_sign))
    if not isinstance(wanted, bool):
        raise TypingError("in numba, return_sign must be the constant True or False")

    @extending.register_jitable
    def signed(point: Any) -> Any:
        sign: Any = _room()
        return core(*point, sign), sign[0]

    @extending.register_jitable
    def plain(point: Any) -> Any:
        log_abs, sign = signed(point)
        return np.nan if sign < 0 else log_abs

    return signed if wanted else plain


@extending.intrinsic
def _room(typing: Any) -> Any:
    """For one double, on the caller's stack."""
    return _SIGN(), lambda context, builder, *_: cgutils.alloca_once(builder, ir.DoubleType())


@extending.overload(special.log_hyperu, strict=False, prefer_literal=True)
def _log_hyperu(a: Any, b: Any, x: Any, return_sign: Any = False) -> Any:
    f = _with_sign("log_hyperu", _hyperu, return_sign, a, b, x)
    return lambda a, b, x, return_sign=False: f((a, b, x))


@extending.overload(special.log_hyp2f1, strict=False, prefer_literal=True)
def _log_hyp2f1(a: Any, b: Any, c: Any, x: Any, return_sign: Any = False) -> Any:
    f = _with_sign("log_hyp2f1", _hyp2f1, return_sign, a, b, c, x)
    return lambda a, b, c, x, return_sign=False: f((a, b, c, x))


@extending.overload(special.log_hyp1f1, strict=False, prefer_literal=True)
def _log_hyp1f1(a: Any, b: Any, x: Any, return_sign: Any = False) -> Any:
    f = _with_sign("log_hyp1f1", _hyp1f1, return_sign, a, b, x)
    return lambda a, b, x, return_sign=False: f((a, b, x))


_grad_kv_symbol, _logpdf_symbol = _symbol("grad_log_kv"), _symbol("stateless_logpdf")


@extending.intrinsic
def _grad_kv(typing: Any, v: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        slots = [cgutils.alloca_once(builder, ir.DoubleType()) for _ in range(2)]
        _call(builder, _grad_kv_symbol, ir.IntType(32), [*arguments, *slots])
        return context.make_tuple(builder, signature.return_type, list(map(builder.load, slots)))

    return types.UniTuple(_DOUBLE, 2)(_DOUBLE, _DOUBLE), generate


@extending.overload(special.grad_log_kv, strict=False)
def _grad_log_kv(v: Any, x: Any) -> Any:
    _require_scalars("grad_log_kv", v, x)
    return lambda v, x: _grad_kv(v, x)


def _is_none(argument: Any) -> bool:
    return getattr(argument, "value", argument) is None or isinstance(argument, types.NoneType)


@extending.intrinsic
def _stateless_logpdf(typing: Any, numbers: Any, m: Any, M: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        passed = cgutils.unpack_tuple(builder, arguments[0])
        for numerator in arguments[1:]:
            given = context.make_helper(builder, types.Optional(_DOUBLE), numerator)
            slot = cgutils.alloca_once_value(builder, given.data)
            passed.append(
                builder.select(cgutils.as_bool_bit(builder, given.valid), slot, slot.type(None))
            )
        return _call(builder, _logpdf_symbol, ir.DoubleType(), passed)

    optional = types.Optional(_DOUBLE)
    return _DOUBLE(types.UniTuple(_DOUBLE, 6), optional, optional), generate


@extending.overload(logpdf, strict=False)
def _logpdf(
    x: Any,
    N: Any,
    df_epoch: Any = math.inf,
    df_ensemble: Any = math.inf,
    loc: Any = 0.0,
    scale: Any = 1.0,
    m: Any = None,
    M: Any = None,
    spectrum: Any = None,
    out: Any = None,
) -> Any:
    if not (_is_none(spectrum) and _is_none(out)):
        raise TypingError(
            "in numba, logpdf takes neither spectrum nor out; for a spectrum, pass in a marginal"
        )
    numerators = [v.type if isinstance(v, types.Optional) else v for v in (m, M) if not _is_none(v)]
    given = (x, N, df_epoch, df_ensemble, loc, scale, *numerators)
    _require_scalars("logpdf", *(v for v in given if not isinstance(v, float | types.Omitted)))

    def scalar(
        x: float,
        N: float,
        df_epoch: float = math.inf,
        df_ensemble: float = math.inf,
        loc: float = 0.0,
        scale: float = 1.0,
        m: float | None = None,
        M: float | None = None,
        spectrum: None = None,
        out: None = None,
    ) -> Any:
        return _stateless_logpdf((x, N, df_epoch, df_ensemble, loc, scale), m, M)

    return scalar


class _LawType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="nonstat_fast.distribution")


_LAW = _LawType()
extending.typeof_impl.register(Univariate)(lambda value, context: _LAW)
_borrow = _symbol("borrow")

# Laws that compiled code has frozen as globals. numba never unloads that code.
_frozen: list[object] = []


@extending.register_model(_LawType)
class _LawModel(extending.models.StructModel):
    """``owner`` counts references to the Python object, so the handle cannot outlive it."""

    def __init__(self, manager: Any, law_type: Any) -> None:
        members = [
            ("handle", types.voidptr),
            ("parent", types.pyobject),
            ("owner", types.MemInfoPointer(types.byte)),
        ]
        super().__init__(manager, law_type, members)


@extending.unbox(_LawType)
def _unbox(law_type: Any, parent: Any, c: Any) -> Any:
    law = cgutils.create_struct_proxy(law_type)(c.context, c.builder)
    law.handle, law.parent = _call(c.builder, _borrow, cgutils.voidptr_t, [parent]), parent
    failed = cgutils.is_null(c.builder, law.handle)
    with c.builder.if_then(c.builder.not_(failed)):
        law.owner = c.pyapi.nrt_meminfo_new_from_pyobject(law.handle, parent)
    return extending.NativeValue(law._getvalue(), is_error=failed)


@extending.box(_LawType)
def _box(law_type: Any, value: Any, c: Any) -> Any:
    parent = cgutils.create_struct_proxy(law_type)(c.context, c.builder, value=value).parent
    c.pyapi.incref(parent)
    c.context.nrt.decref(c.builder, law_type, value)
    return parent


@lower_constant(_LawType)
def _constant(context: Any, builder: Any, law_type: Any, value: Univariate) -> Any:
    capsule = cython_api.user_data(value)
    _frozen.append((value, capsule))
    law = cgutils.create_struct_proxy(law_type)(context, builder)
    law.handle = context.add_dynamic_addr(builder, _capsule_pointer(capsule, None), info="handle")
    law.parent = context.add_dynamic_addr(builder, id(value), info="distribution")
    return law._getvalue()


def _add_method(name: str) -> None:
    symbol = _symbol(name)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        law, x = arguments
        handle = cgutils.create_struct_proxy(_LAW)(context, builder, value=law).handle
        return _call(builder, symbol, x.type, [x, handle])

    # An intrinsic holds the whole law, and with it the owner, until the call returns.
    call = extending.intrinsic(lambda context, law, x: (_DOUBLE(_LAW, _DOUBLE), generate))

    def of_value(law: Any, x: Any) -> Any:
        _require_scalars(name, x)
        return lambda law, x: call(law, x)

    def of_probability(law: Any, p: Any) -> Any:
        _require_scalars(name, p)
        return lambda law, p: call(law, p)

    method = of_probability if name in ("ppf", "isf") else of_value  # named as in Python
    extending.overload_method(_LawType, name, strict=False)(method)


for _name in ("logpdf", "pdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"):
    _add_method(_name)
