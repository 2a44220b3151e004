"""Moments of the variance S = Q A B, and the algebraic tail that follows from them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Context, Decimal, localcontext
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .mixture import Mixture, compiled, log_fluctuation_moment

# E[g^order] of a standard normal g passes the largest double just beyond this order.
MAX_ORDER = 300

# A moment is a product of factors that may each leave the range of doubles while it does not.
_WIDE = Context(prec=28, Emin=-999_999, Emax=999_999, traps=[])


def _factors(model: Mixture) -> list[tuple[float, float]]:
    """(df, m) of the algebraic factors, the heavier first."""
    pairs = (model.df_epoch, model.m), (model.df_ensemble, model.M)
    return sorted(pair for pair in pairs if math.isfinite(pair[0]))


def least_df(model: Mixture) -> float:
    return min(model.df_epoch, model.df_ensemble)


def mean_eigenvalue(model: Mixture) -> float:
    """E[Q] = tr D / N."""
    return 1.0 if model.spectrum is None else float(model.spectrum.mean())


def _product(factors: Iterable[float | Decimal]) -> Decimal:
    return math.prod(map(Decimal, factors), start=Decimal(1))


def _fluctuation_moments(model: Mixture, k: int) -> list[Decimal]:
    """E[Q^j] for j up to k, from the cumulants (j - 1)! (2/N)^(j - 1) mean(Y^j)."""
    moments, step = [Decimal(1)], 2 / Decimal(model.N)
    if model.spectrum is None:
        for j in range(k):
            moments.append(moments[-1] * (1 + j * step))
        return moments
    largest = float(model.spectrum.max())
    relative = model.spectrum / largest
    traces = [Decimal(float(np.mean(relative**j))) * Decimal(largest) ** j for j in range(k + 1)]
    for order in range(1, k + 1):
        total, factor = Decimal(0), Decimal(1)
        for j in range(1, order + 1):
            total += factor * traces[j] * moments[order - j]
            factor *= (order - j) * step
        moments.append(total)
    return moments


def _radial_moments(model: Mixture, dim: int, k: int) -> list[Decimal]:
    """E[q^j] for j up to k, all of which must exist."""
    moments, factor = _fluctuation_moments(model, k), Decimal(1)
    for j in range(1, k + 1):
        factor *= dim + 2 * (j - 1)
        factor *= _product(Decimal(m) / Decimal(df - 2 * j) for df, m in _factors(model))
        moments[j] *= factor
    return moments


def radial_moment(model: Mixture, dim: int, k: int) -> float:
    """E[q^k], infinite where it diverges."""
    if least_df(model) <= 2 * k:
        return math.inf
    with localcontext(_WIDE):
        return float(_radial_moments(model, dim, k)[k])


def amplitude_moment(model: Mixture, order: int, loc: float, scale: float) -> float:
    """E[(loc + scale X)^order], for an order below both df."""
    with localcontext(_WIDE):
        terms = (
            _product([math.comb(order, 2 * j), moment, *[scale] * (2 * j)])
            * _product([loc] * (order - 2 * j))
            for j, moment in enumerate(_radial_moments(model, 1, order // 2))
        )
        return float(sum(terms))


def placed_moments(model: Mixture, order: int, loc: Doubles, scale: Doubles) -> Doubles:
    """``amplitude_moment`` for arrays. Mantissas and exponents are kept apart until the end."""
    (loc, loc_power), (scale, scale_power) = np.frexp(loc), np.frexp(scale)
    total: Any = 0.0
    with localcontext(_WIDE):
        for j, moment in enumerate(_radial_moments(model, 1, order // 2)):
            mantissa, power = _split(math.comb(order, 2 * j) * moment)
            powers = power + (order - 2 * j) * loc_power + 2 * j * scale_power
            total = total + np.ldexp(mantissa * loc ** (order - 2 * j) * scale ** (2 * j), powers)
    return np.asarray(total)


def _split(value: Decimal) -> tuple[float, int]:
    """A mantissa of at most 1, and the power of two."""
    power = math.ceil((value.adjusted() + 1) * math.log2(10))
    return float(value / Decimal(2) ** power), power


def amplitude_deviation(model: Mixture, scale: float) -> float:
    with localcontext(_WIDE):
        return float(_radial_moments(model, 1, 1)[1].sqrt() * Decimal(scale))


def split_deviation(model: Mixture) -> tuple[float, int]:
    """That at scale 1, which may be out of range, as a mantissa and a power of two."""
    with localcontext(_WIDE):
        return _split(_radial_moments(model, 1, 1)[1].sqrt())


def radial_spread(model: Mixture, dim: int, power: int) -> float:
    """A power of q's standard deviation. Each factor of q adds its relative variance."""
    spread = 1.0
    if model.spectrum is not None:
        spread = float(np.mean((model.spectrum / mean_eigenvalue(model)) ** 2))
    relative = [2 / dim, 2 * spread / model.N, *(2 / (df - 4) for df, _ in _factors(model))]
    with localcontext(_WIDE):
        ratio = Decimal(math.expm1(sum(map(math.log1p, relative)))).sqrt()
        return float((_radial_moments(model, dim, 1)[1] * ratio) ** power)


