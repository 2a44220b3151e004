"""Each folder of csrc/ includes only from itself and from those before it."""

import re
from pathlib import Path

import pytest

CSRC = Path(__file__).parents[1] / "csrc"
ROOMS = [
    "host",
    "runtime",
    "precision",
    "simd",
    "quadrature",
    "table",
    "special",
    "model",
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
    assert {path.name for path in CSRC.glob("[!.]*")} == set(ROOMS)


@pytest.mark.parametrize("room", ROOMS)
def test_includes_follow_the_order(room):
    later = set(ROOMS[ROOMS.index(room) + 1 :])
    for path in (CSRC / room).rglob("*.[ch]pp"):
        text = path.read_text(encoding="utf-8")
        for bracket, name in re.findall(r'^\s*#\s*include\s*([<"])([^>"]+)', text, re.MULTILINE):
            folder, where = name.split("/")[0], f"{room}/{path.name} includes {name}"
            assert folder not in later, where
            assert bracket == "<" or folder in ROOMS, f"{where}; give its path from csrc/"
            assert room == "bindings" or folder not in ("pybind11", "Python.h"), where
