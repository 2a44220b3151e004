"""Probabilities, quantiles and the stateless density in numba, and how numba finds them."""

import math
import sys

import mpmath as mp
import numba
import numpy as np
import pytest
from embedding.page import close_to, logpdf, numbers, run
from numba.core.errors import TypingError
from scipy import stats

import nonstat_fast as nf
import nonstat_fast.numba_api


@pytest.mark.recent_scipy
def test_probabilities_and_quantiles():
    @numba.njit
    def values(law, x, p):
        return law.cdf(x), law.sf(x), law.logcdf(x), law.logsf(x), law.ppf(p=p), law.isf(p)

    student = nf.Model(math.inf, 5, m=5).marginal(1, 2), stats.t(5, 1, 2)
    for law, twin in student, (nf.Model(math.inf).radial(3), stats.chi2(3)):
        want = [getattr(twin, name)(7) for name in ("cdf", "sf", "logcdf", "logsf")]
        assert list(values(law, 7, 0.1)) == close_to(*want, twin.ppf(0.1), twin.isf(0.1))
    assert np.isnan(values(law, 7, 1.5)[4:]).all()


def test_the_stateless_density_and_the_gradient_of_log_k():
    @numba.njit
    def values(df, m):
        return [
            nf.logpdf(4, 5, 10, 6),
            nf.logpdf(np.float32(3), 2, scale=2**0.5),
            nf.logpdf(3.0, np.inf, df_ensemble=df, loc=1, scale=2, M=m),
            nf.logpdf(3.0, np.inf, df, m=m if df < 2 else None),
            nf.special.grad_log_kv(0.5, 2)[0],
            nf.special.grad_log_kv(0.5, 2)[1],
        ], (nf.logpdf(1.0, -df), nf.special.grad_log_kv(1, -df)[1])

    for df, deviation in (1.5, 1), (4.0, math.sqrt(0.5)):
        got, failures = values(df, df)
        students = stats.t.logpdf(3, df, 1, 2), stats.t.logpdf(3, df, scale=deviation)
        assert got == close_to(logpdf(4), -3 - math.log(2), *students, mp.exp(4) * mp.e1(4), -1.25)
        assert np.isnan(failures).all()


def test_what_the_stateless_density_does_not_take():
    with pytest.raises(TypingError, match="use a loop"):
        numba.njit(lambda scale: nf.logpdf(1.0, 5, scale=scale))(np.ones(3))
    with pytest.raises(TypingError, match="pass in a marginal"):
        numba.njit(lambda spectrum: nf.logpdf(1.0, 5, spectrum=spectrum))(np.ones(3))


WORKER = """
import sys, nonstat_fast as nf
print(int("numba" in sys.modules))
import numba, nonstat_fast.numba_api
from distributed import Client

@numba.njit
def tail(law, x):
    return law.sf(x)

if __name__ == "__main__":
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        print(client.submit(tail, nf.Model(2).marginal(scale=2**0.5), 3.0).result())
"""


def test_a_dask_worker_needs_no_import(tmp_path):
    """With -c the worker does not run the program again, so only the entry point can serve."""
    printed = numbers(run(tmp_path, sys.executable, "-c", WORKER))
    assert printed == close_to(0, math.exp(-3) / 2)
