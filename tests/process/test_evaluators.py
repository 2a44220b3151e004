"""Each instruction set that the CPU has, in a process of its own."""

import os
import platform
import re
from importlib.util import find_spec
from pathlib import Path

import pytest
from process.child import launch, needs_linux, result_of

TESTS = Path(__file__).parents[1]
PORTABLE = "neon" if platform.machine().lower() in ("aarch64", "arm64") else "scalar"
NEEDS = {
    PORTABLE: set(),
    "avx2": {"avx2", "fma", "bmi2"},
    "avx512": {"avx512f", "avx512dq", "fma", "bmi2"},
}

# Values, gradients and arrays of shapes. make portability CHECKS=evaluators runs all the tests.
FOR_EACH_EVALUATOR = [
    "accuracy/test_reference_tables.py",
    "accuracy/test_derivatives.py",
    "process/test_reproducible.py",
]
if find_spec("dask") and find_spec("xarray"):  # the checks of a wheel do without them
    FOR_EACH_EVALUATOR += [
        "fitting/test_loglik.py",
        "laws/test_free_marginal.py",
        "laws/test_parameter_arrays.py",
    ]


def available():
    flags = set()
    if platform.machine() == "x86_64":
        flags = set(re.search(r"flags\s*:(.*)", Path("/proc/cpuinfo").read_text())[1].split())
    return [name for name, needed in NEEDS.items() if needed <= flags]


@needs_linux
@pytest.mark.parametrize("simd", NEEDS)
def test_evaluator_is_accurate_and_reproducible(simd):
    if simd not in available():
        pytest.skip(f"this CPU lacks {simd}")
    assert result_of("print(repr(nf.build_info()['simd']))", NONSTAT_SIMD=simd) == simd
    if simd == available()[-1] and not os.environ.get("NONSTAT_SIMD"):
        return  # the run that this test is part of uses it
    files = [TESTS / name for name in FOR_EACH_EVALUATOR]
    done = launch("-m", "pytest", "-q", "-p", "no:cacheprovider", *files, NONSTAT_SIMD=simd)
    assert done.returncode == 0, done.stdout


@needs_linux
def test_the_widest_evaluator_is_the_default():
    assert result_of("print(repr(nf.build_info()['simd']))", NONSTAT_SIMD="") == available()[-1]


def test_an_unknown_evaluator_is_refused():
    done = launch("-c", "import nonstat_fast", NONSTAT_SIMD="sse9")
    assert "NONSTAT_SIMD is 'sse9': set it to portable" in done.stderr.splitlines()[-1]


def test_portable_is_another_word_for_scalar():
    assert result_of("print(repr(nf.build_info()['simd']))", NONSTAT_SIMD="portable") == PORTABLE
