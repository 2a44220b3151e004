"""A table whose columns are separate samples, read a few columns at a time."""

from __future__ import annotations

import importlib.util
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cached import cached_property
from .checks import Doubles, real_array
from .libraries import column_names, is_dask_frame, library_of
from .ufuncs import result_type

_COPIED = 1 << 23  # values converted or computed at a time: 64 MB


class Columns:
    """Holds on to the table without copying it. Gaps of any kind become NaN."""

    def __init__(self, table: Any) -> None:
        if is_dask_frame(table):
            table = table.compute()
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
    def without_rows(cls, count: int, labels: list[Any] | None) -> Columns:
        """Results carry its labels in pandas' containers, if pandas is installed."""
        columns = cls(np.empty((0, count)))
        columns.labels = labels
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

    def column(self, index: int) -> NDArray[Any]:
        return real_array("the table", self._table[:, index])

    @cached_property
    def _distinct(self) -> bool:
        return self.labels is not None and len(set(self.labels)) == self.count

    def label(self, index: int) -> Any:
        """Its number, unless the labels tell all columns apart."""
        if not self._distinct:
            return index
        label = self.labels[index]
        return label.item() if isinstance(label, np.generic) else label

    def has(self, key: Any) -> bool:
        """Whether that is the number or the label of a column."""
        if isinstance(key, numbers.Integral):
            return -self.count <= int(key) < self.count
        return self.labels is not None and key in list(self.labels)

    def position(self, key: Any) -> int:
        """Of a column, from its number or from a label that is not an integer."""
        if isinstance(key, numbers.Integral):
            if not -self.count <= int(key) < self.count:
                raise IndexError(
                    f"there is no column number {key} among {self.count}; an integer is always a "
                    "column's place, never its label"
                )
            return int(key) % self.count
        found = [
            i for i, label in enumerate(() if self.labels is None else self.labels) if label == key
        ]
        if len(found) != 1:
            raise KeyError(f"{len(found) or 'no'} columns have the label {key!r}; give a number")
        return found[0]

    def places_of(self, labels: Any) -> list[int]:
        """Of the columns with these labels, which polars and Arrow turn into text."""
        own, wanted = list(map(str, self.labels)), list(map(str, labels))
        if own == wanted:
            return list(range(self.count))
        places = {label: place for place, label in enumerate(own)}
        if len(places) < len(own):
            raise ValueError("the table repeats a label, so its columns cannot be matched")
        if missing := [label for label in wanted if label not in places]:
            raise ValueError(f"the table has no column {missing[0]!r}")
        return [places[label] for label in wanted]

    def aligned(self, name: str, values: Any) -> Doubles:
        """An entry for each column. One with labels is matched by them."""
        if library_of(values) == "xarray" and values.ndim == 1 and values.indexes:
            values = values.to_series()
        labelled = library_of(values) == "pandas" and self.labels is not None
        if labelled and list(values.index) != list(self.labels):
            missing = [label for label in self.labels if label not in values.index]
            if missing:
                raise ValueError(f"{name} has no entry for the column {missing[0]!r}")
            values = values.loc[list(self.labels)]
        entries = np.array(real_array(name, values), np.float64)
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
