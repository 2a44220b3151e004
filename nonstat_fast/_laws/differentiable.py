"""What the adapters for automatic differentiation share: the core's functions, and their calls.

A derivative is named by a number whose digits are the places of its arguments, counted from 1. So
0 is the value, and 23 the second derivative in N and df_epoch. The core gives any of them as a
*row*, with an entry for each point, or as a weighted *sum* over the points that share one law.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._arrays import checks

PARAMETERS = ("N", "df_epoch", "df_ensemble", "loc", "scale", "m", "M")
Names = tuple[int, ...]  # of derivatives
Shape = tuple[int, ...]

_PLAIN = (float, int, np.floating, np.integer)
_SHAPES = (1, 2, 3, 6, 7)  # the places of the arguments whose every entry is a new law
_SUMS_FROM = 100  # points for each law; the rows of fewer cost less than to keep sums
_CONSTANT_FROM = 1e32  # a gamma factor of such a shape is 1 to all the digits of a double


@dataclass(frozen=True, eq=False)
class Differentiable:
    name: str
    code: int
    arguments: tuple[str, ...] = ("x", *PARAMETERS)
    order: int = 1  # the highest of its derivatives

    def further(self, name: int, place: int) -> int:
        """The derivative of that one in one more argument."""
        if self.arguments[place] == "dim":
            raise NotImplementedError(f"nonstat_fast's {self.name} has no derivative in dim")
        if name >= 10 ** (self.order - 1):
            times, which = ("once", "second") if self.order == 1 else ("twice", "third")
            raise NotImplementedError(
                f"nonstat_fast's {self.name} can be differentiated only {times}; a {which} "
                "derivative is not offered, so take finite differences for it"
            )
        return 10 * min(name, place + 1) + max(name, place + 1)

    def all_further(self, names: Iterable[int], places: Sequence[int]) -> Names:
        return tuple(sorted({self.further(name, place) for name in names for place in places}))

    def split(self, places: Iterable[int], shapes: Sequence[Any]) -> tuple[list[int], list[int]]:
        """The arguments whose gradient needs a row, and those for which a sum will do.

        ``shapes`` has None for an argument that is absent.
        """
        if self is LOG_KV:
            return list(places), []
        laws = shape_of_laws(shapes)
        points, count = math.prod(whole_shape(shapes)), math.prod(laws)
        # A symbolic length counts as long: to compare it would tie the traced program to one side.
        enough = isinstance(count, int) and count > 0
        enough = enough and (not isinstance(points, int) or points >= _SUMS_FROM * count)
        summed = [p for p in places if enough and whole_shape([laws, shapes[p]]) == laws]
        return [p for p in places if p not in summed], summed


LOGPDF = Differentiable("logpdf", 0, order=2)
LOGCDF, LOGSF = Differentiable("logcdf", 1), Differentiable("logsf", 2)
ICDF = Differentiable("icdf", 3, ("the level", *PARAMETERS))
LOG_KV = Differentiable("log_kv", 4, ("v", "x"))
# dim takes the place of loc, and the scale must be 1.
LOG_GENERATOR = Differentiable(
    "log_generator", 5, ("q", *PARAMETERS[:3], "dim", *PARAMETERS[4:]), 2
)
FUNCTIONS = LOGPDF, LOGCDF, LOGSF, ICDF, LOG_KV, LOG_GENERATOR  # by their codes


def whole_shape(shapes: Iterable[Any]) -> Shape:
    """Of arrays that broadcast. Unlike NumPy's, it takes a framework's symbolic lengths."""
    whole: list[int] = []
    for shape in [own for own in shapes if own]:
        whole[:0] = [1] * (len(shape) - len(whole))
        for axis, length in enumerate(shape, len(whole) - len(shape)):
            whole[axis] = whole[axis] if length == 1 else length
    return tuple(whole)


def law_arguments(arguments: Sequence[Any]) -> list[Any]:
    """Those that tell the laws apart."""
    return [arguments[place] for place in _SHAPES if arguments[place] is not None]


def shape_of_laws(shapes: Sequence[Any]) -> Shape:
    """That of a sum: it has all the axes of the arguments, and an entry for each law."""
    return whole_shape(
        [(1,) * max(map(len, filter(None, shapes)), default=0), *law_arguments(shapes)]
    )


def check_points(function: Differentiable, x: Any) -> None:
    if x is None:
        raise TypeError(f"{function.arguments[0]} must be a number or an array, not None")


def check_numbers(*parameters: Any) -> None:
    """Refuse a parameter that is a plain number outside its domain."""
    for name, value in zip(PARAMETERS[:5], parameters, strict=False):
        if value is None:
            raise TypeError(f"{name} must be a number or an array, not None; for no tail, pass inf")
    N, a, b, loc, scale, m, M = (float(v) if isinstance(v, _PLAIN) else None for v in parameters)
    pairs = []
    for df, numerator, given in ((a, m, parameters[5]), (b, M, parameters[6])):
        df = (math.inf if numerator == math.inf else 3.0) if df is None else df  # for an array
        pairs.append((df, df if numerator is None and given is not None else numerator))
    (a, m), (b, M) = pairs
    _core.checked_parameters(math.inf if N is None else N, a, b, m, M)
    checks.finite("loc", loc or 0.0)
    checks.positive("scale", 1.0 if scale is None else scale)


def generator_arguments(q: Any, dim: Any, *shapes: Any) -> tuple[Any, ...]:
    """In the core's order, from q, dim, N, both df, m and M."""
    if dim is None:
        raise TypeError("dim must be a number or an array, not None")
    if isinstance(dim, _PLAIN) and not 0.01 <= dim <= _core.MAX_DIM:
        raise ValueError(f"dim must lie between 0.01 and {_core.MAX_DIM:g}, not {dim}")
    return q, *shapes[:3], dim, 1.0, *shapes[3:]


