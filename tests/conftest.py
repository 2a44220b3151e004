import pytest
import scipy

# These need large frameworks, and run only when they are named: see make test-adapters.
collect_ignore = ["adapters"]


def pytest_runtest_setup(item):
    version = tuple(map(int, scipy.__version__.split(".")[:2]))
    if item.get_closest_marker("recent_scipy") and version < (1, 15):
        pytest.skip("this SciPy lacks the peer, or has it to only 8 digits")
