"""The four families in the paper's parameters K, N, l, L, m and M."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .mixture import checked_shape
from .model import Model


def _df(
    name: str, value: float, offset: float, bounds: tuple[str, str], m_name: str, m: float | None
) -> float:
    """2 * value - offset. ``bounds`` spell the values at which that is 0 and 2."""
    value = checks.number(name, value)
    if value == math.inf:
        return value
    if math.isinf(offset):
        raise ValueError("L is infinite wherever N is; use Model(N=inf, df_ensemble=...) instead")
    df = 2 * value - offset
    if df <= 2 and m is None:
        raise ValueError(
            f"{name} must exceed {bounds[1]} = {offset / 2 + 1:g} unless {m_name} is given; "
            f"it is {value:g}"
        )
    if df < _core.MIN_SHAPE:
        raise ValueError(
            f"{name} must exceed {bounds[0]} = {offset / 2:g}, by {_core.MIN_SHAPE / 2:g} or "
            f"more; it is {value:g}"
        )
    return df


def AA(
    *,
    K: int,
    N: float,
    l: float,
    L: float,
    m: float | None = None,
    M: float | None = None,
    D: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
) -> Model:
    """Algebraic amplitudes in an algebraic ensemble, from the paper's parameters.

    Parameters
    ----------
    K
        The number of series.
    l, L
        The paper's exponents: ``df_epoch = 2l - K`` and ``df_ensemble = 2L - K - N + 1``.
    N, m, M, D, spectrum
        As for ``Model``. So m and M default to the paper's ``2l - K - 2`` and ``2L - K - N - 1``.

    Returns
    -------
    Model

    Examples
    --------
    >>> nf.AA(K=100, N=5, l=55, L=55)
    Model(N=5.0, df_epoch=10.0, df_ensemble=6.0)
    """
    K, N = checks.whole("K", K, 1), checked_shape("N", N)
    df_epoch = _df("l", l, K, ("K/2", "(K + 2)/2"), "m", m)
    df_ensemble = _df("L", L, K + N - 1, ("(K + N - 1)/2", "(K + N + 1)/2"), "M", M)
    return Model(N, df_epoch, df_ensemble, m=m, M=M, D=D, spectrum=spectrum)


def GG(
    *, N: float, K: int = 1, D: ArrayLike | None = None, spectrum: ArrayLike | None = None
) -> Model:
    """Gaussian amplitudes in a Gaussian ensemble.

    Parameters
    ----------
    N, K, D, spectrum
        As for ``AA``. The law does not depend on K.

    Returns
    -------
    Model

    Examples
    --------
    >>> nf.GG(N=5)
    Model(N=5.0)
    """
    return AA(K=K, N=N, l=math.inf, L=math.inf, D=D, spectrum=spectrum)


def GA(
    *,
    K: int,
    N: float,
    L: float,
    M: float | None = None,
    D: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
) -> Model:
    """Gaussian amplitudes in an algebraic ensemble, from the paper's parameters.

    Parameters
    ----------
    K, N, L, M, D, spectrum
        As for ``AA``.

    Returns
    -------
    Model

    Examples
    --------
    >>> nf.GA(K=100, N=5, L=55)
    Model(N=5.0, df_ensemble=6.0)
    """
    return AA(K=K, N=N, l=math.inf, L=L, M=M, D=D, spectrum=spectrum)


def AG(
    *,
    K: int,
    N: float,
    l: float,
    m: float | None = None,
    D: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
) -> Model:
    """Algebraic amplitudes in a Gaussian ensemble, from the paper's parameters.

    Parameters
    ----------
    K, N, l, m, D, spectrum
        As for ``AA``.

    Returns
    -------
    Model

    Examples
    --------
    >>> nf.AG(K=100, N=5, l=55)
    Model(N=5.0, df_epoch=10.0)
    """
    return AA(K=K, N=N, l=l, L=math.inf, m=m, D=D, spectrum=spectrum)