def log_weight(model: Mixture, log_q: Doubles, dim: int) -> Doubles:
    """log E[1/S given q] = log(2 pi g_(dim+2) / g_dim), which is also -2 d log g_dim / dq."""
    return _core.log_weight(compiled(model), log_q, dim)


def scaled(matrix: Doubles, log_factor: float) -> Doubles:
    """A covariance times a factor that may be out of range. Zero times infinity is NaN."""
    # Up to e^700 the factor is a double, and beyond e^10000 no product is.
    power = round(log_factor / math.log(2)) if 700 < abs(log_factor) < 1e4 else 0
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ldexp(matrix * float(np.exp(log_factor - power * math.log(2))), power)


def covariance(model: Mixture, C: Doubles) -> Doubles:
    """C times E[S], which for df <= 2 is infinite or NaN, as for SciPy's t."""
    if least_df(model) <= 2:
        return scaled(C, math.inf if least_df(model) > 1 else math.nan)
    with localcontext(_WIDE), np.errstate(over="ignore"):
        mean = _radial_moments(model, 1, 1)[1]
        mantissa, power = (float(mean), 0) if abs(mean.adjusted()) < 300 else _split(mean)
        return np.ldexp(C * mantissa, power)


class Tail(NamedTuple):
    """``sf(x) ~ constant * x**-exponent``, times ``log(x)`` if ``logarithmic``.

    The density falls one power faster. Without an algebraic factor the exponent is infinite and
    the constant NaN.
    """

    exponent: float
    constant: Any  # an array, for an array of scales
    logarithmic: bool


def tail_constant(model: Mixture, scale: Any) -> Any:
    """Breiman's lemma: the heaviest factor's tail, times that moment of all the others."""
    factors = _factors(model)
    if not factors:
        return math.nan * scale
    (df, m), others = factors[0], factors[1:]
    h, log_2 = df / 2, math.log(2)
    log = h * (math.log(m) - log_2) - math.lgamma(h + 1) - log_2
    log += log_fluctuation_moment(model, h) + _core.log_gamma_moment(0.5, h)
    for other_df, other_m in others:
        if other_df == df:  # the moment diverges, and is cut off at x^2
            log += h * (math.log(other_m) - log_2) - math.lgamma(h) + log_2
        else:
            log += h * (math.log(other_m) - math.log(other_df))
            log += _core.log_gamma_moment(other_df / 2, -h)
    with np.errstate(over="ignore"):
        return np.exp(log + df * np.log(scale))


def tail(model: Mixture, scale: float) -> Tail:
    logarithmic = model.df_epoch == model.df_ensemble < math.inf
    return Tail(least_df(model), float(tail_constant(model, scale)), logarithmic)
