"""The core's moments as matrices, and the algebraic tail."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .mixture import Mixture, compiled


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
    factor, power = compiled(model).mean_variance()
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ldexp(C * factor, power)


class Tail(NamedTuple):
    """``sf(x) ~ constant * x**-exponent`` for large x; made by ``Marginal.tail``.

    Attributes
    ----------
    exponent, constant
        The exponent is the smaller df; the density falls one power faster. GG has no power-law
        tail, so its exponent is infinite and its constant NaN.
    logarithmic
        Whether there is a further factor ``log(x)``, as there is at two equal, finite df.

    Examples
    --------
    >>> tail = nf.marginal(np.inf, 1, m=1).tail()  # Cauchy's law, whose constant is 1 / pi
    >>> print(tail.exponent, round(tail.constant, 4), tail.logarithmic)
    1.0 0.3183 False
    """

    exponent: Any  # each is an array where the parameters that it depends on are
    constant: Any
    logarithmic: Any
