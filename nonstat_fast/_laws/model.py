"""One model for all four families and every dimension."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles, Seed
from .._arrays.containers import elementwise
from .._arrays.libraries import is_wrapped
from .._arrays.ufuncs import evaluate
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable
from .copula import Copula
from .ensemble import Ensemble, simulate
from .joint import Joint
from .mixture import Mixture, default_numerator
from .placed import PlacedMarginal, PlacedRadial, is_single
from .shaped import ShapedRadial
from .univariate import Marginal, Out, Radial

_METHODS = {"table": _core.functions.log_generator, "exact": _core.functions.log_generator_exact}


class Model(Mixture, Saveable):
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
        dim: int,
        method: Literal["table", "exact"] = "table",
        out: Out = None,
    ) -> Any:
        """The logarithm of ``g_dim(q) = E[(2 pi S)^(-dim/2) exp(-q / 2S)]``, for dim >= -1.

        ``method="exact"`` runs a quadrature for each point instead of reading a table.
        """
        if method not in _METHODS:
            raise ValueError(f"method must be 'table' or 'exact', not {method!r}")
        variable = self._compiled.radial(checks.whole("dim", dim, -1, _core.MAX_DIM))
        if out is None and is_wrapped(q):
            return elementwise(partial(self.log_generator, dim=dim, method=method), q)
        return evaluate(variable, _METHODS[method], q, out)

    def marginal(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> Marginal:
        """The law of one amplitude; for a rotated one, ``scale = sqrt(Lambda_k)``.

        ``loc`` and ``scale`` may be arrays, which then broadcast in every method.
        """
        given: tuple[Any, Any] = loc, scale
        return (Marginal if is_single(loc) and is_single(scale) else PlacedMarginal)(self, *given)

    def radial(self, dim: ArrayLike, scale: ArrayLike = 1.0) -> Radial:
        """The law of ``scale * q``, where ``q = r' C^-1 r`` in ``dim`` dimensions.

        ``dim`` is any real number from 0.01. Both may be arrays, which then broadcast in every
        method.
        """
        given: tuple[Any, Any] = dim, scale
        if is_single(dim):
            return (Radial if is_single(scale) else PlacedRadial)(self, *given)
        shapes = {name: getattr(self, name) for name in ("N", "df_epoch", "df_ensemble", "m", "M")}
        return ShapedRadial(self.spectrum, dim=dim, **shapes, scale=scale)

    def joint(self, C: ArrayLike, mean: ArrayLike | None = None) -> Joint:
        """The law of the K amplitudes, for a correlation or covariance matrix C."""
        return Joint(self, C, mean)

    def copula(self, C: ArrayLike) -> Copula:
        """The joint law's dependence alone, for a correlation or covariance matrix C."""
        return Copula(self, C)

    def ensemble(self, C: ArrayLike) -> Ensemble:
        """The law of the K x N random matrix X: the paper's w_G or w_A."""
        return Ensemble(self, C)

    def simulate(
        self, C: ArrayLike, epochs: int = 200, epoch_length: int = 25, random_state: Seed = None
    ) -> Doubles:
        """A panel of ``epochs * epoch_length`` rows, drawn with one matrix X for each epoch."""
        return simulate(self, C, epochs, epoch_length, random_state)
