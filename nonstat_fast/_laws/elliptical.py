"""The work behind the joint and the conditional law, on blocks of rows."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import checks, labels
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles, Random
from .._arrays.containers import by_rows
from .._arrays.libraries import is_dask_frame, library_of, stacked
from .._arrays.ufuncs import check_out, evaluate, result_type
from .._core import functions, row_functions
from .base import Value
from .gaps import Completion, Gaps
from .mixture import Mixture, compiled, log_generator_of_log
from .univariate import shifted_cf
from .whitening import Whitening

# Beyond this K, BLAS whitens as fast or faster: the root has left the cache, or, in the portable
# build, BLAS has wider vectors than the core.
_LARGEST_IN_CORE = 24 if _core.simd == "scalar" else 256
_FEW_ROWS = 8  # so many share one pass over the root in the core, which no BLAS call beats
_CORE_BLOCK = 1 << 20  # entries converted at a time: enough for threads


class Elliptical(Value):
    """A model with its C, its mean, and the names of the series if C has any."""

    model: Mixture
    dim: int
    C: Whitening
    mean: Doubles
    names: tuple[Any, ...] | None

    def __init__(
        self, model: Mixture, C: Any, mean: Any = None, names: tuple[Any, ...] | None = None
    ) -> None:
        C, own_names = labels.labelled_matrix(C)
        whitening, names = Whitening(C), own_names or names
        self._set(model=model, dim=whitening.size, C=whitening, names=names)
        if mean is None or np.ndim(stacked(mean)) == 0:
            mean = np.full(self.dim, 0.0 if mean is None else mean)
        self._set(mean=self.vector("mean", mean))

    def _arguments(self) -> dict[str, Any]:
        return {"model": self.model, "C": self.C.matrix, "mean": self.mean, "names": self.names}

    def __repr__(self) -> str:
        return f"{self.model!r}.joint(<{self.dim} x {self.dim} matrix>)"

    def in_order(self, name: str, values: Any) -> Any:
        """Labelled values in the order of C."""
        return labels.in_order(name, values, self.names)

    def vector(self, name: str, values: Any) -> Doubles:
        vector = checks.finite_array(name, self.in_order(name, values))
        if vector.shape == (1, self.dim) and hasattr(values, "columns"):
            vector = vector[0]  # polars has labels only in frames
        if vector.shape != (self.dim,):
            raise ValueError(f"{name} must have K = {self.dim} entries, not shape {vector.shape}")
        return vector

    def rows(self, values: Any, name: str = "the input") -> NDArray[Any]:
        rows = checks.real_array(name, values)
        if self.dim == 1 and (rows.ndim == 0 or (rows.ndim == 1 and len(rows) != 1)):
            rows = rows[..., None]
        if rows.shape[-1:] != (self.dim,):
            raise ValueError(
                f"each observation must have K = {self.dim} entries along the last axis, but the "
                f"shape is {rows.shape}; rows are observations"
            )
        return rows

    def _map_lazily(self, call: Callable[[Any], Any], values: Any, vector: bool) -> Any:
        """``call`` on each part of a Dask array or frame, or of xarray over Dask; else None."""
        library = library_of(values)
        if library == "xarray" and library_of(values.data) == "dask":
            values = self.in_order("the input", values)
            result = self._map_lazily(call, values.data, vector)
            return by_rows(result, values) if result.ndim == values.ndim - 1 + vector else result
        if library == "dask":
            if self.dim == 1 and values.ndim < 2 and values.shape != (1,):
                values = values[..., None]
            if not values.ndim:
                return None
            whole = values.rechunk({values.ndim - 1: -1})
            dtype = call(np.empty((0, whole.shape[-1]), whole.dtype)).dtype
            return whole.map_blocks(call, dtype=dtype, drop_axis=() if vector else values.ndim - 1)
        if is_dask_frame(values):
            frame = values.to_frame() if values.ndim == 1 else values
            return frame.map_partitions(call, meta=call(frame._meta))  # noqa: SLF001 (documented)
        return None

    def map(
        self,
        block: Callable[[Any], Any],
        values: Any,
        out: Any = None,
        *,
        vector: bool = False,
        least_type: type = np.float32,
    ) -> Any:
        """Apply a function of a block of rows, which gives a number or a vector for each."""
        if out is None and type(values) not in (np.ndarray, list, tuple):
            values = stacked(values)
            call = partial(self.map, block, vector=vector, least_type=least_type)
            if (lazy := self._map_lazily(call, values, vector)) is not None:
                return lazy
        given, values = values, self.in_order("the input", values)
        rows = self.rows(values)
        shape = rows.shape if vector else rows.shape[:-1]
        dtype = np.promote_types(result_type(rows), least_type)
        if out is not None:
            check_out(out, shape, dtype)
        direct = out is not None and out.flags.c_contiguous and not np.may_share_memory(out, rows)
        result = out if direct else np.empty(shape, dtype)
        source, target = (
            rows.reshape(-1, self.dim),
            result.reshape((-1, self.dim) if vector else -1),
        )
        with np.errstate(all="ignore"):
            for part in self._blocks(len(source)):
                target[part] = block(source[part])
        if vector and values is not given and library_of(given) is None:
            # The result will have no labels, so its columns must stand as the input's did.
            result = result[..., np.argsort(labels.order_of("the input", given, self.names) or [])]
        if out is None:
            return by_rows(result[()], values) if np.shape(values) == rows.shape else result[()]
        if not direct:
            out[...] = result
        return out

    def _blocks(self, rows: int) -> Iterator[slice]:
        if self.dim > _LARGEST_IN_CORE:
            return self.C.blocks(rows)
        return self.C.blocks(rows, _CORE_BLOCK)

    @cached_property
    def _density(self) -> _core.JointDensity:
        return _core.JointDensity(compiled(self.model), self.C.root, self.mean)

    def evaluate(self, function: int, values: Any, out: Any = None) -> Any:
        """One of the core's ``row_functions``, on any input."""
        if type(values) is list:
            values = checks.real_array("the input", values)
        plain = out is None and type(values) is np.ndarray
        if plain and (self.dim <= _LARGEST_IN_CORE or values.ndim == 1):
            result = self._density.rows(function, values)
            if result is not None:
                return result if result.ndim else result[()]
        vector = function == row_functions.gradient
        return self.map(partial(self.block, function), values, out, vector=vector)

    def block(self, function: int, rows: NDArray[Any]) -> Any:
        """The same in doubles, on a table of moderate size."""
        if self.dim <= _LARGEST_IN_CORE or len(rows) <= _FEW_ROWS:
            return self._density.rows(function, np.require(rows, np.float64, "A"))
        q, whitened = self.C.squares(rows, self.mean)
        result = self._density.from_squares(function, q)
        extreme = np.isnan(result)
        if function == row_functions.gradient:
            solved = self.C.solved(whitened)
            result = np.multiply(solved, -result[:, None], out=solved)
        if extreme.any():
            result[extreme] = self._density.rows(function, rows[extreme].astype(np.float64))
        return result

    def observed_logpdf(self, rows: NDArray[Any]) -> Doubles:
        """As ``block``, for the entries of each row that are not NaN."""
        observed = ~np.isnan(rows)
        whole, log = observed.all(axis=1), np.zeros(len(rows))
        log[whole] = self.block(row_functions.logpdf, rows[whole])
        log[endless := np.isinf(rows).any(axis=1)] = -np.inf
        if (some := ~whole & ~endless & observed.any(axis=1)).any():
            log[some] = self.observed_logpdf_of(rows[some] - self.mean, np.zeros(some.sum()))
        return log

    def observed_logpdf_of(self, centred: Doubles, log_units: Doubles) -> Doubles:
        """For rows about the mean, each in a unit of its own, with at least one finite entry."""
        gaps = Gaps(~np.isnan(centred))
        centred = np.nan_to_num(centred[gaps.order])
        # Each row near 1, so that q stays within the range of doubles.
        sizes = np.abs(centred / np.sqrt(self.C.matrix.diagonal())).max(axis=1)
        filled = Completion(self.C, centred / np.where(sizes > 0, sizes, 1)[:, None], gaps)
        log = np.log(filled.q) + 2 * (np.log(sizes) + log_units[gaps.order])
        for dim in np.unique(gaps.dims).tolist():
            own = gaps.dims == dim
            log[own] = log_generator_of_log(self.model, log[own], int(dim))
        return gaps.restored(log - filled.log_root_dets)

    def draws(self, source: Random, count: int) -> Doubles:
        p = checks.positive_uniforms(source, count)
        draws = source.standard_normal((count, self.dim))
        for part in self.C.blocks(count):
            rows = draws[part] @ self.C.root.T
            self._density.to_draws(p[part], draws[part], rows)
            draws[part] = rows
        return draws

    def cf(self, rows: NDArray[Any]) -> Any:
        size = np.hypot.reduce(np.abs(rows @ self.C.root), axis=1)
        size[np.isinf(rows).any(axis=1) & ~np.isnan(rows).any(axis=1)] = np.inf
        centred = evaluate(compiled(self.model).amplitude(0.0, 1.0), functions.cf, size)
        return shifted_cf(centred, rows @ self.mean, 1.0) if self.mean.any() else centred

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
        """C, the mean and the names of some series, in the order given."""
        names = None if self.names is None else type(self.names)(self.names[k] for k in keep)
        return self.C.matrix[np.ix_(keep, keep)], self.mean[list(keep)], names
