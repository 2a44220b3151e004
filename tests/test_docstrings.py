"""Every public name has a full docstring whose examples hold, and an entry in the reference."""

import re

import matplotlib.pyplot as plt
import pytest
from docstrings import failures, omissions, public
from pages import ROOT

import nonstat_fast as nf

MODULES = ("special", "stats", "plots", "cython_api")
PUBLIC = public("nonstat_fast", *(f"nonstat_fast.{name}" for name in MODULES))


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    report = failures(name, PUBLIC[name])
    plt.close("all")
    assert not report, report


@pytest.mark.parametrize("name", PUBLIC)
def test_nothing_is_left_out(name):
    assert omissions(PUBLIC[name]) == set()


def test_the_reference_lists_every_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\.\. auto\w+:: nonstat_fast\.(\w+)", page, re.M)) >= set(nf.__all__)
