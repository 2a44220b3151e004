"""What an installed copy must hold. .ci/try.sh names this file; `make test` leaves it out."""

import json
import os
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path

from markets import closes

import nonstat_fast as nf

FILES = [path.as_posix() for path in files("nonstat-fast")]


def test_the_copy_in_use_is_the_installed_one():
    assert Path(nf.__file__).is_relative_to(sys.prefix)


def test_types_and_declarations_are_shipped():
    wanted = {f"nonstat_fast/{name}" for name in ("py.typed", "_core.pyi", "cython_api.pxd")}
    assert wanted <= set(FILES)


def test_notices_are_shipped():
    notices = {Path(name).stem for name in FILES if ".dist-info/licenses/" in name}
    assert notices >= {"NOTICE", "boost", "gcc", "mingw-w64", "pybind11", "xsimd"}


def test_nothing_lands_outside_the_package():
    others = {Path(name).stem for name in FILES if not name.startswith("nonstat_fast")}
    assert others == {"nonstat-fast"}


def test_from_files_to_a_report(tmp_path):
    for name, prices in closes(names=["Nestlé", "日立", "OAK"]).items():
        prices.to_csv(tmp_path / f"{name}.csv", lineterminator="\r\n")
    command = [sys.executable, "-m", "nonstat_fast", "analyze", "*.csv", "--prices", "--json"]
    done = subprocess.run([*command, "--report", "a.html"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)
    assert (record["T"], record["K"], record["preferred"]) == (299, 3, "Gaussian")
    assert "日立" in (tmp_path / "a.html").read_text("utf-8")


def test_what_is_saved_to_the_null_device_is_not_printed():
    code = f"import nonstat_fast as nf; nf.Model(3).save({os.devnull!r})"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b""
    )
