"""Logarithms of the paper's special functions, finite where the functions themselves overflow.

They broadcast like ufuncs, keep labels and masks, and use all threads. Outside its domain each
gives NaN and one ``RuntimeWarning`` for the call.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays.checks import number, real_array
from ._arrays.containers import check_broadcast, elementwise
from ._arrays.labels import check_side_by_side
from ._arrays.libraries import is_dask_frame, library_of
from ._arrays.ufuncs import warn_at_caller
from ._laws.base import Value

__all__ = ["grad_log_kv", "log_hyp1f1", "log_hyp2f1", "log_hyperu", "log_kv", "tabulate"]

_Out = NDArray[np.floating[Any]] | None
_Outs = tuple[NDArray[np.floating[Any]], NDArray[np.floating[Any]]] | None


class _Table(_core.TabulatedSpecial):
    """A pickle holds the parameters, not the table."""

    def __init__(self, code: int, parameters: tuple[float, ...]) -> None:
        super().__init__(code, parameters)
        self.code, self.parameters = code, parameters

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared_table, (self.code, self.parameters)


@lru_cache(maxsize=16)
def _shared_table(code: int, parameters: tuple[float, ...]) -> _Table:
    """The copies that Dask sends to one worker build their table once."""
    return _Table(code, parameters)


class _Function(NamedTuple):
    name: str
    source: int | _Table  # the core's code for it, or its table at fixed parameters
    arguments: str  # a letter for each
    domain: str
    results: int = 1


def _function(name: str, arguments: str, domain: str, results: int = 1) -> _Function:
    code = _core.special_functions[name]
    return _Function(name.removeprefix("signed_"), code, arguments, domain, results)


_KV = _function("log_kv", "vx", "finite v and x >= 0")
_GRAD_KV = _function("grad_log_kv", "vx", _KV.domain, 2)
_HYPERU = _function("log_hyperu", "abx", "|a|, |b| <= 1e6 and x >= 0")
_HYP2F1 = _function("log_hyp2f1", "abcx", "|a|, |b|, |c| <= 1e6 and x <= 1, or a polynomial")
_HYP1F1 = _function("log_hyp1f1", "abx", "|a| <= 1e4 and finite b and x")
_SIGNED_HYPERU, _SIGNED_HYP2F1, _SIGNED_HYP1F1 = (
    _function(f"signed_{f.name}", f.arguments, f.domain, 2) for f in (_HYPERU, _HYP2F1, _HYP1F1)
)
_TABLES = {function.name: function for function in (_KV, _HYPERU, _HYP2F1)}


def _warn_of(function: _Function, counts: tuple[int, int, int]) -> None:
    remedy = "pass return_sign=True"
    if isinstance(function.source, _Table):
        remedy += " to the function itself"
    causes = (
        f"outside its domain, {function.domain}",
        "where it cannot reach its tolerance",
        f"where it is negative; {remedy}",
    )
    places = [f"{n} point(s) {cause}" for n, cause in zip(counts, causes, strict=True) if n]
    warn_at_caller(f"{function.name} gives NaN at {', and '.join(places)}")


def _one_result(function: _Function, which: int, *arguments: Any) -> Any:
    """For the containers, which wrap one array at a time. The first result has the warning."""
    result = _call(function, arguments, warn=which == 0)
    return result[which] if function.results == 2 else result


def _call(function: _Function, given: tuple[Any, ...], out: Any = None, warn: bool = True) -> Any:
    if out is not None and function.results == 2 and not (isinstance(out, tuple) and len(out) == 2):
        raise TypeError(
            f"{function.name} has two results here, so out must be a tuple of two arrays"
        )
    answer = _core.special(function.source, given, out)
    if answer is None:
        return _call_on_containers(function, given, out, warn)
    if answer[1] and warn:
        _warn_of(function, answer[1])
    return answer[0] if out is None else out


def _call_on_containers(function: _Function, given: tuple[Any, ...], out: Any, warn: bool) -> Any:
    libraries = set(map(library_of, given)) - {None}
    names = function.arguments[-len(given) :]
    if out is None and (libraries - {"masked"} or any(map(is_dask_frame, given))):
        if sum(library_of(value) == "xarray" for value in given) < 2:  # or they match by name
            check_broadcast(dict(zip(names, map(np.shape, given), strict=True)))
        wrapped = [
            elementwise(partial(_one_result, function, which), *given)
            for which in range(function.results)
        ]
        return tuple(wrapped) if function.results == 2 else wrapped[0]

    check_side_by_side(given)
    # Masked places become NaN, which passes through without a warning. Python's own numbers stay
    # as they are, so that they do not widen float32.
    plain = {
        name: value if type(value) in (int, float) else real_array(name, value)
        for name, value in zip(names, given, strict=True)
    }
    check_broadcast({name: np.shape(value) for name, value in plain.items()})
    result = _call(function, tuple(plain.values()), out, warn)
    if out is not None or not libraries:
        return result
    mask = reduce(np.logical_or, map(np.ma.getmaskarray, given))
    masked = [
        np.ma.masked_array(own, np.broadcast_to(mask, own.shape).copy())
        for own in (result if function.results == 2 else [result])
    ]
    return tuple(masked) if function.results == 2 else masked[0]


def log_kv(v: ArrayLike, x: ArrayLike, out: _Out = None) -> Any:
    """log K_v(x), Bessel's modified function of the second kind, or the Macdonald function.

    Parameters
    ----------
    v, x
        Any finite order, and x >= 0.
    out
        An array for the result, as in NumPy.

    Returns
    -------
    float or array

    Examples
    --------
    >>> print(round(nf.special.log_kv(0.5, 1000), 4))  # log(pi / (2x)) / 2 - x
    -1003.2281
    """
    return _call(_KV, (v, x), out)


def grad_log_kv(v: ArrayLike, x: ArrayLike, out: _Outs = None) -> Any:
    """The derivatives of log K_v(x).

    Parameters
    ----------
    v, x, out
        As for ``log_kv``, but ``out`` is a tuple of two arrays.

    Returns
    -------
    in_v, in_x : float or array

    Examples
    --------
    >>> in_v, in_x = nf.special.grad_log_kv(0.5, 2)
    >>> print(round(in_x, 9))  # -1 - 1 / (2x)
    -1.25
    """
    return _call(_GRAD_KV, (v, x), out)


def log_hyperu(
    a: ArrayLike, b: ArrayLike, x: ArrayLike, out: _Out | _Outs = None, *, return_sign: bool = False
) -> Any:
    """log U(a, b, x), Tricomi's function.

    Parameters
    ----------
    a, b, x
        a and b up to 1e6 in absolute value, and x >= 0.
    out, return_sign
        As for ``log_hyp1f1``.

    Returns
    -------
    float or array

    Examples
    --------
    >>> print(round(nf.special.log_hyperu(1000, 1001, np.e), 6))  # U(a, a + 1, x) = x**-a
    -1000.0
    """
    function = _SIGNED_HYPERU if return_sign else _HYPERU
    return _call(function, (a, b, x), out)


def log_hyp2f1(
    a: ArrayLike,
    b: ArrayLike,
    c: ArrayLike,
    x: ArrayLike,
    out: _Out | _Outs = None,
    *,
    return_sign: bool = False,
) -> Any:
    """log 2F1(a, b; c; x), Gauss's hypergeometric function.

    Parameters
    ----------
    a, b, c, x
        a, b and c up to 1e6 in absolute value, and x <= 1. A polynomial takes any finite x.
    out, return_sign
        As for ``log_hyp1f1``.

    Returns
    -------
    float or array

    Examples
    --------
    >>> print(round(nf.special.log_hyp2f1(1000, 2, 2, 1 - np.e), 6))  # (1 - x)**-a, as b = c
    -1000.0
    """
    function = _SIGNED_HYP2F1 if return_sign else _HYP2F1
    return _call(function, (a, b, c, x), out)


def log_hyp1f1(
    a: ArrayLike, b: ArrayLike, x: ArrayLike, return_sign: bool = False, out: _Out | _Outs = None
) -> Any:
    """log 1F1(a; b; x), Kummer's function.

    Parameters
    ----------
    a, b, x
        a up to 1e4 in absolute value, and finite b and x.
    return_sign
        Return the logarithm of the absolute value, and the sign; at a zero, ``(-inf, 0)``. Without
        it a negative value gives NaN and a warning, as it would in ``np.log``.
    out
        An array for the result, as in NumPy; with ``return_sign``, a tuple of two.

    Returns
    -------
    float or array

    Examples
    --------
    >>> log, sign = nf.special.log_hyp1f1(-1, 1, 3, return_sign=True)  # 1 - x
    >>> print(round(log, 4), sign)
    0.6931 -1.0
    """
    function = _SIGNED_HYP1F1 if return_sign else _HYP1F1
    return _call(function, (a, b, x), out)


class _Tabulated(Value):
    """What ``tabulate`` returns."""

    _function: _Function
    _table: _Table

    def __init__(self, name: str, parameters: tuple[float, ...]) -> None:
        if not isinstance(name, str) or name not in _TABLES:
            raise ValueError(f"tabulate takes the name {' or '.join(_TABLES)}, not {name!r}")
        function = _TABLES[name]
        letters = function.arguments[:-1]
        if len(parameters) != len(letters):
            raise TypeError(
                f"{name} has the parameter(s) {', '.join(letters)}, but got {len(parameters)}"
            )
        values = tuple(map(number, letters, parameters))
        code = _core.special_functions[name]
        _, failures = _core.special(code, (*values, 0.0), None)  # 0 is in every domain of x
        if failures and failures[0]:
            raise ValueError(f"{name} needs {function.domain}, but its parameters are {values}")
        table = _shared_table(code, values)
        self._set(_function=function._replace(source=table), _table=table)

    def _arguments(self) -> dict[str, Any]:
        return {"name": self._function.name, "parameters": self._table.parameters}

    def __repr__(self) -> str:
        return f"tabulate{(self._function.name, *self._table.parameters)}"

    def __call__(self, x: ArrayLike, out: _Out = None) -> Any:
        return _call(self._function, (x,), out)


def tabulate(name: str, *parameters: float) -> Callable[..., Any]:
    """A special function at fixed parameters, read from a table as quickly as a law's ``logpdf``.

    The table is built as it is used, and pays off from about 10,000 points. Where it fails its
    check, the function itself answers.

    Parameters
    ----------
    name
        "log_kv", "log_hyperu" or "log_hyp2f1".
    *parameters
        That function's arguments before x, as single numbers.

    Returns
    -------
    callable
        ``f(x, out=None)``, with no ``return_sign``. Its pickle holds only the name and parameters.

    Examples
    --------
    >>> log_u = nf.special.tabulate("log_hyperu", 3, 4)  # U(3, 4, x) = x**-3
    >>> print(log_u(np.exp([1, 2])).round(9))
    [-3. -6.]
    """
    return _Tabulated(name, parameters)
