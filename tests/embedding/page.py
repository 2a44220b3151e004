"""The examples of docs/embedding.md, and independent values for what they print."""

import re
import subprocess
from pathlib import Path

import mpmath as mp
import pytest

PAGE = Path(__file__).parents[2] / "docs" / "embedding.md"


def example(heading, language):
    sections = re.split(r"^##+ ", PAGE.read_text(encoding="utf-8"), flags=re.MULTILINE)
    (section,) = (text for text in sections if text.startswith(f"{heading}\n"))
    (code,) = re.findall(rf"^```{language}\n(.*?)^```", section, re.DOTALL | re.MULTILINE)
    return code


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def numbers(output):
    return [float(word) for word in output.split()]


def close_to(*values):
    return pytest.approx([float(value) for value in values], rel=1e-11, abs=1e-11)


def mellin(x, factor):
    """Inverts E|r|^(2s) of Model(5, 10, 6), which is a product of gamma functions."""

    def integrand(t):
        s = mp.mpc(1, t)
        moment = mp.gammaprod([0.5 + s, 2.5 + s, 5 - s, 3 - s], [0.5, 2.5, 5, 3])
        return (moment * (2 * 8 * 4 / mp.mpf(2 * 2 * 2.5) / x**2) ** s * factor(s)).real

    return mp.quad(integrand, [0, 1, 2, 4, 8, 16, 32], method="gauss-legendre") / mp.pi


def logpdf(x):
    return mp.log(mellin(x, lambda s: 1 / mp.mpf(x)))


def sf(x):
    return mellin(x, lambda s: 1 / (2 * s))
