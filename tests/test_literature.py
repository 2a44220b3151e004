"""What examples/literature.py says of each procedure holds in its simulated market."""

import re
import runpy
import sys

import numpy as np
import pytest
from pages import ROOT


def test_the_claims_hold_in_the_simulated_market(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["literature.py"])
    runpy.run_path(str(ROOT / "examples" / "literature.py"), run_name="__main__")
    rows = re.findall(r"(\S+) +truth (\S+)$", capsys.readouterr().out, re.MULTILINE)
    estimates, truths = np.array(rows, float).T
    plain, calibrated, paper, held_out, linear, *logs = estimates[:8]
    df, N = truths[0], truths[2]

    assert plain > 1.2 * df
    assert calibrated == pytest.approx(df, rel=0.1)

    assert paper > 1.05 * N
    assert held_out == pytest.approx(N, rel=0.07)
    assert abs(held_out - N) < paper - N

    assert linear > paper > logs[0] > logs[1] > logs[2]
    control = estimates[8:]
    assert control == pytest.approx([paper] * 4, rel=0.15)
    assert np.ptp(control) < (linear - logs[2]) / 4

    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    quoted = re.search(r"too high: (\S+) in .* truth is (\d+)\. .* is (\d+\.\d+)", page).groups()
    assert list(map(float, quoted)) == pytest.approx([plain, df, calibrated], abs=0.011)
