"""The adapters' public names have full docstrings, whose examples hold."""

import pytest
from docstrings import failures, omissions, public

PUBLIC = public(*(f"nonstat_fast.{name}_api" for name in ("jax", "numpyro", "torch", "arch")))


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_hold(name):
    report = failures(name, PUBLIC[name])
    assert not report, report


@pytest.mark.parametrize("name", PUBLIC)
def test_nothing_is_left_out(name):
    assert omissions(PUBLIC[name]) == set()
