"""The C and C++ examples, built against the tree that `cmake --install` made."""

import os
import re
import subprocess
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from embedding.page import close_to, example, logpdf, numbers, run, sf
from scipy import stats

import nonstat_fast as nf

PREFIX = os.environ.get("NONSTAT_PREFIX")
pytestmark = pytest.mark.skipif(
    not PREFIX, reason="needs the installed C library in NONSTAT_PREFIX, as under `make test`"
)


def build(folder, name, source):
    """In a project that asks for older standards than the compiler's own."""
    project = example("C", "cmake").replace("example.c", name)
    project = project.replace(" C)", " CXX)") if name.endswith(".cpp") else project
    (folder / "CMakeLists.txt").write_text(project)
    (folder / name).write_text(source)
    strict = [f"-DCMAKE_{language}_FLAGS=-Wall -Wextra -Werror" for language in ("C", "CXX")]
    strict += ["-DCMAKE_C_STANDARD=99", "-DCMAKE_CXX_STANDARD=14"]
    run(folder, "cmake", "-S.", "-Bbuild", f"-DCMAKE_PREFIX_PATH={PREFIX}", *strict)
    run(folder, "cmake", "--build", "build")
    return folder / "build" / "example"


def build_and_run(folder, name, source):
    return numbers(run(folder, build(folder, name, source)))


def test_c(tmp_path):
    source = example("C", "c")
    *densities, quantile = build_and_run(tmp_path, "example.c", source)
    assert [*densities, float(sf(quantile))] == close_to(logpdf(0.5), logpdf(4), 0.01)


def test_cpp(tmp_path):
    printed = build_and_run(tmp_path, "example.cpp", example("C++17", "cpp"))

    def mixed(Q):  # Q is a sum of exponentials of means 3/4 and 1/4
        return 2 * (mp.exp(-4 * Q / 3) - mp.exp(-4 * Q)) * (2 * mp.pi * Q) ** -1.5 * mp.exp(-1 / Q)

    generator = mp.log(mp.quad(mixed, [0, 1, 4, mp.inf]))
    assert printed == close_to(sf(0.5), sf(4), generator, mp.log(mp.besselk(300, 0.1)))


def test_a_distribution_for_each_point_in_c(tmp_path):
    source = example("A distribution for each point", "c")
    first, last = build_and_run(tmp_path, "example.c", source)
    for N, x in (3, first / 0.01), (5, last / 0.02):  # Student's t, averaged over Q
        tail = stats.chi2(N, scale=1 / N).expect(lambda q, x=x: stats.t.sf(x * (1.5 / q) ** 0.5, 6))
        assert tail == pytest.approx(0.01, rel=1e-6)


def test_a_fit_in_c(tmp_path):
    source = example("Fitting", "c")
    converged, scale, N, low, high = build_and_run(tmp_path, "example.c", source)
    assert converged == 1 and scale == pytest.approx(0.02, rel=0.04)
    assert 2.3 < low < min(N, 3) and max(N, 3) < high < 3.9


def test_from_returns_to_a_value_at_risk(tmp_path):
    program = build(tmp_path, "example.cpp", example("From returns to a value at risk", "cpp"))

    def on(text):
        return subprocess.run([program], input=text, capture_output=True, text=True, timeout=60)

    truth = stats.t(5, 0.001, 0.01)
    returns = truth.rvs(20_000, np.random.default_rng(0))
    printed = on("\n".join(map(repr, returns.tolist()))).stdout
    N, df, low, high, risk, shortfall = map(float, re.findall(r" ([\d.e+-]+|inf)\b", printed))
    assert low < 5 < high and risk == pytest.approx(-truth.ppf(0.01), rel=0.04)
    assert shortfall == pytest.approx(-truth.expect(ub=truth.ppf(0.01)) / 0.01, rel=0.08)
    fit = nf.fit(returns, "GA")  # the two languages must also agree
    want = fit.model.N, fit.model.df_ensemble, *fit.interval("df_ensemble")
    assert (N, df, low, high) == pytest.approx(want, rel=1e-5)

    for line in "x", "2024-01-02 0.01", "1e999", "-":
        assert (done := on(f"1\r\n\n2\n{line}")).returncode == 1 and f"not: {line}" in done.stderr
    assert (done := on("")).returncode == 1 and "at least 2" in done.stderr


def test_headers_need_only_the_standard_library():
    text = "".join(path.read_text() for path in Path(PREFIX).glob("include/nonstat/*"))
    included = set(re.findall(r"#include [<\"](.*)[>\"]", text))
    assert {name for name in included if "/" in name} == {"nonstat/nonstat.h"}


def test_library_exports_what_its_header_declares():
    library = next(Path(PREFIX).glob("lib*/**/libnonstat.so"), None)
    if library is None:
        pytest.skip("not an ELF platform")
    header = (Path(PREFIX) / "include/nonstat/nonstat.h").read_text()
    declared = re.findall(r"^NONSTAT_API .*?(\w+)\(", header, re.MULTILINE)
    symbols = run(PREFIX, "nm", "--dynamic", "--defined-only", library).splitlines()
    assert sorted(line.split()[-1] for line in symbols) == sorted(declared)
