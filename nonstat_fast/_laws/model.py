"""One model for all four families and every dimension."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import _checks, _core
from .._arrays import evaluate
from .._checks import Doubles, Seed
from .._containers import elementwise, is_wrapped
from .._storage.saving import Saveable
from .base import Value
from .ensemble import Ensemble, simulate
from .joint import Joint
from .memory import read_memory
from .univariate import Marginal, Radial

_MAX_SHAPE = 1e100
_METHODS = {"table": _core.Function.log_generator, "exact": _core.Function.log_generator_exact}


def checked_shape(name: str, value: Any) -> float:
    shape = _checks.number(name, value)
    if not (_core.MIN_SHAPE <= shape <= _MAX_SHAPE or shape == math.inf):
        raise ValueError(
            f"{name} must be positive, from {_core.MIN_SHAPE:g} to {_MAX_SHAPE:g} or infinite, "
            f"not {shape:g}"
        )
    return shape


def _numerator(name: str, value: float | None, df_name: str, df: float) -> float:
    """m or M, by default the paper's fixing."""
    if math.isinf(df):
        if value is not None and value != math.inf:
            raise ValueError(f"{name} has no meaning at infinite {df_name}; leave it out")
        return math.inf
    if value is not None:
        return _checks.positive(name, value)
    if df <= 2:
        raise ValueError(
            f"{df_name} must exceed 2 unless {name} is given, but it is {df:g}: the default "
            f"{name} = {df_name} - 2 makes the variance 1, and here there is no variance"
        )
    return df - 2


class Model(Value, Saveable):
    """Amplitudes ``r = sqrt(Q A B) C^(1/2) g`` with ``g`` standard normal.

    Parameters
    ----------
    N
        ``Q = chi2(N) / N``: the smaller N, the more the correlations fluctuate.
    df_epoch, m
        ``A = m / chi2(df_epoch)``: algebraic amplitudes inside an epoch.
    df_ensemble, M
        ``B = M / chi2(df_ensemble)``: an algebraic ensemble of correlation matrices.
    D
        Memory: the N x N correlation matrix of the position series, or its N eigenvalues.
    spectrum
        Eigenvalues of any number p, each with the weight N / p; for any real N.

    An infinite N or df makes its factor 1. ``m`` and ``M`` default to ``df - 2``, which makes C
    the covariance of r.
    """

    N: float
    df_epoch: float
    df_ensemble: float
    m: float
    M: float
    spectrum: Doubles | None
    _matrix: Doubles | None
    _fluctuation: _core.Fluctuation
    _compiled: _core.Model

    def __init__(
        self,
        N: float,
        df_epoch: float = math.inf,
        df_ensemble: float = math.inf,
        *,
        m: float | None = None,
        M: float | None = None,
        D: ArrayLike | None = None,
        spectrum: ArrayLike | None = None,
    ) -> None:
        N = checked_shape("N", N)
        df_epoch = checked_shape("df_epoch", df_epoch)
        df_ensemble = checked_shape("df_ensemble", df_ensemble)
        m = _numerator("m", m, "df_epoch", df_epoch)
        M = _numerator("M", M, "df_ensemble", df_ensemble)
        eigenvalues, matrix = read_memory(N, D, spectrum)
        fluctuation = _core.Fluctuation(N, [] if eigenvalues is None else eigenvalues.tolist())
        self._set(N=N, df_epoch=df_epoch, df_ensemble=df_ensemble, m=m, M=M)
        self._set(spectrum=eigenvalues, _matrix=matrix, _fluctuation=fluctuation)
        self._set(_compiled=_core.Model(fluctuation, df_epoch, m, df_ensemble, M))

    def _arguments(self) -> dict[str, Any]:
        scalars = {name: getattr(self, name) for name in ("N", "df_epoch", "df_ensemble", "m", "M")}
        spectrum = self.spectrum if self._matrix is None else None
        return {**scalars, "D": self._matrix, "spectrum": spectrum}

    def __repr__(self) -> str:
        parts = [f"N={self.N!r}"]
        for df_name, name in (("df_epoch", "m"), ("df_ensemble", "M")):
            df, numerator = getattr(self, df_name), getattr(self, name)
            if math.isfinite(df):
                parts.append(f"{df_name}={df!r}")
            if numerator != df - 2:
                parts.append(f"{name}={numerator!r}")
        if self._matrix is not None:
            parts.append(f"D=<{self.N:g} x {self.N:g} matrix>")
        elif self.spectrum is not None:
            size = len(self.spectrum)
            parts.append(f"spectrum={self.spectrum.tolist() if size <= 6 else f'<{size} values>'}")
        return f"Model({', '.join(parts)})"

    @property
    def family(self) -> str:
        """GG, GA, AG or AA: the law inside an epoch, then that of the ensemble."""
        return "".join("G" if math.isinf(df) else "A" for df in (self.df_epoch, self.df_ensemble))

    def paper_parameters(self, K: int) -> dict[str, float]:
        """The paper's N, l, L, m and M for K positions; those of a Gaussian part are left out."""
        K = _checks.whole("K", K, 1)
        parameters = {"N": self.N}
        if math.isfinite(self.df_epoch):
            parameters.update(l=(self.df_epoch + K) / 2, m=self.m)
        if math.isfinite(self.df_ensemble):
            parameters.update(L=(self.df_ensemble + K + self.N - 1) / 2, M=self.M)
        return {name: parameters[name] for name in "NlLmM" if name in parameters}

    def log_generator(
        self,
        q: ArrayLike,
        dim: int,
        method: Literal["table", "exact"] = "table",
        out: Doubles | None = None,
    ) -> Any:
        """The logarithm of ``g_dim(q) = E[(2 pi S)^(-dim/2) exp(-q / 2S)]``, for dim >= -1.

        ``method="exact"`` runs a quadrature for each point instead of reading a table.
        """
        if method not in _METHODS:
            raise ValueError(f"method must be 'table' or 'exact', not {method!r}")
        variable = self._compiled.radial(_checks.whole("dim", dim, -1, _core.MAX_DIM))
        if out is None and is_wrapped(q):
            return elementwise(partial(self.log_generator, dim=dim, method=method), q)
        return evaluate(variable, _METHODS[method], q, out)

    def _log_generator_of_log(self, log_q: ArrayLike, dim: int) -> Any:
        """The same from log q, for a q that may be beyond the range of doubles."""
        return evaluate(self._compiled.radial(dim), _core.Function.log_generator_of_log, log_q)

    def marginal(self, loc: float = 0.0, scale: float = 1.0) -> Marginal:
        """The law of one amplitude; for a rotated one, ``scale = sqrt(Lambda_k)``."""
        return Marginal(self, loc, scale)

    def radial(self, dim: int) -> Radial:
        """The law of ``q = r' C^-1 r`` in ``dim`` dimensions."""
        return Radial(self, dim)

    def joint(self, C: ArrayLike, mean: ArrayLike | None = None) -> Joint:
        """The law of the K amplitudes, for a correlation or covariance matrix C."""
        return Joint(self, C, mean)

    def ensemble(self, C: ArrayLike) -> Ensemble:
        """The law of the K x N random matrix X: the paper's w_G or w_A."""
        return Ensemble(self, C)

    def simulate(
        self, C: ArrayLike, epochs: int = 200, epoch_length: int = 25, random_state: Seed = None
    ) -> Doubles:
        """A panel of ``epochs * epoch_length`` rows, drawn with one matrix X for each epoch."""
        return simulate(self, C, epochs, epoch_length, random_state)
