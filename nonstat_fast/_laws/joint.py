"""The law of K amplitudes together."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._arrays import check_out, evaluate, result_type
from .._checks import Doubles, Seed, Size
from .._containers import by_rows, library_of
from .._core import Function
from . import moments
from .base import Value
from .conditional import Conditional
from .univariate import Marginal, shifted_cf
from .whitening import Whitening, is_safe

if TYPE_CHECKING:
    from .model import Model


class Joint(Value):
    """Made by ``Model.joint``. Observations lie along the last axis.

    If C is a DataFrame, positions may be given by name, and pandas input is matched by label.
    """

    model: Model
    dim: int
    _C: Whitening
    _mean: Doubles
    _names: tuple[Any, ...] | None

    def __init__(
        self, model: Model, C: Any, mean: Any = None, names: tuple[Any, ...] | None = None
    ) -> None:
        whitening = Whitening(C)
        if library_of(C) == "pandas":
            names = tuple(C.columns)
        self._set(model=model, dim=whitening.size, _C=whitening, _names=names)
        if mean is None or np.ndim(mean) == 0:
            mean = np.full(self.dim, 0.0 if mean is None else mean)
        self._set(_mean=self._vector("mean", mean))

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "C": self._C.matrix, "mean": self._mean, "names": self._names}

    def __repr__(self) -> str:
        return f"{self.model!r}.joint(<{self.dim} x {self.dim} matrix>)"

    def _in_order(self, name: str, values: Any) -> Any:
        if self._names is None or library_of(values) != "pandas":
            return values
        labels = tuple(values.axes[-1])
        if labels == self._names or labels == tuple(range(self.dim)):
            return values
        if len(labels) != self.dim or set(labels) != set(self._names):
            odd = sorted(map(str, set(labels) ^ set(self._names)))[:5]
            raise ValueError(f"the labels of {name} differ from those of C: {', '.join(odd)}")
        return values[list(self._names)]

    def _vector(self, name: str, values: Any) -> Doubles:
        vector = _checks.finite_array(name, self._in_order(name, values))
        if vector.shape != (self.dim,):
            raise ValueError(f"{name} must have K = {self.dim} entries, not shape {vector.shape}")
        return vector

    def _rows(self, values: Any) -> NDArray[Any]:
        rows = _checks.real_array("the input", values)
        if self.dim == 1 and (rows.ndim == 0 or (rows.ndim == 1 and len(rows) != 1)):
            rows = rows[..., None]
        if rows.shape[-1:] != (self.dim,):
            raise ValueError(
                f"each observation must have K = {self.dim} entries along the last axis, but the "
                f"shape is {rows.shape}; rows are observations"
            )
        return rows

    def _map(
        self, block: Callable[[Any], Any], values: Any, out: Any = None, vector: bool = False
    ) -> Any:
        """Apply a function of a block of rows, which gives a number or a vector for each."""
        if library_of(values) == "dask" and out is None:
            whole = values.rechunk({values.ndim - 1: -1})
            call = partial(self._map, block, vector=vector)
            dtype = call(np.empty((0, whole.shape[-1]), whole.dtype)).dtype
            return whole.map_blocks(call, dtype=dtype, drop_axis=() if vector else values.ndim - 1)
        values = self._in_order("the input", values)
        rows = self._rows(values)
        shape, dtype = rows.shape if vector else rows.shape[:-1], result_type(rows)
        if out is not None:
            check_out(out, shape, dtype)
        direct = out is not None and out.flags.c_contiguous and not np.may_share_memory(out, rows)
        result = out if direct else np.empty(shape, dtype)
        source, target = (
            rows.reshape(-1, self.dim),
            result.reshape((-1, self.dim) if vector else -1),
        )
        with np.errstate(all="ignore"):
            for part in self._C.blocks(len(source)):
                target[part] = block(source[part])
        if out is None:
            return by_rows(result[()], values) if np.shape(values) == rows.shape else result[()]
        if not direct:
            out[...] = result
        return out

    def _logpdf(self, rows: NDArray[Any]) -> Doubles:
        q = self._C.quadratic_form(rows, self._mean)
        extreme = ~is_safe(q)
        q[extreme] = np.nan
        self.model._compiled.radial(self.dim).doubles(Function.log_generator, q, q)
        if extreme.any():
            log_q, _ = self._C.polar(rows[extreme], self._mean)
            q[extreme] = self.model._log_generator_of_log(log_q, self.dim)
        return q - self._C.log_root_det

    def _pdf(self, rows: NDArray[Any]) -> Doubles:
        return np.exp(self._logpdf(rows))

    def _mahalanobis(self, rows: NDArray[Any]) -> Doubles:
        q = self._C.quadratic_form(rows, self._mean)
        extreme = ~is_safe(q)
        if extreme.any():
            q[extreme] = np.exp(self._C.polar(rows[extreme], self._mean)[0])
        return q

    def _gradient(self, rows: NDArray[Any]) -> Doubles:
        log_q, direction = self._C.polar(rows, self._mean)
        log_slope = moments.log_weight(self.model, log_q, self.dim) + log_q / 2
        gradient: Doubles = -np.exp(log_slope)[:, None] * (direction @ self._C.inverse)
        gradient[log_q == -np.inf] = 0.0
        return gradient

    def _cf(self, rows: NDArray[Any]) -> Any:
        size = np.hypot.reduce(np.abs(rows @ self._C.root), axis=1)
        size[np.isinf(rows).any(axis=1) & ~np.isnan(rows).any(axis=1)] = np.inf
        return evaluate(self.model._compiled.amplitude(0.0, 1.0), Function.cf, size)

    def logpdf(self, r: ArrayLike, out: Doubles | None = None) -> Any:
        """The logarithm of the density; +inf at the centre if N <= K."""
        return self._map(self._logpdf, r, out)

    def pdf(self, r: ArrayLike, out: Doubles | None = None) -> Any:
        """The density."""
        return self._map(self._pdf, r, out)

    def grad_logpdf(self, r: ArrayLike) -> Any:
        """The gradient of ``logpdf`` in r; by symmetry 0 at the centre, even at a pole or cusp."""
        return self._map(self._gradient, r, vector=True)

    def mahalanobis(self, r: ArrayLike) -> Any:
        """``q = (r - mean)' C^-1 (r - mean)``: as in the paper, without a square root."""
        return self._map(self._mahalanobis, r)

    def cf(self, w: ArrayLike) -> Any:
        """The characteristic function ``E[exp(i w'r)]``; real if the mean is 0."""
        if not self._mean.any():
            return self._map(self._cf, w)
        rows = self._rows(self._in_order("w", w))
        with np.errstate(all="ignore"):
            return by_rows(shifted_cf(self._map(self._cf, rows), rows @ self._mean, 1.0), w)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Doubles:
        """Independent draws, of shape ``(*size, K)``."""
        source, shape = _checks.random_source(random_state), _checks.sample_shape(size)
        q = self.model.radial(self.dim).rvs(math.prod(shape), source)
        draws = source.standard_normal((len(q), self.dim))
        for part in self._C.blocks(len(q)):
            normal = draws[part]
            stretch = np.sqrt(q[part]) / np.linalg.norm(normal, axis=1)
            draws[part] = normal @ self._C.root.T * stretch[:, None] + self._mean
        return draws.reshape(*shape, self.dim)

    def mean(self) -> Doubles:
        """The mean; infinite where it does not exist, as for SciPy's t."""
        return self._mean + self.model.marginal().mean()

    def cov(self) -> Doubles:
        """The covariance, which is C under the paper's fixings."""
        return moments.scaled(self._C.matrix, self.model.marginal().var())

    def _indices(self, given: Iterable[Any]) -> list[int]:
        indices = []
        for item in given:
            if isinstance(item, numbers.Integral) and not isinstance(item, bool):
                if not 0 <= int(item) < self.dim:
                    raise ValueError(f"index {item} is out of range: use 0 to {self.dim - 1}")
                indices.append(int(item))
            elif self._names is not None and item in self._names:
                indices.append(self._names.index(item))
            else:
                raise ValueError(f"{item!r} is neither an integer index nor a label of C")
        if len(set(indices)) < len(indices):
            repeated = next(k for k in indices if indices.count(k) > 1)
            raise ValueError(f"index {repeated} is repeated; give each position once")
        if not indices:
            raise ValueError("no index is given; name at least one position")
        return indices

    def marginal(self, indices: Iterable[Any]) -> Joint:
        """The joint law of some positions, in the order given."""
        keep = self._indices([indices] if np.isscalar(indices) else indices)
        names = None if self._names is None else tuple(self._names[k] for k in keep)
        return Joint(self.model, self._C.matrix[np.ix_(keep, keep)], self._mean[keep], names)

    def portfolio(self, weights: ArrayLike) -> Marginal:
        """The law of ``weights @ r``."""
        w = self._vector("weights", weights)
        if not w.any():
            raise ValueError("all weights are zero, so the portfolio has no distribution")
        return Marginal(self.model, float(w @ self._mean), math.hypot(*(w @ self._C.root)))

    def conditional(self, given: Mapping[Any, float]) -> Conditional:
        """The law of the other positions, in their order, given ``{index: value}``."""
        if not hasattr(given, "items"):
            raise TypeError("conditional takes a mapping {index: value}, such as {2: -0.05}")
        pairs = list(given.items())
        values = tuple(_checks.finite("a given value", value) for _, value in pairs)
        return Conditional(self, tuple(self._indices(key for key, _ in pairs)), values)
