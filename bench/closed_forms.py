"""The generator for D = 1 from its closed forms, as well as SciPy's special functions allow."""

import math

import numpy as np
from scipy.special import gammaln, hyp2f1, hyperu, kve


def log_generator(q, dim, N, df_epoch=math.inf, df_ensemble=math.inf, m=None, M=None):
    """log g_dim(q) for an array q and scalar parameters; m and M default to df - 2.

    Where SciPy overflows, underflows or fails, the result is not finite.
    """
    q, d, n = np.asarray(q, dtype=float), dim / 2, N / 2
    factors = [
        (df / 2, df - 2 if scale is None else scale)
        for df, scale in ((df_epoch, m), (df_ensemble, M))
        if df < math.inf
    ]
    with np.errstate(all="ignore"):
        if n == math.inf:
            return _stationary(q, d, factors)
        constant = sum(_log_rising(h, d) + gammaln(h + n) for h, _ in factors) - gammaln(n)
        match factors:
            case []:
                z = np.sqrt(N * q)
                constant += (1 - n) * math.log(2) + d * math.log(n / math.pi)
                return np.log(kve(d - n, z)) + (n - d) * np.log(z) - z + constant
            case [(h, scale)]:
                constant += d * math.log(n / (math.pi * scale))
                return np.log(hyperu(h + d, d - n + 1, n / scale * q)) + constant
            case [(h, m), (k, M)]:
                s, c = m * M / N, h + k + d + n
                constant -= d * math.log(math.pi * s) + gammaln(c)
                return np.log(hyp2f1(h + d, k + d, c, 1 - q / s)) + constant


def _stationary(q, d, factors):
    """The limit of infinite N: Gaussian, Student, or Student mixed over an inverse chi-square."""
    constant = sum(_log_rising(h, d) for h, _ in factors) - d * math.log(math.pi)
    match factors:
        case []:
            return constant - d * math.log(2) - q / 2
        case [(h, scale)]:
            return constant - d * math.log(scale) - (h + d) * np.log1p(q / scale)
        case [(h, m), (k, M)]:
            s = m * M / 2
            constant -= d * math.log(s)
            return np.log(hyperu(k + d, k - h + 1, s / q)) + (k + d) * np.log(s / q) + constant


def _log_rising(h, d):
    return gammaln(h + d) - gammaln(h)