def check_rows(loc: Shape, scale_tril: Shape) -> None:
    """The shapes of a joint law's centre and of the root of its C."""
    if len(scale_tril) < 2 or scale_tril[-1] != scale_tril[-2]:
        raise ValueError(f"scale_tril must end in two equal axes, but its shape is {scale_tril}")
    if loc[-1:] not in ((), (1,), scale_tril[-1:]):
        raise ValueError(f"loc must end in an axis of {scale_tril[-1]}, but its shape is {loc}")


class Law(NamedTuple):
    """The rest serves a distribution, or this record of one. ``xp`` is its array library."""

    N: Any
    df_epoch: Any
    df_ensemble: Any
    loc: Any
    scale: Any
    m: Any
    M: Any


def _where(xp: Any, condition: Any, chosen: Any, other: Any) -> Any:
    """``xp.where``, but a plain number stays one, and so keeps its digits and its range."""
    if isinstance(condition, bool):
        return chosen if condition else other
    return xp.where(condition, chosen, other)


def _where_valid(law: Any, xp: Any, value: Any) -> Any:
    """NaN for each entry that ``check_numbers`` would refuse as a number."""
    valid = (law.N >= _core.MIN_SHAPE) & (abs(law.loc) < math.inf)
    valid = valid & (law.scale > 0) & (law.scale < math.inf)
    for df, numerator in _factors(law):
        if numerator is None:
            valid = valid & (df > 2)
        else:
            valid = valid & (df >= _core.MIN_SHAPE) & (numerator > 0)
            valid = valid & ((df < math.inf) == (numerator < math.inf))
    return xp.where(valid, value, math.nan)


def _factors(law: Any) -> list[tuple[Any, Any]]:
    return [(law.df_epoch, law.m), (law.df_ensemble, law.M)]


def _where_df_exceeds(least: float, law: Any, xp: Any, value: Any, other: float) -> Any:
    for df, _ in _factors(law):
        value = _where(xp, df > least, value, other)
    return value


def mean_of(law: Any, xp: Any) -> Any:
    """NaN where a df is at most 1."""
    return _where_valid(law, xp, _where_df_exceeds(1, law, xp, law.loc, math.nan))


def deviation_of(law: Any, xp: Any) -> Any:
    """The standard deviation: infinite where a df is at most 2, and NaN where it is at most 1."""
    deviation = law.scale
    for df, numerator in _factors(law):
        if numerator is not None:
            usual = (df > 2) & (df < math.inf)  # the others are kept out of the gradient
            ratio = _where(xp, usual, numerator, 1.0) / _where(xp, usual, df - 2, 1.0)
            deviation = deviation * ratio**0.5
    deviation = _where_df_exceeds(2, law, xp, deviation, math.inf)
    return _where_valid(law, xp, _where_df_exceeds(1, law, xp, deviation, math.nan))


def draw_deviation(law: Any, xp: Any, log_gamma: Callable[[int, Any], Any]) -> Any:
    """The root of the random variance Q A B. ``log_gamma(i, shape)`` draws for its factor i."""
    total = 0.0
    for i, (count, numerator) in enumerate([(law.N, None), *_factors(law)]):
        varies = count < _CONSTANT_FROM
        shape = _where(xp, varies, count, 4.0) / 2  # any valid count keeps NaN out of the gradient
        log_factor = xp.where(varies, log_gamma(i, shape) - xp.log(shape), 0.0)
        if i == 0:
            total = log_factor
            continue
        finite = count < math.inf
        unit = count - 2 if numerator is None else numerator
        ratio = _where(xp, finite, unit, 1.0) / _where(xp, finite, count, 1.0)
        total = total + xp.log(ratio) - log_factor
    return _where_valid(law, xp, xp.exp(total / 2))


def probability_of(log: Any, xp: Any) -> Any:
    """``exp(log)``. A NaN goes round the exponential, whose gradient a mask could not clear."""
    gaps = xp.isnan(log)
    return xp.where(gaps, log, xp.exp(xp.where(gaps, 0.0, log)))


def squared_distances(
    rows: Any, loc: Any, inverse_root: Any, xp: Any, detach: Callable[[Any], Any]
) -> Any:
    """q of each row. With the root's inverse, rows that share it take one product, and no copies.

    NaN and infinity go round that product. In it they would spoil the gradient even under a mask,
    and the zeros of the triangle would turn infinity into NaN. ``detach`` stops a gradient.
    """
    finite = xp.nan_to_num(rows, nan=0.0, posinf=0.0, neginf=0.0)
    whitened = xp.einsum("...ij,...j->...i", inverse_root, finite - loc)
    return xp.square(whitened).sum(-1) + abs(detach(rows - finite)).sum(-1)
