"""The parameters of a model and their compiled form: all that its laws need of it."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.ufuncs import evaluate
from .base import Value
from .memory import read_memory

# The type of a law's ``model``, as users see it. ``Model`` makes the laws, so they cannot name it.
AnyModel: TypeAlias = Any


def checked_shape(name: str, value: Any) -> float:
    return _core.checked_shape(name, checks.number(name, value))


def default_numerator(df: float) -> float | None:
    """The m or M of the paper's fixing; None at a df that has no variance to fix."""
    try:
        return _core.checked_parameters(math.inf, df, math.inf, None, None)[3]
    except ValueError:
        return None


class Mixture(Value):
    """The law of the variance ``S = Q A B``. ``Model`` adds the laws of the amplitudes."""

    N: float
    df_epoch: float
    df_ensemble: float
    m: float
    M: float
    spectrum: Doubles | None
    _matrix: Doubles | None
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
        N, df_epoch, df_ensemble, m, M = _core.checked_parameters(
            checks.number("N", N),
            checks.number("df_epoch", df_epoch),
            checks.number("df_ensemble", df_ensemble),
            None if m is None else checks.number("m", m),
            None if M is None else checks.number("M", M),
        )
        eigenvalues, matrix = read_memory(N, D, spectrum)
        listed = () if eigenvalues is None else eigenvalues.tolist()
        core = _core.Model(N, df_epoch, df_ensemble, m, M, listed)
        self.__dict__.update(N=N, df_epoch=df_epoch, df_ensemble=df_ensemble, m=m, M=M)
        self._set(spectrum=eigenvalues, _matrix=matrix, _compiled=core)

    def _arguments(self) -> dict[str, Any]:
        scalars = {name: getattr(self, name) for name in ("N", "df_epoch", "df_ensemble", "m", "M")}
        spectrum = self.spectrum if self._matrix is None else None
        return {**scalars, "D": self._matrix, "spectrum": spectrum}

    def paper_parameters(self, K: int) -> dict[str, float]:
        """The paper's N, l, L, m and M for K series; those of a Gaussian part are left out."""
        K = checks.whole("K", K, 1)
        parameters = {"N": self.N}
        if math.isfinite(self.df_epoch):
            parameters.update(l=(self.df_epoch + K) / 2, m=self.m)
        if math.isfinite(self.df_ensemble):
            parameters.update(L=(self.df_ensemble + K + self.N - 1) / 2, M=self.M)
        return {name: parameters[name] for name in "NlLmM" if name in parameters}


def compiled(model: Mixture) -> _core.Model:
    return model._compiled  # noqa: SLF001


def memory_matrix(model: Mixture) -> Doubles | None:
    """D, or None where ``spectrum`` says all: D is diagonal, or was not given."""
    return model._matrix  # noqa: SLF001


def log_generator_of_log(model: Mixture, log_q: ArrayLike, dim: int) -> Any:
    """``Model.log_generator`` from log q, for a q that may be beyond the range of doubles."""
    return evaluate(compiled(model).radial(dim), _core.functions.log_generator_of_log, log_q)
