"""Whether the series are levels, such as prices, where returns were expected."""

from __future__ import annotations

import numpy as np

from ..._arrays.checks import Doubles
from .findings import Finding, Levels

_ROWS, _SERIES = 4096, 64  # of the table; so many settle it
_QUANTILE = 0.8  # stands for the spread, so that spikes in up to 10% of the rows do not count


def sample(standardised: Doubles, first: int) -> Doubles:
    """What ``levels`` needs of a piece."""
    return standardised[: max(0, _ROWS - first), :: 1 + standardised.shape[1] // _SERIES].copy()


def levels(samples: list[Doubles], may_be_prices: bool) -> list[Finding]:
    values = np.concatenate(samples)
    spread, step = (
        np.quantile(np.abs(x), _QUANTILE, axis=0)
        for x in (values - np.median(values, axis=0), np.diff(values, axis=0))
    )
    if not spread.any():
        return []
    ratios = step[spread > 0] / spread[spread > 0]
    autocorrelation = 1 - float(np.median(ratios)) ** 2 / 2  # at lag 1
    # That of a random walk is seldom below 1 - 20/T. Above 0.95 it means levels at any T, and
    # below 0.7 a short series of returns may have it by chance.
    if autocorrelation < min(0.95, max(0.7, 1 - 20 / len(values))):
        return []
    return [Levels(autocorrelation, may_be_prices)]
