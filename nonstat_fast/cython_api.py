"""The compiled core for Cython and ``scipy.LowLevelCallable``; see ``cython_api.pxd``."""

from __future__ import annotations

from . import _core
from ._laws.univariate import Univariate

__all__ = ["user_data"]

__pyx_capi__ = _core.capsules


def user_data(distribution: Univariate) -> object:
    """The user data that tells a ``scipy.LowLevelCallable`` which law to evaluate.

    Parameters
    ----------
    distribution
        A ``Marginal`` or a ``Radial`` whose parameters are single numbers.

    Returns
    -------
    PyCapsule
        It holds the law's handle, and keeps the law's tables alive.

    Examples
    --------
    >>> from scipy import LowLevelCallable, integrate
    >>> from nonstat_fast import cython_api
    >>> pdf = LowLevelCallable.from_cython(cython_api, "pdf", cython_api.user_data(nf.marginal(4)))
    >>> round(integrate.quad(pdf, 0, np.inf)[0], 6)
    0.5
    """
    return _core.user_data(distribution)
