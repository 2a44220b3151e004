"""A search for the maximum of one of arch's models that does not depend on the data's unit.

arch's own takes all parameters to be of one size. For returns that are not in percent, it often
stops at its start or runs away, and may call either a success.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import linalg, optimize

from .._arrays.checks import Doubles

_TOLERANCE = 1e-7  # of the log-likelihood: a tenth of arch's


class Search:
    """Of a model that has been fitted, so that its sample is set. Only public methods are used."""

    def __init__(self, model: Any, sample: dict[str, Any]) -> None:
        self._model, self._sample = model, sample
        mean, volatility, errors = model.starting_values(), model.volatility, model.distribution
        resids = np.asarray(model.resids(mean))
        self._count, deviation = len(resids), resids.std()
        own = volatility.starting_values(resids)
        self.start = np.concatenate([mean, own, errors.starting_values(resids / deviation)])
        self._bounds = np.array([*model.bounds(), *volatility.bounds(resids), *errors.bounds(())])
        parts = [part.constraints() for part in (model, volatility, errors)]
        sizes = len(mean), len(own), errors.num_params
        blocks = (np.reshape(a, (len(b), n)) for (a, b), n in zip(parts, sizes, strict=True))
        self._matrix = linalg.block_diag(*blocks)
        self._least = np.concatenate([np.ravel(b) for _, b in parts])
        # Of the volatility's parameters only the first, the intercept, has a unit. A coefficient
        # of the mean is of the size of its start, or else a fraction of the deviation.
        self._units = np.ones(len(self.start))
        self._units[: len(mean)] = np.maximum(10 * np.abs(mean), deviation)
        if len(own) and own[0] > 0:  # that of a logarithm needs none
            self._units[len(mean)] = 10 * own[0]

    def height(self, point: Doubles) -> float:
        if not np.isfinite(point).all():
            return -math.inf
        value = float(self._model.fix(point, **self._sample).loglikelihood)
        return -math.inf if math.isnan(value) else value

    def allowed(self, point: Doubles) -> Doubles:
        """The point, moved towards the start until arch accepts it, which forgives no rounding."""
        if np.shape(point) != self.start.shape:
            raise ValueError(f"starting_values must hold {len(self.start)} numbers")
        point = np.clip(np.nan_to_num(point), *self._bounds.T)
        for share in (0, *np.logspace(-14, -1, 14)):
            moved: Doubles = np.clip(point + share * (self.start - point), *self._bounds.T)
            if (self._matrix.dot(moved) - self._least >= 0).all():
                return moved
        return self.start

    def climb(self, start: Doubles, tol: float | None, options: dict[str, Any] | None) -> Any:
        """SciPy's result, at an allowed point that is no lower than the allowed start."""
        units, matrix, start = self._units, self._matrix * self._units, self.allowed(start)
        sizes = np.abs(matrix).max(axis=1, initial=0)
        constraint = optimize.LinearConstraint(matrix / sizes[:, None], self._least / sizes)
        found = optimize.minimize(
            lambda point: -self.height(point * units) / self._count,
            start / units,
            method="SLSQP",
            bounds=self._bounds / units[:, None],
            constraints=[constraint] if len(sizes) else [],
            tol=(_TOLERANCE if tol is None else tol) / self._count,
            options={"maxiter": 300, **(options or {})},
        )
        end = self.allowed(found.x * units)
        heights = self.height(start), self.height(end)
        found.x, found.height = start if heights[0] > heights[1] else end, max(heights)
        return found
