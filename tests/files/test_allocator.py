"""Reading under a limit on memory, in a process of its own."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it sets a limit of Linux")

SETTING = "ARROW_DEFAULT_MEMORY_POOL"
USUAL = "import pyarrow; print(pyarrow.default_memory_pool().backend_name)"
READ = f"""
import os, resource, sys
import nonstat_fast as nf
if "limited" in sys.argv:
    resource.setrlimit(resource.RLIMIT_DATA, (8 * 10**9, 8 * 10**9))
if "loaded" in sys.argv:
    import pyarrow
before = dict(os.environ)
assert nf.read_table("a.csv").shape == (30, 3)
assert os.environ.get("{SETTING}") == before.get("{SETTING}")
{USUAL}
"""


def test_only_a_limited_process_that_has_made_no_choice_gets_the_system_allocator(tmp_path, prices):
    def run(code, *arguments, **settings):
        others = {name: value for name, value in os.environ.items() if name != SETTING}
        command = [sys.executable, "-c", code, *arguments]
        return subprocess.check_output(
            command, cwd=tmp_path, env=others | settings, text=True
        ).strip()

    prices.to_csv(tmp_path / "a.csv")
    usual = run(USUAL)
    assert run(READ, "limited") == "system"
    assert run(READ) == usual
    assert run(READ, "limited", "loaded") == usual
    assert run(READ, "limited", **{SETTING: usual}) == usual
