"""The random matrices behind the amplitudes: w_G, w_A, and panels drawn through them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles, Random, Seed, Size
from .._arrays.labels import Names, in_order, labelled_matrix
from .._arrays.libraries import library_of
from . import moments
from .base import Value
from .memory import without_rounding
from .mixture import AnyModel, Mixture, memory_matrix
from .whitening import Whitening, stretched

MAX_COLUMNS = 1_000_000  # each row of a matrix then takes 8 MB
_BATCH = 1 << 20  # normal numbers drawn at a time; a seed's panel depends on it


def _columns(model: Mixture) -> int:
    if not (model.N.is_integer() and model.N <= MAX_COLUMNS):
        raise ValueError(
            f"a matrix has N columns, so its ensemble needs an integer N up to {MAX_COLUMNS:,}, "
            f"not {model.N:g}; round N, or draw amplitudes with joint(C).rvs"
        )
    if model.spectrum is not None and len(model.spectrum) != model.N:
        raise ValueError(
            f"a matrix ensemble needs D, or a spectrum of exactly N = {model.N:g} eigenvalues, "
            f"not {len(model.spectrum)}; draw amplitudes with joint(C).rvs instead"
        )
    return int(model.N)


def _times_power_of_D(model: Mixture, X: Doubles, power: float) -> Doubles:
    if (D := memory_matrix(model)) is not None:
        values, vectors = np.linalg.eigh(D)
        root: Doubles = vectors * np.maximum(without_rounding(values), 0) ** power @ vectors.T
        return X @ root
    return X if model.spectrum is None else X * model.spectrum**power


def _log_chi_square(source: Random, df: Any, size: tuple[int, ...]) -> Doubles:
    """At a tiny df draws underflow. The density down there is a pure power: draw those anew."""
    least, draws = 1e-300, source.chisquare(df, size)
    logs: Doubles = np.log(np.maximum(draws, least))
    if (lost := draws < least).any():
        logs[lost] -= source.standard_exponential(lost.sum()) * 2 / np.broadcast_to(df, size)[lost]
    return logs


def _algebraic(model: Mixture, normal: Doubles, source: Random) -> tuple[Doubles, Doubles]:
    """``sqrt(M) W^(-1/2) normal`` for a stack of matrices, with a Wishart W for each.

    Each is returned as a matrix of moderate size and the logarithm of a factor, which may be huge.
    """
    count, size = normal.shape[:2]
    if math.isinf(model.df_ensemble):
        return normal, np.zeros((count, 1, 1))
    # Bartlett's factor of W = upper.T @ upper, with df_ensemble + size - 1 degrees of freedom.
    upper = np.triu(source.standard_normal((count, size, size)), 1)
    steps = np.arange(size)
    log_diagonal = _log_chi_square(source, model.df_ensemble + steps[::-1], (count, size)) / 2
    # Only the last entry can have a df below 1 and be tiny, so it is the one taken out.
    log_last = log_diagonal[:, -1, None, None]
    upper[:, steps, steps] = np.exp(log_diagonal)
    upper[:, -1, -1] = 1
    normal[:, :-1] *= np.exp(log_last)
    # By back substitution, since the LU of np.linalg.solve needs megabytes of stack in OpenBLAS.
    for i in steps[::-1]:
        normal[:, i] -= (upper[:, i, None, i + 1 :] @ normal[:, i + 1 :])[:, 0]
        normal[:, i] /= upper[:, i, i, None]
    return normal, math.log(model.M) / 2 - log_last


def _standard_matrices(
    model: Mixture, K: int, count: int, source: Random
) -> tuple[Doubles, Doubles]:
    """Draws of ``C^(-1/2) X``, each with the logarithm of its factor."""
    N = _columns(model)
    # The law is the same with W on either side, so take the smaller.
    X, log_size = _algebraic(model, source.standard_normal((count, min(K, N), max(K, N))), source)
    return _times_power_of_D(model, X if K <= N else X.swapaxes(1, 2), 0.5), log_size


class Ensemble(Value):
    """The law of the K x N random matrix X; made by ``Model.ensemble``.

    ``X X' / N`` is the correlation matrix of one epoch. The density is the paper's w_G, or w_A if
    ``df_ensemble`` is finite. N must be whole, and a model with memory needs exactly N eigenvalues.

    Attributes
    ----------
    model, shape
        The ``Model``, and ``(K, N)``.

    Examples
    --------
    >>> ensemble = nf.Model(N=5).ensemble([[1, 0.5], [0.5, 1]])
    >>> print(ensemble.rvs(4, random_state=0).shape, ensemble.mean()[0].round(9))
    (4, 2, 5) [1.  0.5]
    """

    model: AnyModel
    shape: tuple[int, int]
    _C: Whitening
    _names: Names | None

    def __init__(self, model: Mixture, C: Any, names: Names | None = None) -> None:
        C, own_names = labelled_matrix(C)
        columns, whitening = _columns(model), Whitening(C)
        self._set(model=model, shape=(whitening.size, columns), _C=whitening)
        self._set(_names=own_names or names)

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "C": self._C.matrix, "names": self._names}

    def _in_order(self, X: Any) -> Any:
        """With labelled rows in the order of C."""
        if self._names is None or library_of(X) not in ("pandas", "xarray") or X.ndim < 2:
            return X
        turned = X.T if X.ndim == 2 else X.transpose(..., X.dims[-1], X.dims[-2])
        return checks.real_array("X", in_order("X", turned, self._names)).swapaxes(-1, -2)

    def __repr__(self) -> str:
        return f"{self.model!r}.ensemble(<{self.shape[0]} x {self.shape[0]} matrix>)"

    def logpdf(self, X: ArrayLike) -> Any:
        """The log density of one matrix, or of a stack of them. A singular D has no density."""
        model, (K, N) = self.model, self.shape
        matrices = np.asarray(checks.real_array("X", self._in_order(X)), np.float64)
        if matrices.shape[-2:] != self.shape:
            raise ValueError(f"X must be K x N = {K} x {N}, but its shape is {matrices.shape}")
        constant = -K * N / 2 * math.log(2 * math.pi) - N * self._C.log_root_det
        if model.spectrum is not None:
            if not model.spectrum.all():
                raise ValueError("X has no density, as D is singular; rvs and mean still work")
            constant -= K / 2 * np.log(model.spectrum).sum()

        largest = np.abs(matrices).max(axis=(-2, -1))
        usable = np.isfinite(largest)
        size = np.where(usable & (largest > 0), largest, 1.0)
        unit = np.where(usable[..., None, None], matrices, 0.0) / size[..., None, None]
        white = _times_power_of_D(model, self._C.inverse @ unit, -0.5)
        with np.errstate(over="ignore", divide="ignore"):
            if math.isinf(model.df_ensemble):
                log = -((size * np.linalg.norm(white, axis=(-2, -1))) ** 2) / 2
            else:
                for a in (model.df_ensemble + np.arange(N)) / 2:
                    constant += _core.log_gamma_moment(a, K / 2) + K / 2 * math.log(2 * a / model.M)
                log_singular = np.log(np.linalg.svd(white, compute_uv=False))
                log_ratio = 2 * (log_singular + np.log(size)[..., None]) - math.log(model.M)
                L = model.paper_parameters(K)["L"]
                log = -L * np.logaddexp(0, log_ratio).sum(axis=-1)
        return np.where(usable, constant + log, -largest)[()]

    def pdf(self, X: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(X))

    def rvs(self, size: Size = None, random_state: Seed = None) -> Doubles:
        """Independent matrices, of shape ``(*size, K, N)``."""
        source, shape = checks.random_source(random_state), checks.sample_shape(size)
        X, log_size = _standard_matrices(self.model, self.shape[0], math.prod(shape), source)
        return stretched(self._C.root @ X, log_size).reshape(shape + self.shape)

    def mean(self) -> Doubles:
        """The first matrix moment ``E[X X' / N]``, which is C under the default M and D."""
        model = self.model
        if model.df_ensemble <= 2:
            return moments.scaled(self._C.matrix, math.inf)
        without_epoch = Mixture(
            model.N, math.inf, model.df_ensemble, M=model.M, spectrum=model.spectrum
        )
        return moments.covariance(without_epoch, self._C.matrix)


def simulate(model: Mixture, C: Any, epochs: int, epoch_length: int, random_state: Seed) -> Doubles:
    """``r = sqrt(A) X g / sqrt(N)``, with one X for each epoch, and one A and g for each step."""
    whitening, source = Whitening(labelled_matrix(C)[0]), checks.random_source(random_state)
    epochs, length = (
        checks.whole("epochs", epochs, 0),
        checks.whole("epoch_length", epoch_length, 1),
    )
    K = whitening.size
    N = K if math.isinf(model.N) else _columns(model)
    panel = np.empty((epochs, length, K))
    batch = max(1, _BATCH // ((K + length) * N))
    for start in range(0, epochs, batch):
        count = min(batch, epochs - start)
        if math.isinf(model.N):  # G g / sqrt(N) is then a standard normal vector
            white, log_size = _algebraic(model, source.standard_normal((count, K, length)), source)
            white *= math.sqrt(1.0 if model.spectrum is None else model.spectrum.mean())
        else:
            X, log_size = _standard_matrices(model, K, count, source)
            white = X @ source.standard_normal((count, N, length)) / math.sqrt(N)
        if math.isfinite(model.df_epoch):
            log_chi_square = _log_chi_square(source, model.df_epoch, (count, length, 1))
            log_size = log_size + (math.log(model.m) - log_chi_square) / 2
        panel[start : start + count] = stretched(white.swapaxes(1, 2) @ whitening.root.T, log_size)
    return panel.reshape(-1, K)
