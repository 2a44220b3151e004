"""The likelihood of recorded values, written out with a law's logpdf, logcdf and logsf."""

import math

import numpy as np
from scipy import optimize

import nonstat_fast as nf

INF = math.inf
OPEN = (-INF, INF)


def log_between(law, low, high):
    """From the nearer tail."""
    with np.errstate(all="ignore"):
        upper = law.logsf(low) + np.log(-np.expm1(law.logsf(high) - law.logsf(low)))
        lower = law.logcdf(high) + np.log(-np.expm1(law.logcdf(low) - law.logcdf(high)))
    return np.where(law.cdf(low) > 0.5, upper, lower)


def of_values(law, x, clipped=OPEN, truncated=OPEN, step=None, weights=1.0):
    """With a step, the limits must be multiples of it."""
    half = (step or 0) / 2
    kept = (x >= truncated[0] - half) & (x <= truncated[1] + half)
    x, weights = x[kept], np.broadcast_to(weights, x.shape)[kept]
    window = truncated[0] - half, truncated[1] + half
    low, high = x <= clipped[0] + half, x >= clipped[1] - half
    terms = log_between(law, x - half, x + half) if step else law.logpdf(x)
    terms = np.where(low, log_between(law, window[0], clipped[0] + half), terms)
    terms = np.where(high, log_between(law, clipped[1] - half, window[1]), terms)
    return float(weights @ (terms - log_between(law, *window)))


def of_histogram(law, counts, edges):
    terms = log_between(law, edges[:-1], edges[1:]) - log_between(law, edges[0], edges[-1])
    return float(counts[counts > 0] @ terms[counts > 0])


def law_of(fit):
    return fit.radial() if fit.dim else fit.marginal()


def gain_near(fit, likelihood, names):
    """What SciPy's simplex search gains on the likelihood, from the fit's estimates on."""
    shapes = {name: getattr(fit.model, name) for name in ("N", "df_epoch", "df_ensemble")}

    def loss(point):
        moved = dict(zip(names, point, strict=True))
        own = {name: 1 / max(abs(moved.get(name, 1 / x)), 1e-300) for name, x in shapes.items()}
        own = {name: x if x < 1e7 else INF for name, x in own.items()}
        model = nf.Model(**own, m=own["df_epoch"], M=own["df_ensemble"], spectrum=spectrum)
        scale = fit.t_scale * math.exp(moved["scale"])
        if fit.dim:
            return -likelihood(model.radial(fit.dim * math.exp(moved.get("dim", 0)), scale))
        return -likelihood(model.marginal(fit.loc + moved.get("loc", 0) * scale, scale))

    spectrum = fit.model.spectrum
    start = np.array([1 / shapes.get(name, INF) for name in names])
    simplex = np.vstack([start, start + 0.01 * np.eye(len(names))])
    options = {"initial_simplex": simplex, "fatol": 1e-3, "xatol": 1e-2, "maxfev": 100}
    return -optimize.minimize(loss, start, method="Nelder-Mead", options=options).fun - fit.loglik
