"""The work behind the joint and the conditional law, on blocks of rows."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.containers import by_rows
from .._arrays.libraries import library_of
from .._arrays.ufuncs import check_out, evaluate, result_type
from .._core import functions
from . import moments
from .base import Value
from .mixture import Mixture, compiled, log_generator_of_log
from .whitening import Whitening, is_safe


class Elliptical(Value):
    """A model with its C, its mean, and the names of the positions if C has any."""

    model: Mixture
    dim: int
    C: Whitening
    mean: Doubles
    names: tuple[Any, ...] | None

    def __init__(
        self, model: Mixture, C: Any, mean: Any = None, names: tuple[Any, ...] | None = None
    ) -> None:
        whitening = Whitening(C)
        if library_of(C) == "pandas":
            names = tuple(C.columns)
        self._set(model=model, dim=whitening.size, C=whitening, names=names)
        if mean is None or np.ndim(mean) == 0:
            mean = np.full(self.dim, 0.0 if mean is None else mean)
        self._set(mean=self.vector("mean", mean))

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "C": self.C.matrix, "mean": self.mean, "names": self.names}

    def __repr__(self) -> str:
        return f"{self.model!r}.joint(<{self.dim} x {self.dim} matrix>)"

    def in_order(self, name: str, values: Any) -> Any:
        if self.names is None or library_of(values) != "pandas":
            return values
        labels = tuple(values.axes[-1])
        if labels == self.names or labels == tuple(range(self.dim)):
            return values
        if len(labels) != self.dim or set(labels) != set(self.names):
            odd = sorted(map(str, set(labels) ^ set(self.names)))[:5]
            raise ValueError(f"the labels of {name} differ from those of C: {', '.join(odd)}")
        return values[list(self.names)]

    def vector(self, name: str, values: Any) -> Doubles:
        vector = checks.finite_array(name, self.in_order(name, values))
        if vector.shape != (self.dim,):
            raise ValueError(f"{name} must have K = {self.dim} entries, not shape {vector.shape}")
        return vector

    def rows(self, values: Any) -> NDArray[Any]:
        rows = checks.real_array("the input", values)
        if self.dim == 1 and (rows.ndim == 0 or (rows.ndim == 1 and len(rows) != 1)):
            rows = rows[..., None]
        if rows.shape[-1:] != (self.dim,):
            raise ValueError(
                f"each observation must have K = {self.dim} entries along the last axis, but the "
                f"shape is {rows.shape}; rows are observations"
            )
        return rows

    def map(
        self, block: Callable[[Any], Any], values: Any, out: Any = None, vector: bool = False
    ) -> Any:
        """Apply a function of a block of rows, which gives a number or a vector for each."""
        if library_of(values) == "dask" and out is None:
            whole = values.rechunk({values.ndim - 1: -1})
            call = partial(self.map, block, vector=vector)
            dtype = call(np.empty((0, whole.shape[-1]), whole.dtype)).dtype
            return whole.map_blocks(call, dtype=dtype, drop_axis=() if vector else values.ndim - 1)
        values = self.in_order("the input", values)
        rows = self.rows(values)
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
            for part in self.C.blocks(len(source)):
                target[part] = block(source[part])
        if out is None:
            return by_rows(result[()], values) if np.shape(values) == rows.shape else result[()]
        if not direct:
            out[...] = result
        return out

    def logpdf(self, rows: NDArray[Any]) -> Doubles:
        q = self.C.quadratic_form(rows, self.mean)
        extreme = ~is_safe(q)
        q[extreme] = np.nan
        compiled(self.model).radial(self.dim).doubles(functions.log_generator, q, q)
        if extreme.any():
            log_q, _ = self.C.polar(rows[extreme], self.mean)
            q[extreme] = log_generator_of_log(self.model, log_q, self.dim)
        return q - self.C.log_root_det

    def pdf(self, rows: NDArray[Any]) -> Doubles:
        return np.exp(self.logpdf(rows))

    def mahalanobis(self, rows: NDArray[Any]) -> Doubles:
        q = self.C.quadratic_form(rows, self.mean)
        extreme = ~is_safe(q)
        if extreme.any():
            q[extreme] = np.exp(self.C.polar(rows[extreme], self.mean)[0])
        return q

    def gradient(self, rows: NDArray[Any]) -> Doubles:
        log_q, direction = self.C.polar(rows, self.mean)
        log_slope = moments.log_weight(self.model, log_q, self.dim) + log_q / 2
        gradient: Doubles = -np.exp(log_slope)[:, None] * (direction @ self.C.inverse)
        gradient[log_q == -np.inf] = 0.0
        return gradient

    def cf(self, rows: NDArray[Any]) -> Any:
        size = np.hypot.reduce(np.abs(rows @ self.C.root), axis=1)
        size[np.isinf(rows).any(axis=1) & ~np.isnan(rows).any(axis=1)] = np.inf
        return evaluate(compiled(self.model).amplitude(0.0, 1.0), functions.cf, size)

    def indices(self, given: Iterable[Any]) -> list[int]:
        indices = []
        for item in given:
            if isinstance(item, numbers.Integral) and not isinstance(item, bool):
                if not 0 <= int(item) < self.dim:
                    raise ValueError(f"index {item} is out of range: use 0 to {self.dim - 1}")
                indices.append(int(item))
            elif self.names is not None and item in self.names:
                indices.append(self.names.index(item))
            else:
                raise ValueError(f"{item!r} is neither an integer index nor a label of C")
        if len(set(indices)) < len(indices):
            repeated = next(k for k in indices if indices.count(k) > 1)
            raise ValueError(f"index {repeated} is repeated; give each position once")
        if not indices:
            raise ValueError("no index is given; name at least one position")
        return indices

    def part(self, keep: Sequence[int]) -> tuple[Doubles, Doubles, tuple[Any, ...] | None]:
        """C, the mean and the names of some positions, in the order given."""
        names = None if self.names is None else tuple(self.names[k] for k in keep)
        return self.C.matrix[np.ix_(keep, keep)], self.mean[list(keep)], names
