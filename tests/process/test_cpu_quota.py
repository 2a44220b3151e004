"""Reading a container's CPU quota, from mock cgroup files."""

import pytest
from process.child import needs_linux

from nonstat_fast import _core

pytestmark = needs_linux


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


CASES = {
    "v2": ("0::/", {"cpu.max": "300000 100000\n"}, 3),
    "v2 rounds up": ("0::/", {"cpu.max": "120000 100000\n"}, 2),
    "v2 below one CPU": ("0::/", {"cpu.max": "1000 100000\n"}, 1),
    "v2 unlimited": ("0::/", {"cpu.max": "max 100000\n"}, 0),
    "v2 own group": ("0::/a/b", {"a/cpu.max": "8 1", "a/b/cpu.max": "4 1"}, 4),
    "v2 ancestor": ("0::/a/b", {"a/cpu.max": "2 1", "a/b/cpu.max": "max 1"}, 2),
    "v2 sibling": ("0::/a/b", {"a/c/cpu.max": "2 1"}, 0),
    "v2 colon in the path": ("0::/a:b", {"a:b/cpu.max": "2 1"}, 2),
    "v1": ("5:memory:/x\n4:cpu,cpuacct:/job", version_1("cpu/job", 250000), 3),
    "v1 host's path": ("4:cpuacct,cpu:/docker/1f", version_1("cpu", 400000), 4),
    "v1 unlimited": ("4:cpu:/", version_1("cpu", -1), 0),
    "v1 other controller": ("4:cpuset:/job", version_1("cpu/job", 100000), 0),
    "damaged list": ("nonsense\n:\n", {"cpu.max": "2 1"}, 0),
    "damaged limit": ("0::/", {"cpu.max": "200000 0"}, 0),
    "huge limit": ("0::/", {"cpu.max": "1e300 1"}, 0),
}


@pytest.mark.parametrize(("groups", "files", "cpus"), CASES.values(), ids=CASES)
def test_quota(tmp_path, groups, files, cpus):
    mock = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (mock | {"proc/self/cgroup": groups + "\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _core.cpu_quota(str(tmp_path)) == cpus


def test_no_cgroups(tmp_path):
    assert _core.cpu_quota(str(tmp_path)) == 0
