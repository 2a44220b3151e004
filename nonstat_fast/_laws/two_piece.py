"""A law of variance 1 whose two halves are stretched differently, as in Hansen's skewed t."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _core
from .._arrays.checks import Doubles
from .model import Model

Shapes = tuple[float, float, float]  # N, df_epoch and df_ensemble


def _mean_size(shapes: Shapes) -> float:
    """E|X| = sqrt(2 / pi) E[sqrt(S)]."""
    N, *dfs = shapes
    log = _core.log_gamma_moment(N / 2, 0.5) if math.inf > N else 0.0
    for df in dfs:
        if df < math.inf:
            log += _core.log_gamma_moment(df / 2, -0.5) + math.log1p(-2 / df) / 2
    return math.sqrt(2 / math.pi) * math.exp(log)


def _beyond(model: Model, scale: float, order: int, edge: float) -> float:
    """E[X^order; X > edge] for an edge >= 0, and an order below both df.

    For a Gaussian of variance S it is edge^(order - 1) times that of order 1, plus (order - 1) S
    times that of order - 2. Weighting by S gives the model with N + 2 and each df - 2.
    """
    if edge == math.inf:
        return 0.0
    law = model.marginal(0.0, scale)
    if order == 0:
        return float(law.sf(edge))
    size = edge / scale
    log_first = model.log_generator(size * size, -1) + math.log(scale / (2 * math.pi))
    if order == 1:
        return math.exp(log_first)
    numerators = {n: v for n, v in (("m", model.m), ("M", model.M)) if v < math.inf}
    dfs = (max(df - 2, _core.MIN_SHAPE) for df in (model.df_epoch, model.df_ensemble))
    weighted = Model(model.N + 2, *dfs, **numerators)
    rest = _beyond(weighted, scale * math.sqrt(1 + 2 / model.N), order - 2, edge)
    near = math.exp(log_first + (order - 1) * math.log(edge)) if edge else 0.0
    return near + (order - 1) * float(law.var()) * rest


class TwoPiece:
    """The law of Z = (Y - mean) / deviation, which has the mean 0 and the variance 1.

    With X the model's amplitude, Y is -(1 - skew) |X| with the probability (1 - skew) / 2, and
    else (1 + skew) |X|. The skew lies strictly between -1 and 1.
    """

    def __init__(self, shapes: Shapes, skew: float) -> None:
        self.shapes, self.skew = shapes, skew
        self.mean = 2 * skew * _mean_size(shapes) if skew else 0.0
        self.deviation = math.sqrt(1 + 3 * skew**2 - self.mean**2)

    def symmetric(self, z: Doubles) -> Doubles:
        """The X that gives z. The density of Z is that of X there, times ``deviation``."""
        if not self.skew:
            return z
        y = self.deviation * z + self.mean
        return y / (1 + self.skew * np.sign(y))

    def cdf(self, z: Doubles) -> Any:
        x = self.symmetric(z)
        tail = Model(*self.shapes).marginal().sf(np.abs(x))
        return np.where(x < 0, (1 - self.skew) * tail, 1 - (1 + self.skew) * tail)[()]

    def ppf(self, p: Doubles) -> Any:
        left = p < (1 - self.skew) / 2
        stretch = np.where(left, 1 - self.skew, 1 + self.skew)
        size = Model(*self.shapes).marginal().isf(np.where(left, p, 1 - p) / stretch)
        return (np.where(left, -stretch, stretch) * size - self.mean) / self.deviation

    def partial_moment(self, order: int, z: float) -> float:
        """E[Z^order; Z <= z], for an order below both df."""
        model, x = Model(*self.shapes), float(self.symmetric(np.asarray(z)))
        total = 0.0
        for k in range(order + 1) if self.skew else [order]:
            of_y = (-1) ** k * (1 - self.skew) ** (k + 1) * _beyond(model, 1.0, k, max(-x, 0.0))
            if x > 0:
                between = _beyond(model, 1.0, k, 0.0) - _beyond(model, 1.0, k, x)
                of_y += (1 + self.skew) ** (k + 1) * between
            total += math.comb(order, k) * (-self.mean) ** (order - k) * of_y
        return total / self.deviation**order
