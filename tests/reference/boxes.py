"""Box probabilities by low-dimensional integrals, with nothing of the package in them.

If C is f f' plus a diagonal, the variables are independent given S and the common factor. Both of
those are integrated by the trapezoidal rule, which converges geometrically here.
"""

import math

import numpy as np
from scipy import special, stats

STEP = 0.125  # in log S; good to 1e-7 for shapes up to about 50 and K up to 100
LOG_S = np.arange(-400, 401) * STEP


def _of_log(law, sign=1):
    return np.exp(law.logpdf(np.exp(sign * LOG_S)) + sign * LOG_S) * STEP


def variance_weights(N, df_epoch=math.inf, df_ensemble=math.inf, spectrum=None):
    """The mass of log S at LOG_S, under the paper's fixings. A spectrum has two eigenvalues."""
    weights = (LOG_S == 0).astype(float)
    if spectrum is not None:  # Q is a gamma variable times a beta mixture of the two eigenvalues
        shares, masses = special.roots_jacobi(40, N / 4 - 1, N / 4 - 1)
        scales = np.interp(shares, [-1, 1], spectrum) * 2 / N
        weights = masses @ _of_log(stats.gamma(N / 2, scale=scales[:, None])) / masses.sum()
    elif math.isfinite(N):
        weights = _of_log(stats.chi2(N, scale=1 / N))
    for df in (df_epoch, df_ensemble):
        if math.isfinite(df):
            weights = np.convolve(weights, _of_log(stats.chi2(df, scale=1 / (df - 2)), -1), "same")
    return weights


def one_factor_matrix(f):
    return np.outer(f, f) + np.diag(1 - np.square(f))


def normal_box(f, lower, upper, scales):
    """For ``one_factor_matrix(f)`` times the square of each scale."""
    z, step = np.linspace(-12, 12, 401, retstep=True)
    product = np.ones((len(scales), 1)) * stats.norm.pdf(z) * step
    rows = np.stack(np.broadcast_arrays(f, lower, upper), axis=1)
    for (loading, *limits), count in zip(*np.unique(rows, axis=0, return_counts=True), strict=True):
        a, b = ((x / scales[:, None] - loading * z) / math.sqrt(1 - loading**2) for x in limits)
        a, b = np.minimum(a, -b), np.minimum(b, -a)  # on the side where masses do not cancel
        product *= (special.ndtr(b) - special.ndtr(a)) ** count
    return product.sum(axis=1)


def probability(weights, *blocks):
    """For a block-diagonal C; each block is ``(f, lower, upper)``."""
    used = weights > 1e-40
    scales = np.exp(LOG_S[used] / 2)
    return float(weights[used] @ math.prod(normal_box(*block, scales) for block in blocks))
