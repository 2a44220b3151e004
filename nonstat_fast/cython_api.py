"""The compiled core for Cython and ``scipy.LowLevelCallable``; see ``cython_api.pxd``."""

from __future__ import annotations

from . import _core
from ._laws.univariate import Univariate

__all__ = ["user_data"]

__pyx_capi__ = _core.capsules


def user_data(distribution: Univariate) -> object:
    """A capsule with the handle of a marginal or radial law, which it keeps alive."""
    return _core.user_data(distribution)
