"""How likely a pattern is by chance.

SciPy is imported late: that takes as long as to read 500 series, and most tables need no test.
"""

from __future__ import annotations

import numpy as np

from ..grid import Floats


def binomial_chance(least: int, trials: int, rate: float) -> float:
    """Of at least so many successes."""
    from scipy.special import bdtrc

    return float(bdtrc(least - 1, trials, rate))


def poisson_chance(least: int, expected: float) -> float:
    from scipy.special import pdtrc

    return float(pdtrc(least - 1, expected))


def joint_chance(chances: Floats) -> float:
    """Fisher's test: of a product as small as that of these p-values."""
    from scipy.special import gammaincc

    return float(gammaincc(len(chances), -np.log(chances).sum()))
