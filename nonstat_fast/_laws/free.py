"""Laws with no model object, whose shapes may differ from point to point."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._arrays.ufuncs import warn_of
from .broadcast import broadcast, named
from .memory import eigenvalues_of
from .model import Model
from .placed import is_single
from .shaped import ShapedMarginal, ShapedRadial
from .univariate import Marginal, Out, Radial

_LOGPDF = partial(_core.evaluate, _core.functions.logpdf)


def logpdf(
    x: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    *,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
    out: Out = None,
) -> Any:
    """The log density of an amplitude: ``marginal(N, ...).logpdf(x)``, with no copy of an array.

    Parameters
    ----------
    x
        The amplitudes.
    N, df_epoch, df_ensemble, loc, scale, m, M, spectrum
        As for ``marginal``.
    out
        An array for the result, as in NumPy.

    Returns
    -------
    float or array
        Of the shape to which the arguments broadcast, with their labels.

    Examples
    --------
    >>> print(np.exp(nf.logpdf(0, N=[2, np.inf])).round(4))  # 1 / sqrt(2), and 1 / sqrt(2 pi)
    [0.7071 0.3989]
    """
    eigenvalues, values = eigenvalues_of(spectrum), (x, N, df_epoch, df_ensemble, loc, scale, m, M)
    if (answer := _LOGPDF(eigenvalues, values, out)) is None:
        return broadcast(_LOGPDF, eigenvalues, named(values), out)
    warn_of(answer[1])
    return answer[0]


def marginal(
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    *,
    loc: ArrayLike = 0.0,
    scale: ArrayLike = 1.0,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
) -> Marginal:
    """The law of one amplitude, whose parameters may be arrays.

    All but ``spectrum`` broadcast, with each other and with the argument of a method. An entry of
    an array outside its domain gives NaN there, and one warning for each call.

    Parameters
    ----------
    N, df_epoch, df_ensemble, m, M, spectrum
        As for ``Model``.
    loc, scale
        The centre and the scale, which is the standard deviation under the default m, M and
        spectrum.

    Returns
    -------
    Marginal

    Examples
    --------
    >>> print(nf.marginal(np.inf, 1, m=1, loc=[0, 1]).cdf(1).round(9))  # two Cauchy laws
    [0.75 0.5 ]
    """
    shapes = _shapes(N, df_epoch, df_ensemble, m, M)
    if all(map(is_single, shapes.values())):
        return Model(**shapes, spectrum=spectrum).marginal(loc, scale)
    return ShapedMarginal(spectrum, **shapes, loc=loc, scale=scale)


def radial(
    dim: ArrayLike,
    N: ArrayLike,
    df_epoch: ArrayLike = math.inf,
    df_ensemble: ArrayLike = math.inf,
    *,
    scale: ArrayLike = 1.0,
    m: ArrayLike | None = None,
    M: ArrayLike | None = None,
    spectrum: ArrayLike | None = None,
) -> Radial:
    """The law of an intensity, ``scale * q``, whose parameters may be arrays.

    Parameters
    ----------
    dim, scale
        As for ``Model.radial``. An intensity of L looks with the mean mu has ``dim = 2L`` and
        ``scale = mu / (2L)``.
    N, df_epoch, df_ensemble, m, M, spectrum
        As for ``marginal``. They broadcast with ``dim`` and ``scale`` too.

    Returns
    -------
    Radial

    Examples
    --------
    >>> print(nf.radial(2, N=[2, 4], scale=0.5).var().round(9))  # K laws: 1 + 4 / N
    [3. 2.]
    """
    shapes = _shapes(N, df_epoch, df_ensemble, m, M)
    if all(map(is_single, shapes.values())):
        return Model(**shapes, spectrum=spectrum).radial(dim, scale)
    return ShapedRadial(spectrum, dim=dim, **shapes, scale=scale)


def _shapes(*values: Any) -> dict[str, Any]:
    pairs = zip(("N", "df_epoch", "df_ensemble", "m", "M"), values, strict=True)
    return {name: value for name, value in pairs if value is not None or name not in ("m", "M")}
