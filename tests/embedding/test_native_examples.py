"""The C and C++ examples, built against the tree that `cmake --install` made."""

import os
import re
from pathlib import Path

import mpmath as mp
import pytest
from embedding.page import close_to, example, logpdf, numbers, run, sf

PREFIX = os.environ.get("NONSTAT_PREFIX")
pytestmark = pytest.mark.skipif(
    not PREFIX, reason="needs the installed C library in NONSTAT_PREFIX, as under `make test`"
)


def build_and_run(folder, project, name, source):
    (folder / "CMakeLists.txt").write_text(project)
    (folder / name).write_text(source)
    strict = [f"-DCMAKE_{language}_FLAGS=-Wall -Wextra -Werror" for language in ("C", "CXX")]
    run(folder, "cmake", "-S.", "-Bbuild", f"-DCMAKE_PREFIX_PATH={PREFIX}", *strict)
    run(folder, "cmake", "--build", "build")
    return numbers(run(folder, folder / "build" / "example"))


def test_c(tmp_path):
    source = example("C", "c")
    *densities, quantile = build_and_run(tmp_path, example("C", "cmake"), "example.c", source)
    assert [*densities, float(sf(quantile))] == close_to(logpdf(0.5), logpdf(4), 0.01)


def test_cpp(tmp_path):
    project = example("C", "cmake").replace(" C)", " CXX)").replace("example.c", "example.cpp")
    printed = build_and_run(tmp_path, project, "example.cpp", example("C++17", "cpp"))

    def mixed(Q):  # Q is a sum of exponentials of means 3/4 and 1/4
        return 2 * (mp.exp(-4 * Q / 3) - mp.exp(-4 * Q)) * (2 * mp.pi * Q) ** -1.5 * mp.exp(-1 / Q)

    generator = mp.log(mp.quad(mixed, [0, 1, 4, mp.inf]))
    assert printed == close_to(sf(0.5), sf(4), generator, mp.log(mp.besselk(300, 0.1)))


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
