"""Each folder of csrc/ includes only from itself and from those before it."""

import re
from pathlib import Path

import pytest

CSRC = Path(__file__).parents[1] / "csrc"
FOLDERS = [
    "host",
    "runtime",
    "arrays",
    "precision",
    "simd",
    "quadrature",
    "table",
    "special",
    "model",
    "lattice",
    "laws",
    "joint",
    "boxes",
    "summary",
    "gradient",
    "fit",
    "uncertainty",
    "analysis",
    "capi",
    "bindings",
]


def test_every_folder_has_its_place():
    assert {path.name for path in CSRC.glob("[!.]*")} == set(FOLDERS)


@pytest.mark.parametrize("folder", FOLDERS)
def test_includes_follow_the_order(folder):
    later = set(FOLDERS[FOLDERS.index(folder) + 1 :])
    for path in (CSRC / folder).rglob("*.[ch]pp"):
        text = path.read_text(encoding="utf-8")
        for bracket, name in re.findall(r'^\s*#\s*include\s*([<"])([^>"]+)', text, re.MULTILINE):
            first, where = name.split("/")[0], f"{folder}/{path.name} includes {name}"
            assert first not in later, where
            assert bracket == "<" or first in FOLDERS, f"{where}; give its path from csrc/"
            assert folder == "bindings" or first not in ("pybind11", "Python.h"), where


def test_the_list_of_older_files_holds_none_that_is_gone():
    """A new file of that name would escape clang-tidy."""
    names = (CSRC.parent / ".ci/older-cpp.txt").read_text().split()
    assert [name for name in names if not (CSRC.parent / name).exists()] == []
