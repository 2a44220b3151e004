"""Importing this module teaches numba the special functions and the laws of one variable.

In ``njit`` code, ``nonstat_fast.special`` takes scalars, and a ``Model.marginal`` or
``Model.radial`` has the scalar methods ``logpdf`` and ``pdf``.
"""

# The annotations of numba's extension interface are incomplete.
# mypy: disable-error-code="no-untyped-call, untyped-decorator, attr-defined, call-arg"

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import extending, types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant

from . import cython_api, special
from ._laws.univariate import Univariate

__all__: list[str] = []

_DOUBLE = types.float64
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _symbol(name: str) -> str:
    """Code that calls by name, not by address, can be cached."""
    symbol = f"nonstat_fast_{name}"
    binding.add_symbol(symbol, extending.get_cython_function_address(cython_api.__name__, name))
    return symbol


def _external(name: str, *arguments: Any) -> Any:
    return types.ExternalFunction(_symbol(name), _DOUBLE(*arguments))


def _require_scalars(name: str, *arguments: Any) -> None:
    for argument in arguments:
        if not isinstance(argument, types.Float | types.Integer):
            raise TypingError(f"in numba, {name} takes real scalars, not {argument}; use a loop")


_kv = _external("log_kv", _DOUBLE, _DOUBLE)
_hyperu = _external("log_hyperu", _DOUBLE, _DOUBLE, _DOUBLE)
_hyp2f1 = _external("log_hyp2f1", _DOUBLE, _DOUBLE, _DOUBLE, _DOUBLE)
_hyp1f1 = _external("log_hyp1f1", _DOUBLE, _DOUBLE, _DOUBLE, types.CPointer(_DOUBLE))


# strict=False lets an implementation go without the annotations of its typing function.
@extending.overload(special.log_kv, strict=False)
def _log_kv(v: Any, x: Any) -> Any:
    _require_scalars("log_kv", v, x)
    return lambda v, x: _kv(v, x)


@extending.overload(special.log_hyperu, strict=False)
def _log_hyperu(a: Any, b: Any, x: Any) -> Any:
    _require_scalars("log_hyperu", a, b, x)
    return lambda a, b, x: _hyperu(a, b, x)


@extending.overload(special.log_hyp2f1, strict=False)
def _log_hyp2f1(a: Any, b: Any, c: Any, x: Any) -> Any:
    _require_scalars("log_hyp2f1", a, b, c, x)
    return lambda a, b, c, x: _hyp2f1(a, b, c, x)


@extending.overload(special.log_hyp1f1, strict=False, prefer_literal=True)
def _log_hyp1f1(a: Any, b: Any, x: Any, return_sign: Any = False) -> Any:
    _require_scalars("log_hyp1f1", a, b, x)
    wanted = getattr(return_sign, "literal_value", getattr(return_sign, "value", return_sign))
    if not isinstance(wanted, bool):
        raise TypingError("in numba, return_sign must be the constant True or False")

    def signed(a: float, b: float, x: float, return_sign: bool = False) -> Any:
        sign = np.empty(1)
        return _hyp1f1(a, b, x, sign.ctypes), sign[0]

    def plain(a: float, b: float, x: float, return_sign: bool = False) -> Any:
        log_abs, sign = special.log_hyp1f1(a, b, x, True)
        return np.nan if sign < 0 else log_abs

    return signed if wanted else plain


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
    signature = ir.FunctionType(cgutils.voidptr_t, [c.pyapi.pyobj])
    borrow = cgutils.get_or_insert_function(c.builder.module, signature, _borrow)
    law = cgutils.create_struct_proxy(law_type)(c.context, c.builder)
    law.handle, law.parent = c.builder.call(borrow, [parent]), parent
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
        c_type = ir.FunctionType(x.type, [x.type, handle.type])
        function = cgutils.get_or_insert_function(builder.module, c_type, symbol)
        return builder.call(function, [x, handle])

    # An intrinsic holds the whole law, and with it the owner, until the call returns.
    call = extending.intrinsic(lambda context, law, x: (_DOUBLE(_LAW, _DOUBLE), generate))

    @extending.overload_method(_LawType, name, strict=False)
    def method(law: Any, x: Any) -> Any:
        _require_scalars(name, x)
        return lambda law, x: call(law, x)


_add_method("logpdf")
_add_method("pdf")
