"""Optional dependencies."""

from __future__ import annotations

import importlib.util


def missing_extra(package: str | None) -> str:
    return (
        f"this needs {package or 'a package'}, from the analysis extra: run "
        "pip install 'nonstat-fast[analysis]', or in a checkout pip install '.[analysis]'"
    )


def require(package: str) -> None:
    """Raise an ImportError that names the line to install, without loading the package."""
    if importlib.util.find_spec(package) is None:
        raise ImportError(missing_extra(package), name=package)
