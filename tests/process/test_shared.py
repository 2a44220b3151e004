"""Every threaded loop, and callers that share a model. ThreadSanitizer runs this file too."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

RNG = np.random.default_rng(0)
X, EACH = RNG.standard_t(4, 400_000), RNG.uniform(2.5, 9, 400_000)
C = 0.3 + 0.7 * np.eye(5)
LOOPS = {
    "one law": lambda: nf.Model(5, 10, 6).marginal().cdf(X),
    "floats": lambda: nf.Model(5, 10, 6).marginal().logpdf(X.astype("f4")),
    "a law each": lambda: nf.marginal(EACH[:5000], 10, 6).logsf(X[:5000]),
    "a law a column": lambda: nf.logpdf(X.reshape(-1, 200), EACH[:200], 10),
    "a spectrum": lambda: nf.logpdf(X[:800].reshape(-1, 8), EACH[:8], spectrum=[1, 2, 4]),
    "moments": lambda: nf.marginal(EACH[:50_000], 10).moment(4),
    "draws": lambda: nf.marginal(EACH[:50_000], 10).rvs(random_state=1),
    "loglik": lambda: nf.loglik(X, 5, 10, 6, scale=EACH).grad["N"],
    "loglik of a law each": lambda: nf.loglik(X[:5000], EACH[:5000], 10).grad["N"],
    "fit": lambda: nf.fit(np.tile(X, 4), "GA").loglik,
    "fit_many": lambda: nf.fit_many(X[:20_000].reshape(200, -1), "AA").loglik,
    "fit_many, a spectrum": lambda: (
        nf.fit_many(X[:800].reshape(-1, 4), "GG", spectrum=[1, 3]).loglik
    ),
    "rows": lambda: nf.Model(5, 10).joint(C).grad_logpdf(X.reshape(-1, 5)),
    "a box": lambda: nf.Model(5, 10).joint(C + np.eye(5)[::-1] / 4).cdf(X[:5], random_state=1),
    "boxes": lambda: nf.Model(5, 10).joint(C).cdf(X[:100].reshape(-1, 5), random_state=1),
    "special": lambda: nf.special.grad_log_kv(EACH[:50_000], np.abs(X[:50_000])),
    "tabulated": lambda: nf.special.tabulate("log_kv", 2.5)(np.abs(X)),
}


@pytest.mark.parametrize("loop", LOOPS.values(), ids=LOOPS)
def test_a_result_does_not_depend_on_the_threads(loop):
    def on(threads):
        with threadpool_limits(threads, "openmp"):
            return loop()

    first, alone = on(4), on(1)
    assert_array_equal(first, alone)
    with ThreadPoolExecutor(3) as pool:
        for got in pool.map(on, (2, 3, 5)):
            assert_array_equal(got, alone)


@pytest.mark.parametrize("spectrum", [None, [0.5, 1, 1.5]], ids=["markovian", "memory"])
def test_python_threads_agree_on_one_fresh_model(spectrum):
    x, threads = np.geomspace(1e-3, 0.999, 20_000), 8

    def values(model, order):
        laws = model.marginal(), model.radial(3)
        results = [f(x[order]) for law in laws for f in (law.logpdf, law.cdf, law.ppf)]
        return np.array(results)[:, np.argsort(order)]

    shared, start = nf.Model(5, 10, 6, spectrum=spectrum), Barrier(threads)

    def race(seed):
        order = np.random.default_rng(seed).permutation(len(x))
        start.wait()
        return values(shared, order)

    alone = values(nf.Model(5, 10, 6, spectrum=spectrum), np.arange(len(x)))
    with ThreadPoolExecutor(threads) as pool:
        assert all(np.array_equal(got, alone) for got in pool.map(race, range(threads)))
