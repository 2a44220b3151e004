"""Runs code in a fresh Python, for what is settled at import or could hang the test run."""

import ast
import os
import subprocess
import sys
import tempfile
import textwrap

import pytest

import nonstat_fast as nf

PATIENCE = 120  # seconds, after which a child counts as hung
PRELUDE = "import os, sys\nimport numpy as np\nimport nonstat_fast as nf\n"

needs_openmp = pytest.mark.skipif(not nf.build_info()["openmp"], reason="built without OpenMP")
needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="forks or sends signals")


def launch(*arguments, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("OMP_")}
    with tempfile.TemporaryDirectory() as folder:  # away from the checkout
        return subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=inherited | variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )


def result_of(code, **variables):
    """The literal that the code prints."""
    done = launch("-c", PRELUDE + textwrap.dedent(code), **variables)
    assert done.returncode == 0, done.stderr
    return ast.literal_eval(done.stdout)
