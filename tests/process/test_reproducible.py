"""A value's bits depend on neither the batch, nor the thread count, nor the earlier calls.

The reference tables are read a point or two at a time; this carries their accuracy to every lane.
"""

import math

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

MODELS = {
    "GG": {"N": 0.8},
    "GA": {"N": 5, "df_ensemble": 6},
    "AA": {"N": 300, "df_epoch": 3, "df_ensemble": 40},
    "memory": {"N": 4, "df_epoch": 7, "spectrum": [0.5, 1.5]},
}
METHODS = ["logpdf", "pdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"]
EDGES = [0, -0.0, 5e-324, 1e-310, 0.5, 1, 1e300, math.inf, -math.inf, math.nan]


def points(method):
    rng = np.random.default_rng(0)
    x = rng.random(30_011) if method in ("ppf", "isf") else rng.standard_t(3, 30_011)
    x[rng.choice(150, len(EDGES), replace=False)] = EDGES
    return x


def bits(values):
    return np.where(np.isnan(values), np.nan, values).tobytes()


def check_any_route(make, x):
    """`make` gives the function with fresh tables."""
    with threadpool_limits(1, "openmp"):
        want = make()(x)
    with threadpool_limits(3, "openmp"):
        assert bits(make()(x[::-1].copy())[::-1]) == bits(want)
    f = make()
    assert bits([f(float(value)) for value in x[:150]]) == bits(want[:150])
    pieces = np.split(x, np.cumsum(np.arange(40)))
    assert bits(np.concatenate([f(piece) for piece in pieces])) == bits(want)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", METHODS)
def test_marginal(model, method):
    check_any_route(
        lambda: getattr(nf.Model(**MODELS[model]).marginal(0.5, 1.7), method), points(method)
    )


@pytest.mark.parametrize("method", METHODS)
def test_radial(method):
    check_any_route(lambda: getattr(nf.Model(5, 10, 6).radial(4), method), points(method))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["table", "exact"])
def test_generator(model, method):
    def make():
        fresh = nf.Model(**MODELS[model])
        return lambda q: fresh.log_generator(q, 3, method)

    check_any_route(make, np.abs(points("logpdf"))[: 1000 if method == "exact" else None])


def test_special_function():
    check_any_route(lambda: lambda x: nf.special.log_hyperu(2.5, 1, x), np.geomspace(0.1, 99, 1000))
