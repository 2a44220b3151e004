"""The Cython, numba and LowLevelCallable examples, run outside the checkout."""

import sys

import mpmath as mp
from embedding.page import close_to, example, logpdf, numbers, run, sf

# Cython compares every signature in the .pxd with its capsule when this is imported.
REST_OF_THE_PXD = """
law = nf.Model(float("inf")).radial(2)
cdef double sign
print(api.log_kv(3, 2), api.log_hyp2f1(1, 2, 4, -3), api.log_hyp1f1(-1, 2, 8, &sign), sign)
print(api.pdf(3, api.borrow(law)), api.log_generator(3, api.borrow(law)))
try:
    api.borrow(law.model)
except TypeError as error:
    print(int("Model.marginal" in str(error)))
"""
# The law of q is exponential with the mean 2, and df = m = 1 is Cauchy's law.
PROBABILITIES = """
cdef void *q = api.borrow(law)
cdef double d_v, d_x, one = 1, inf = float("inf")
print(api.cdf(3, q), api.sf(3, q), api.logcdf(3, q), api.logsf(3, q))
print(api.ppf(0.25, q), api.isf(0.25, q), api.log_generator_exact(3, q))
print(api.stateless_logpdf(3, inf, 1, inf, 1, 2, &one, NULL))
print(api.stateless_logpdf(4, 5, 10, 6, 0, 1, NULL, NULL))
print(api.grad_log_kv(0.5, 2, &d_v, &d_x), d_v, d_x)
"""


def run_script(folder, heading):
    (folder / "example.py").write_text(example(heading, "python"))
    return numbers(run(folder, sys.executable, "example.py"))


def test_cython(tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0 -g0")
    source = example("Cython", "cython") + REST_OF_THE_PXD + PROBABILITIES
    (tmp_path / "example.pyx").write_text(source)
    run(tmp_path, sys.executable, "-m", "Cython.Build.Cythonize", "-i", "example.pyx")
    printed = numbers(run(tmp_path, sys.executable, "-c", "import example"))
    assert printed[:2] == close_to(logpdf(0.5) + logpdf(4), mp.log(mp.hyperu(2.5, 1, 30)))
    special = map(mp.log, (mp.besselk(3, 2), mp.hyp2f1(1, 2, 4, -3), 3))
    assert printed[2:9] == close_to(*special, -1, mp.exp(-1.5) / 2, -1.5 - mp.log(2 * mp.pi), 1)
    tail = mp.exp(-1.5)
    assert printed[9:13] == close_to(1 - tail, tail, mp.log(1 - tail), -1.5)
    assert printed[13:16] == close_to(-2 * mp.log(0.75), mp.log(16), -1.5 - mp.log(2 * mp.pi))
    assert printed[16:] == close_to(-mp.log(4 * mp.pi), logpdf(4), 0, mp.exp(4) * mp.e1(4), -1.25)


def test_numba(tmp_path):
    ratio = mp.besselk(301, 0.1) / mp.besselk(300, 0.1)
    assert run_script(tmp_path, "numba") == close_to(logpdf(0.5) + logpdf(4), ratio)


def test_low_level_callable(tmp_path):
    assert run_script(tmp_path, "LowLevelCallable") == close_to(sf(0.5) - sf(4))
