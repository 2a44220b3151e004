"""How long the overall variance holds its level, and what that means for the errors of a fit.

A df is learnt from the few wildest stretches of time. A table that happens to lack one shows both
thin tails and blocks that agree, so errors from the blocks alone are too small just when the
estimate is wrong. The intervals therefore allow for wilder stretches than were seen.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._arrays.checks import Doubles
from ..._fitting.allowances import LEVEL, Shift
from ..._fitting.summarised import Fitted
from ..._laws.model import Model

MOST_ROWS = 1 << 18  # the first so many show persistence well enough, and bound the memory
# With fewer stretches, simulated estimates of 1/df are over 0.03 too low, even with the true C.
LEAST_STRETCHES = 30
AMPLE_STRETCHES = 100  # from here on they are within about 0.01

# A step shows its variance only through noise. In simulations five independent steps tell as much
# about a df as one clean value of the variance does.
_SHORTEST = 5.0
_SIGNIFICANT = 2.5  # standard errors; independent rows pass that in under 1% of tables
# A wilder stretch also raises the variance, so N gives way by only half of what a refit shows.
_OTHERS_FOLLOW = 0.5
_LEAST_DF = 2.05  # a fit at scale 1 needs a variance


def _excess(count: float) -> float:
    """By what share a variance may exceed its estimate from so many values, at ``LEVEL``."""
    freedom = max(1, round(count) - 1)
    # Past 10,000 values the chi-squared law is narrow and Gaussian, and its width falls as a root.
    near = min(freedom, 10_000)
    share = (near + 1) / float(Model(math.inf).radial(near).ppf((1 - LEVEL) / 2)) - 1
    return share * math.sqrt(near / freedom)


def _tail_weight(log_variance: float) -> float:
    """1/df of a factor whose logarithm has this variance, which is about 2 / (df - 1)."""
    return log_variance / (2 + log_variance)


@dataclass(frozen=True)
class Persistence:
    T: int
    slow_variance: float  # of the logarithm of the rows' variance: the part that neighbours share
    length: float  # the steps for which it holds; 1 if there is none

    @staticmethod
    def of(row_variances: Doubles, T: int) -> Persistence:
        # The floor keeps a row that lies at the mean from outweighing the others.
        logs = np.log(row_variances + 0.01 * (np.median(row_variances) or 1.0))
        size = len(logs)
        power = np.abs(np.fft.rfft(logs - logs.mean(), 2 * size)) ** 2
        covariances = np.fft.irfft(power)[: size // 4] / size
        slow = float(covariances[1:4].mean())
        if slow <= _SIGNIFICANT * covariances[0] / math.sqrt(3 * size):
            return Persistence(T, 0.0, 1.0)
        # By Bartlett's formula, the error of a variance grows with the sum of the squared
        # autocorrelations. It is taken until noise rules, and is 2/3 of an epoch's length.
        ended = np.flatnonzero(covariances[1:-1] + covariances[2:] <= 0)
        lags = covariances[1 : 1 + ended[0]] if len(ended) else covariances[1:]
        return Persistence(T, slow, 1.5 * (1 + 2 * float(np.square(lags / slow).sum())))

    @property
    def stretches(self) -> float:
        """How many independent looks at the variance the table holds."""
        return self.T / max(self.length, _SHORTEST)

    def allowance(self, fit: Fitted) -> list[Shift]:
        """For the heaviest tail that the fit is free to choose, if there is one."""
        name = next((df for df in ("df_ensemble", "df_epoch") if df in fit.free), None)
        if name is None:
            return []
        weight = 1 / fit.value(name)
        widest = self.slow_variance * (1 + _excess(self.stretches))
        slow = _tail_weight(widest) - _tail_weight(self.slow_variance)
        more = math.hypot(weight * _excess(self.T / _SHORTEST), slow)
        if more == 0:
            return []
        shift = fit.shift(name, max(1 / (weight + more), _LEAST_DF))
        return [{**{shape: _OTHERS_FOLLOW * move for shape, move in shift.items()}, name: more}]
