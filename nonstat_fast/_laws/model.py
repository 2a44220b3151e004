"""One model for all four families and every dimension."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles, Seed
from .._arrays.containers import check_broadcast, elementwise
from .._arrays.labels import check_side_by_side
from .._arrays.libraries import is_wrapped
from .._arrays.ufuncs import check_out, evaluate, result_type
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable
from .copula import Copula
from .ensemble import Ensemble, simulate
from .joint import Joint
from .mixture import Mixture, default_numerator
from .moments import log_weight
from .placed import PlacedMarginal, PlacedRadial, is_single
from .shaped import ShapedRadial
from .univariate import Marginal, Out, Radial

_METHODS = {"table": _core.functions.log_generator, "exact": _core.functions.log_generator_exact}


def _by_dim(function: Callable[[Any, int], Any], q: Any, dim: Any, out: Out) -> Any:
    """A function of q and one dim, for an array of dims."""
    if out is None and is_wrapped(q, dim):
        return elementwise(partial(_by_dim, function, out=None), q, dim, fill=1)
    check_side_by_side((q, dim))
    squares, dims = checks.real_array("q", q), checks.real_array("dim", dim)
    check_broadcast({"q": squares.shape, "dim": dims.shape})
    squares, dims = np.broadcast_arrays(squares, dims)
    result = np.full(squares.shape, np.nan, result_type(squares))
    for own in np.unique(dims[~np.isnan(dims)]).tolist():
        if own != int(own):
            raise ValueError(f"dim must hold whole numbers, not {own}")
        result[dims == own] = function(squares[dims == own], int(own))
    if out is None:
        return result
    check_out(out, result.shape, result.dtype)
    out[...] = result
    return out


class Model(Mixture, Saveable):
    """The amplitudes ``r = sqrt(Q A B) C^(1/2) g`` of K series, with ``g`` standard normal.

    A model holds the law of the random variance ``S = Q A B``, and hands out the laws of r. It is
    immutable. It builds interpolation tables on first use and keeps them, so reuse it.

    Parameters
    ----------
    N
        ``Q = chi2(N) / N``: the smaller N, the more the correlations change between epochs.
    df_epoch, df_ensemble
        The tail exponents inside an epoch, ``A = m / chi2(df_epoch)``, and of the ensemble of
        correlation matrices, ``B = M / chi2(df_ensemble)``. Like N, each may be from 0.001 to
        infinity, which makes its factor 1.
    m, M
        By default ``df - 2``, which makes C the covariance of r. A df of 2 or less needs its own.
    D
        The memory: the N x N correlation matrix between time steps, or its N eigenvalues. By
        default there is none.
    spectrum
        In place of D, and for any real N: any number p of eigenvalues, each with the weight N / p.

    Attributes
    ----------
    N, df_epoch, df_ensemble, m, M
        As floats, with the defaults filled in.
    spectrum
        The eigenvalues, also if D was given. None without memory.

    Examples
    --------
    >>> model = nf.Model(N=5, df_epoch=10)
    >>> print(model.family, round(model.marginal(scale=2).var(), 9))
    AG 4.0
    """

    _KIND = "model"

    def _record(self) -> Record:
        return self._arguments()

    @classmethod
    def _from_record(cls, fields: Fields) -> Model:
        return cls(
            *map(fields.number, ("N", "df_epoch", "df_ensemble")),
            m=fields.number("m"),
            M=fields.number("M"),
            D=fields.array("D", (None, None)) if fields.has("D") else None,
            spectrum=fields.array("spectrum", (None,)) if fields.has("spectrum") else None,
        )

    def __repr__(self) -> str:
        parts = [f"N={self.N!r}"]
        for df_name, name in (("df_epoch", "m"), ("df_ensemble", "M")):
            df, numerator = getattr(self, df_name), getattr(self, name)
            if math.isfinite(df):
                parts.append(f"{df_name}={df!r}")
            if numerator != default_numerator(df):
                parts.append(f"{name}={numerator!r}")
        if self._matrix is not None:
            parts.append(f"D=<{self.N:g} x {self.N:g} matrix>")
        elif self.spectrum is not None:
            size = len(self.spectrum)  # up to 6 values fit on a line
            parts.append(f"spectrum={self.spectrum.tolist() if size <= 6 else f'<{size} values>'}")
        return f"Model({', '.join(parts)})"

    @property
    def family(self) -> str:
        """GG, GA, AG or AA: the law inside an epoch, then that of the ensemble."""
        return "".join("G" if math.isinf(df) else "A" for df in (self.df_epoch, self.df_ensemble))

    def log_generator(
        self,
        q: ArrayLike,
        dim: ArrayLike,
        method: Literal["table", "exact"] = "table",
        out: Out = None,
    ) -> Any:
        """The logarithm of the generator ``g_dim(q) = E[(2 pi S)^(-dim/2) exp(-q / 2S)]``.

        Parameters
        ----------
        q, dim
            ``r' C^-1 r``, and the number of dimensions: a whole number from -1, or an array of
            them that broadcasts against q.
        method
            "exact" integrates numerically for each point, instead of reading a table.
        out
            An array for the result, as in NumPy.
        """
        if method not in _METHODS:
            raise ValueError(f"method must be 'table' or 'exact', not {method!r}")
        if np.ndim(dim):
            return _by_dim(partial(self.log_generator, method=method), q, dim, out)
        variable = self._compiled.radial(checks.whole("dim", dim, -1, _core.MAX_DIM))
        if out is None and is_wrapped(q):
            return elementwise(partial(self.log_generator, dim=dim, method=method), q)
        return evaluate(variable, _METHODS[method], q, out)

    def expected_precision(self, q: ArrayLike, dim: ArrayLike) -> Any:
        """``E[1/S given q]``: the weight of a row in EM and in robust filters.

        Parameters
        ----------
        q, dim
            As for ``log_generator``. At q = 0 the result is infinite unless N > dim + 2.

        Examples
        --------
        >>> student = nf.Model(np.inf, 4, m=4)
        >>> print(student.expected_precision([1, 11], 2).round(9))  # (4 + 2) / (4 + q)
        [1.2 0.4]
        """
        if np.ndim(dim):
            return _by_dim(self.expected_precision, q, dim, None)
        if is_wrapped(q):
            return elementwise(partial(self.expected_precision, dim=dim), q)
        whole, given = checks.whole("dim", dim, -1, _core.MAX_DIM - 2), checks.real_array("q", q)
        squares = np.array(given, np.float64, ndmin=1).ravel()
        with np.errstate(all="ignore"):
            log = log_weight(self, np.log(squares), whole)
            log[(squares == 0) & np.isnan(log)] = math.inf  # both generators have a pole there
            return np.exp(log).astype(result_type(given)).reshape(given.shape)[()]

    def marginal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Marginal:
        """The ``Marginal`` law of one amplitude.

        For a rotated amplitude, ``scale`` is the square root of its eigenvalue of C. ``loc`` and
        ``scale`` may be arrays, which then broadcast in every method.
        """
        given: tuple[Any, Any] = loc, scale
        return (Marginal if is_single(loc) and is_single(scale) else PlacedMarginal)(self, *given)

    def radial(self, dim: ArrayLike, scale: ArrayLike = 1.0) -> Radial:
        """The ``Radial`` law of ``scale * q``, where ``q = r' C^-1 r`` in ``dim`` dimensions.

        ``dim`` is any real number from 0.01. Both may be arrays, which then broadcast in every
        method.
        """
        given: tuple[Any, Any] = dim, scale
        if is_single(dim):
            return (Radial if is_single(scale) else PlacedRadial)(self, *given)
        shapes = {name: getattr(self, name) for name in ("N", "df_epoch", "df_ensemble", "m", "M")}
        return ShapedRadial(self.spectrum, dim=dim, **shapes, scale=scale)

    def joint(self, C: ArrayLike, mean: ArrayLike | None = None) -> Joint:
        """The ``Joint`` law of the K amplitudes.

        Parameters
        ----------
        C
            A positive definite K x K correlation or covariance matrix, which may have labels.
        mean
            K numbers, or one for all series. By default 0.
        """
        return Joint(self, C, mean)

    def copula(self, C: ArrayLike) -> Copula:
        """The ``Copula`` of the joint law. Only the correlations in the matrix C count."""
        return Copula(self, C)

    def ensemble(self, C: ArrayLike) -> Ensemble:
        """The ``Ensemble``, the law of the K x N random matrix X. C is as for ``joint``."""
        return Ensemble(self, C)

    def simulate(
        self, C: ArrayLike, epochs: int = 200, epoch_length: int = 25, random_state: Seed = None
    ) -> Doubles:
        """Draw K time series, with one matrix X from the ensemble for each epoch.

        N must be whole or infinite. At a finite N, a model with memory needs N eigenvalues.

        Parameters
        ----------
        C
            As for ``joint``.
        epochs, epoch_length
            The number of epochs, and the time steps in each.
        random_state
            As for ``Marginal.rvs``.

        Returns
        -------
        ndarray
            Of shape ``(epochs * epoch_length, K)``.
        """
        return simulate(self, C, epochs, epoch_length, random_state)
