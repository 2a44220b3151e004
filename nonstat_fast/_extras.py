"""Optional dependencies."""

from __future__ import annotations

import importlib.util

_OWN_EXTRA = ("arch", "jax", "numpyro", "torch")  # any other package comes with the analysis extra


def missing_extra(package: str | None) -> str:
    extra = package if package in _OWN_EXTRA else "analysis"
    return (
        f"this needs {package or 'a package'}, from the {extra} extra: run "
        f"pip install 'nonstat-fast[{extra}]', or in a checkout pip install -e '.[{extra}]'"
    )


def require(package: str) -> None:
    """Raise an ImportError that names the line to install, without loading the package."""
    if importlib.util.find_spec(package) is None:
        raise ImportError(missing_extra(package), name=package)
