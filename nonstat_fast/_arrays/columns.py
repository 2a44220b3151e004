"""A table whose columns are separate samples, read a few columns at a time."""

from __future__ import annotations

import importlib.util
import numbers
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cached import cached_property
from .checks import Doubles, real_array
from .labels import Axis, LabelError, axes_of, last_axis, places, series_axis
from .libraries import column_names, library_of, stacked, with_row_labels
from .ufuncs import result_type

_COPIED = 1 << 23  # values converted or computed at a time: 64 MB


class Columns:
    """Holds on to the table without copying it. Gaps of any kind become NaN."""

    def __init__(self, table: Any) -> None:
        table = with_row_labels(table)
        if hasattr(type(table), "collect"):
            real_array("the table", table)  # which says how to collect a lazy frame
        self.axis = last_axis(table)
        self._library = library_of(table)
        self.labels: Any = column_names(table)
        self.unreadable: dict[int, str] = {}  # the columns of a frame that are not numbers, and why
        if self._library is None and self.labels is None:
            table = real_array("the table", table)
        if len(table.shape) != 2:
            raise ValueError(
                f"the table must have two axes, with a column for each series or window, but its "
                f"shape is {table.shape}; reshape it, or for one series use fit"
            )
        if self._library == "xarray":
            self._dim = table.dims[1]
            self._coords = {n: c for n, c in table.coords.items() if c.dims == (self._dim,)}
            self.labels, table = table.indexes.get(self._dim), table.data
        if library_of(table) == "dask" and np.isnan(table.shape).any():
            table = table.copy().compute_chunk_sizes()
        self._table = self._without_frame(table) if hasattr(table, "columns") else table
        real_array("the table", np.empty(0, self._table.dtype))
        self.rows, self.count = map(int, table.shape)

    @classmethod
    def without_rows(cls, count: int, labels: Any, names: Any, dim: str | None) -> Columns:
        """Results carry its labels in pandas' containers, if pandas is installed.

        The names of another coordinate of xarray, and that of its dimension, serve for matching.
        """
        columns = cls(np.empty((0, count)))
        columns.labels = labels
        known = tuple(own for own in (labels, names) if own is not None)
        columns.axis = Axis(known, None if labels is None else "columns", dim)
        if labels is not None and importlib.util.find_spec("pandas"):
            columns._library = "pandas"
        return columns

    def _without_frame(self, frame: Any) -> NDArray[Any]:
        pandas = self._library == "pandas"
        if pandas and all(isinstance(t, np.dtype) and t.kind in "fiub" for t in set(frame.dtypes)):
            return real_array("the table", frame)
        values = np.full(frame.shape, np.nan, order="F")
        for i in range(frame.shape[1]):
            column = frame.iloc[:, i] if pandas else frame[self.labels[i]]
            try:
                values[:, i] = real_array("the column", column)
            except TypeError as error:
                self.unreadable[i] = str(error)
        return values

    def batches(self, most: int) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Runs of columns, as aligned floats or doubles with any strides."""
        table = self._table
        if not (type(table) is np.ndarray and table.dtype == result_type(table)):
            most = max(1, min(most, _COPIED // max(1, self.rows)))
        for start in range(0, self.count, most):
            part = slice(start, min(self.count, start + most))
            values = real_array("the table", table[:, part])
            yield part, np.require(values, result_type(values), "A")

    def view(self, index: int) -> Any:
        """One column, neither converted nor computed."""
        return self._table[:, index]

    @cached_property
    def _positions(self) -> dict[Any, list[int]]:
        positions: dict[Any, list[int]] = {}
        for index, label in enumerate(() if self.labels is None else self.labels):
            positions.setdefault(label, []).append(index)
        return positions

    def _labelled(self, key: Any) -> list[int]:
        if isinstance(key, Hashable) and (key in self._positions or isinstance(key, str)):
            return self._positions.get(key, [])
        # A date of NumPy equals that of pandas, but may have another hash.
        return [index for label, own in self._positions.items() if label == key for index in own]

    def label(self, index: int) -> Any:
        """Its number, unless the labels tell all columns apart."""
        if len(self._positions) != self.count:
            return index
        label = self.labels[index]
        return label.item() if isinstance(label, np.generic) else label

    def has(self, key: Any) -> bool:
        """Whether that is the number or the label of a column."""
        if isinstance(key, numbers.Integral):
            return -self.count <= int(key) < self.count
        return bool(self._labelled(key))

    def position(self, key: Any) -> int:
        """Of a column, from its number or from a label that is not an integer."""
        if isinstance(key, numbers.Integral):
            if not -self.count <= int(key) < self.count:
                raise IndexError(
                    f"there is no column number {key} among {self.count}; an integer is always a "
                    "column's place, never its label"
                )
            return int(key) % self.count
        if len(found := self._labelled(key)) != 1:
            raise KeyError(f"{len(found) or 'no'} columns have the label {key!r}; give a number")
        return found[0]

    def _places(self, name: str, axis: Axis) -> Sequence[int] | None:
        """Where each of these columns stands along the axis of an argument, which may have more."""
        try:
            return places(axis, self.axis, strict=True, spare=True)
        except LabelError:
            known = set(map(str, axis.labels))
            for label in self.axis.labels:
                if str(label) not in known:
                    raise ValueError(f"{name} has no entry for the column {label!r}") from None
            raise ValueError(f"{name} repeats a label, so it cannot be matched") from None

    def counterparts(self, table: Any) -> tuple[Columns, Sequence[int]]:
        """Another table, and the place in it of each of these columns."""
        if library_of(table := stacked(table)) == "xarray" and table.ndim == 2:
            table = table.transpose(..., table.dims[series_axis(axes_of(table), self.axis, True)])
        other = Columns(table)
        if (order := self._places("the table", other.axis)) is not None:
            return other, order
        if other.count != self.count:
            raise ValueError(
                f"the table has {other.count} columns, but there are {self.count} fits"
            )
        return other, range(self.count)

    def aligned(self, name: str, values: Any) -> Doubles:
        """An entry for each column. One with labels is matched by them."""
        values = with_row_labels(values)
        entries = np.array(real_array(name, values), np.float64)
        if entries.shape[:-1] == (1,) and column_names(values) is not None:
            entries = entries[0]  # polars has labels only in frames
        if entries.ndim == 1 and (order := self._places(name, last_axis(values))) is not None:
            entries = entries[order]
        if entries.shape != (self.count,):
            raise ValueError(
                f"{name} must be one number, or one for each of the {self.count} columns, but its "
                f"shape is {entries.shape}"
            )
        return entries

    def labelled(self, values: NDArray[Any], name: str | None) -> Any:
        """An entry for each column, in the table's own kind of container."""
        if self._library == "pandas":
            import pandas as pd

            return pd.Series(values, self.labels, name=name, copy=False)
        if self._library == "xarray":
            import xarray

            return xarray.DataArray(values, self._coords, (self._dim,), name)
        return values
