"""Seeded samples from NumPy's samplers alone.

`released_maxima.csv` holds the log-likelihoods that the first release reached on `untidy(seed)`.
Running this file with that release installed writes it.
"""

import math
import warnings
from pathlib import Path

import numpy as np

INF = math.inf
RELEASED = Path(__file__).with_name("released_maxima.csv")
FAMILIES = ("GG", "GA", "AA")


def draw(size, N=INF, *dfs, seed=0):
    """The variance mixture, with the paper's fixing for a df above 2 and Student's below."""
    source = np.random.default_rng(seed)
    variance = source.chisquare(N, size) / N if N < INF else 1.0
    for df in dfs:
        variance = variance * (df - 2 if df > 2 else df) / source.chisquare(df, size)
    return np.sqrt(variance) * source.standard_normal(size)


def untidy(seed):
    """A sample about 0 and the options of its fit. RandomState's streams never change."""
    source = np.random.RandomState(seed)
    size = source.choice([5, 10, 20, 30, 60, 120, 250, 250, 1000, 3000])
    N = source.choice([0.3, 0.7, 1, 1.5, 2, 4, 8, 30, 1e9])
    variance = source.chisquare(N, size) / N
    for df in source.choice([1, 2.5, 4, 6, 12, 50], source.randint(3)):
        variance *= df / source.chisquare(df, size)
    x = np.sqrt(variance) * source.standard_normal(size)
    match seed % 10:
        case 0:
            x = np.round(x * 20) / 20
        case 1:
            x[0] *= 1e6
        case 2:
            x[: 1 + size // 15] *= 10 ** -source.uniform(1, 8)
    return x, {"loc": 0, "scale": 1.0 if seed % 7 == 0 else None}


if __name__ == "__main__":
    import nonstat_fast as nf

    warnings.simplefilter("ignore")
    cases = map(untidy, range(300))
    maxima = [[nf.fit(x, family, **options).loglik for family in FAMILIES] for x, options in cases]
    np.savetxt(RELEASED, maxima, "%.8f", ",", header=",".join(FAMILIES))
