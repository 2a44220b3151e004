"""Lifetimes, failures and the rest of what the examples do not show."""

import gc
import math
import sys
import weakref

import mpmath as mp
import numba
import numpy as np
import pytest
from embedding.page import close_to, numbers, run
from numba.core.errors import TypingError
from scipy import LowLevelCallable
from scipy.integrate import quad

import nonstat_fast as nf
import nonstat_fast.numba_api
from nonstat_fast import cython_api


def laplace():
    """A fresh law with the density exp(-|x|) / 2."""
    return nf.Model(2).marginal(scale=math.sqrt(2))


def reuse_freed_memory():
    gc.collect()
    return [law for N in range(3, 30) if (law := nf.Model(N).marginal()).pdf(1.0)]


def test_user_data_outlives_its_law():
    pdf = LowLevelCallable.from_cython(cython_api, "pdf", cython_api.user_data(laplace()))
    others = reuse_freed_memory()
    assert quad(pdf, 0, 1)[0] == pytest.approx((1 - math.exp(-1)) / 2, rel=1e-12)
    del others


def test_missing_user_data_gives_nan():
    pdf = LowLevelCallable.from_cython(cython_api, "pdf")
    assert math.isnan(quad(pdf, 0, 1, full_output=True)[0])


@pytest.mark.parametrize("wrong", [None, nf.Model(5), nf.Model(5).joint(np.eye(2))], ids=type)
def test_user_data_refuses_other_objects(wrong):
    with pytest.raises(TypeError, match=r"Model\.marginal or Model\.radial"):
        cython_api.user_data(wrong)


def test_numba_holds_a_law_exactly_as_long_as_it_needs_it():
    law = laplace()
    alive = weakref.ref(law)
    held = numba.njit(lambda law: numba.typed.List([law]))(law)
    del law
    reuse_freed_memory()
    assert numba.njit(lambda held: held[0].logpdf(3))(held) == pytest.approx(-3 - math.log(2))
    assert numba.njit(lambda held: held[0])(held) is alive()
    del held
    gc.collect()
    assert alive() is None


def test_numba_keeps_a_frozen_law():
    law = laplace()
    pdf = numba.njit(lambda x: law.pdf(x))
    pdf(1.0)
    law = reuse_freed_memory()
    assert pdf(2.0) == pytest.approx(math.exp(-2) / 2, rel=1e-12)


def test_numba_special_functions():
    @numba.njit
    def values():
        log_abs, sign = nf.special.log_hyp1f1(-1, 2, 8, return_sign=True)
        u, f = nf.special.log_hyperu(2, np.float32(0.5), 3), nf.special.log_hyp2f1(1, 2, 4, -3)
        failures = nf.special.log_hyp1f1(-1, 2, 8), nf.special.log_kv(1, -1)
        return [log_abs, sign, u, f, nf.special.log_hyp1f1(1.5, 2, 3)], failures

    got, failures = values()
    logs = map(mp.log, (mp.hyperu(2, 0.5, 3), mp.hyp2f1(1, 2, 4, -3), mp.hyp1f1(1.5, 2, 3)))
    assert got == close_to(mp.log(3), -1, *logs)
    assert np.isnan(failures).all()


def test_numba_refuses_arrays_with_the_mend():
    with pytest.raises(TypingError, match="use a loop"):
        numba.njit(lambda law, x: law.logpdf(x))(laplace(), np.ones(3))


CACHED = """
import numba, numpy as np, nonstat_fast as nf, nonstat_fast.numba_api

@numba.njit(cache=True, parallel=True)
def loglik(law, x):
    total = 0.0
    for i in numba.prange(len(x)):
        total += law.logpdf(x[i])
    return total

print(loglik(nf.Model(2).marginal(scale=2**0.5), np.arange(1000.0)), len(loglik.stats.cache_hits))
"""


def test_numba_caches_a_parallel_loop(tmp_path):
    (tmp_path / "cached.py").write_text(CACHED)
    for hits in (0, 1):
        printed = numbers(run(tmp_path, sys.executable, "-W", "error", "cached.py"))
        assert printed == close_to(-499500 - 1000 * math.log(2), hits)
