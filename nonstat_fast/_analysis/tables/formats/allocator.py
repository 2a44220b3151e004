"""Arrow's allocator, which pandas also uses for text, under a limit on the process's memory."""

from __future__ import annotations

import importlib.util
import os
import sys

_SETTING = "ARROW_DEFAULT_MEMORY_POOL"


def spare_limited_memory() -> None:
    """Arrow's own allocator reserves 1 GB at once, and a limit counts that although it is unused.

    Arrow chooses its allocator as it is loaded. A program that has loaded it, or has chosen one,
    keeps its choice.
    """
    if sys.platform == "win32" or "pyarrow" in sys.modules or _SETTING in os.environ:
        return
    import resource

    limits = {resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS)}
    if limits == {resource.RLIM_INFINITY} or importlib.util.find_spec("pyarrow") is None:
        return
    os.environ[_SETTING] = "system"
    try:
        importlib.import_module("pyarrow").default_memory_pool()
    finally:
        os.environ.pop(_SETTING, None)
