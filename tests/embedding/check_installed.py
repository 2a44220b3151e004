"""What an installed copy must hold. .ci/installed.sh names this file; `make test` leaves it out."""

import sys
from importlib.metadata import files
from pathlib import Path

import nonstat_fast as nf

FILES = [path.as_posix() for path in files("nonstat-fast")]


def test_the_copy_in_use_is_the_installed_one():
    assert Path(nf.__file__).is_relative_to(sys.prefix)


def test_types_and_declarations_are_shipped():
    wanted = {f"nonstat_fast/{name}" for name in ("py.typed", "_core.pyi", "cython_api.pxd")}
    assert wanted <= set(FILES)


def test_notices_are_shipped():
    notices = {Path(name).stem for name in FILES if ".dist-info/licenses/" in name}
    assert notices >= {"NOTICE", "boost", "libgomp", "pybind11", "xsimd"}


def test_nothing_lands_outside_the_package():
    assert {name for name in FILES if not name.startswith("nonstat_fast")} == {
        "../../../bin/nonstat-fast"
    }
