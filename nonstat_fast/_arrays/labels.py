"""The one place that matches the labels of pandas, xarray, polars, Arrow and Dask.

``places`` decides how two axes pair up. An argument with an entry for each series is then put in
order, and arguments that run side by side are refused unless they are in the same order. The rules
for users are under "Labels" in docs/pipelines.md.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np

from .libraries import column_names, is_dask_frame, is_plain, library_of, stacked, with_row_labels

Names = tuple[Any, ...]


class LooseNames(Names):
    """Those of a C from outside pandas, which do not refuse pandas input with other labels."""


class Axis(NamedTuple):
    """What a container says of one of its axes."""

    # Each is a pandas index or a tuple. Only xarray can have several: its index comes first.
    label_sets: tuple[Any, ...] = ()
    # "pandas", "xarray" or "columns", if the first set is an index or the names of columns.
    owner: str | None = None
    dim: Hashable = None  # its name in xarray

    @classmethod
    def of_names(cls, names: Any) -> Axis:
        if names is None:
            return cls()
        return cls((names,), None if isinstance(names, LooseNames) else "pandas")

    @property
    def labels(self) -> Any:
        return self.label_sets[0] if self.label_sets else None


def are_default(labels: Any) -> bool:
    """Whether pandas or polars would give these labels to entries that have none."""
    if hasattr(labels, "dtype") and labels.dtype.kind in "iu":
        return bool(np.array_equal(labels, np.arange(len(labels))))
    return all(str(label) in (str(k), f"column_{k}") for k, label in enumerate(labels))


def _xarray_axis(values: Any, dim: Hashable) -> Axis:
    along = {name: own for name, own in values.coords.variables.items() if own.dims == (dim,)}
    if (index := along.pop(dim, None)) is None:
        return Axis(tuple(own.to_index() for own in along.values()), None, dim)
    in_memory = (own for own in along.values() if own.chunks is None)
    return Axis(tuple(own.to_index() for own in (index, *in_memory)), "xarray", dim)


def axes_of(values: Any) -> list[Axis]:
    """One for each axis, or none for a container without labels.

    The row labels of a Dask frame are left out, so that it stays lazy.
    """
    if is_dask_frame(values):
        if values.ndim == 1:
            return [Axis((values.index.compute(),), "pandas")]
        return [Axis(), Axis((values.columns,), "pandas")]
    library = library_of(values)
    if library == "xarray":
        return [_xarray_axis(values, dim) for dim in values.dims]
    if library == "pandas":
        return [Axis((index,), "pandas") for index in getattr(values, "axes", ())]
    if hasattr(type(values), "collect") or (columns := column_names(values)) is None:
        return []  # the first is a lazy polars frame, which is refused as an array
    return [Axis(), Axis((tuple(columns),), None if are_default(columns) else "columns")]


def last_axis(values: Any) -> Axis:
    axes = axes_of(values)
    return axes[-1] if axes else Axis()


def column_labels(values: Any) -> Names | None:
    """Those along the last axis, if there are any."""
    labels = last_axis(values).labels
    return None if labels is None else tuple(labels)


def _equal(labels: Any, wanted: Any) -> bool:
    if hasattr(labels, "equals") and hasattr(wanted, "equals"):
        kinds = {labels.inferred_type, wanted.inferred_type}
        # pandas 2 tells its kinds of text apart, and pandas 3 warns of dates beside its own times.
        if labels.dtype == wanted.dtype or kinds not in ({"string"}, {"date", "datetime64"}):
            return bool(labels.equals(wanted))
    return len(labels) == len(wanted) and tuple(labels) == tuple(wanted)


def _surely_disjoint(labels: Any, wanted: Any) -> bool:
    """A quick test for long indexes of numbers or times, which would be slow to turn into text."""
    kinds = {own.dtype.kind if hasattr(own, "isin") else "O" for own in (labels, wanted)}
    if "O" in kinds:
        return False
    return bool((len(kinds) > 1 and kinds & {"m", "M"}) or not labels.isin(wanted).any())


def _found(labels: Any, wanted: Any, spare: bool) -> list[int] | None:
    """Where each wanted label stands; None unless each stands there once."""
    if (len(labels) != len(wanted) and not spare) or _surely_disjoint(labels, wanted):
        return None
    for key in (lambda label: label), str:  # polars and Arrow turn every label into text
        place = {key(label): k for k, label in enumerate(labels)}
        keys = list(map(key, wanted))
        if len(place) == len(labels) and all(own in place for own in keys):
            return [place[own] for own in keys] if spare or len(set(keys)) == len(keys) else None
    return None


def shared_order(axis: Axis, wanted: Axis, spare: bool = False) -> Sequence[int] | None:
    """Where each entry of ``wanted`` stands in ``axis``, if they have the same labels.

    With ``spare``, ``axis`` may have further entries.
    """
    for labels, names in product(axis.label_sets, wanted.label_sets):
        if _equal(labels, names):
            return range(len(names))
        if (order := _found(labels, names, spare)) is not None:
            return range(len(names)) if order == list(range(len(labels))) else order
    return None


def _misplaced(labels: Any, wanted: Any) -> bool:
    """Whether a wanted label stands in another's place, whatever its case."""
    if _surely_disjoint(labels, wanted):
        return False
    given, own = ([str(label).casefold() for label in side] for side in (labels, wanted))
    known = set(own)
    return any(a != b and a in known for a, b in zip(given, own, strict=False))


def _are_times(labels: Any) -> bool:
    kind = getattr(labels, "inferred_type", None)
    if kind == "string":
        return bool(re.match(r"\d{4}-\d\d", labels[0]))  # ISO dates, which sort as text does
    return kind in ("datetime64", "datetime", "date", "period")


def _in_other_time_order(labels: Any, wanted: Any) -> bool:
    """Times of different types or zones are never equal, but their orders can be compared."""
    if not (len(labels) == len(wanted) > 0 and _are_times(labels) and _are_times(wanted)):
        return False
    if labels.is_monotonic_increasing and wanted.is_monotonic_increasing:
        return False
    return not np.array_equal(labels.argsort(kind="stable"), wanted.argsort(kind="stable"))


def _could_be_names(axis: Axis) -> bool:
    """Not so for default labels, or for a coordinate that repeats itself, such as a sector."""
    if axis.owner == "xarray":
        return True
    return not are_default(axis.labels) and bool(axis.owner or getattr(axis.labels, "is_unique", 1))


class LabelError(ValueError):
    """Two axes have labels that cannot be paired. Callers say which arguments they belong to."""


def places(axis: Axis, wanted: Axis, strict: bool, spare: bool = False) -> Sequence[int] | None:
    """Where each entry of ``wanted`` stands in ``axis``; None to pair them as they stand.

    Other labels raise LabelError if ``strict`` and both sides are indexes or names of columns.
    Otherwise they do so only where a label stands in another's place.
    """
    if not (axis.label_sets and wanted.label_sets):
        return None
    if (order := shared_order(axis, wanted, spare)) is not None:
        return None if isinstance(order, range) else order
    if (strict and axis.owner and wanted.owner) or _in_other_time_order(axis.labels, wanted.labels):
        raise LabelError
    if _could_be_names(axis) and _could_be_names(wanted) and _misplaced(axis.labels, wanted.labels):
        raise LabelError
    return None


def agree(axis: Axis, other: Axis, strict: bool) -> bool:
    """Whether the entries of two axes pair up as they stand."""
    if strict and axis.owner == other.owner and axis.owner in ("pandas", "xarray"):
        return _equal(axis.labels, other.labels) or bool(axis.labels.equals(other.labels))
    try:
        return places(axis, other, strict) is None
    except LabelError:
        return False


def different_labels(which: str) -> ValueError:
    return ValueError(
        f"{which} have different labels, or another order of them; align them first, for example "
        "with reindex_like or select"
    )


def check_side_by_side(values: Iterable[Any]) -> None:
    """Refuse arguments that broadcast against each other, if their labels do not agree."""
    containers = [value for value in values if not is_plain(value)]
    if len(containers) < 2:
        return
    labelled = [own for value in containers if (own := axes_of(with_row_labels(value)))]
    for first, second in combinations(labelled, 2):
        pairs: Iterable[tuple[Axis, Axis]] = zip(first[::-1], second[::-1], strict=False)
        if first[0].dim is not None and second[0].dim is not None:
            pairs = ((a, b) for a, b in product(first, second) if a.dim == b.dim)
        if not all(agree(a, b, strict=True) for a, b in pairs):
            raise different_labels("the arguments")


def series_axis(axes: Sequence[Axis], series: Axis, spare: bool = False) -> int:
    """Which of the axes runs along the series: the last, unless xarray's names or labels tell."""
    if not axes or axes[0].dim is None:
        return -1
    dims = [axis.dim for axis in axes]
    if series.dim in dims:
        return dims.index(series.dim) - len(axes)
    if series.label_sets and not are_default(series.labels):
        for back in range(1, len(axes) + 1):
            if shared_order(axes[-back], series, spare) is not None:
                return -back
    return -1


def order_of(
    name: str, values: Any, names: Names | None, source: str = "C"
) -> Sequence[int] | None:
    """The columns of ``values`` that go with each of the names; None to take them as they stand."""
    if names is None or (axis := last_axis(values)).labels is None:
        return None
    try:
        strict = axis.owner == "pandas" and not are_default(axis.labels)
        return places(axis, Axis.of_names(names), strict)
    except LabelError:
        odd = sorted(map(str, set(axis.labels) ^ set(names)))[:5] or ["a label is repeated"]
        raise ValueError(
            f"the labels of {name} differ from those of {source}: {', '.join(odd)}"
        ) from None


def in_order(name: str, values: Any, names: Names | None, source: str = "C") -> Any:
    """Labelled values with the series along their last axis, in the order of the names."""
    values = with_row_labels(stacked(values))
    library = library_of(values)
    if library == "xarray" and values.ndim > 1:
        along = series_axis(axes_of(values), Axis.of_names(names))
        values = values.transpose(..., values.dims[along])
    if (order := order_of(name, values, names, source)) is None:
        return values
    if library == "xarray":
        return values.isel({values.dims[-1]: order})
    if library == "pandas":
        return values.take(order, axis=values.ndim - 1)
    found = column_names(values)
    columns = [found[k] for k in order]
    return values.select(columns) if hasattr(values, "column_names") else values[columns]


def labelled_matrix(C: Any) -> tuple[Any, Names | None]:
    """C with its rows in the order of its columns, and their labels."""
    if len(axes := axes_of(C)) != 2 or axes[1].labels is None:
        return C, None
    rows, columns = axes
    names = tuple(columns.labels) if library_of(C) == "pandas" else LooseNames(columns.labels)
    if rows.labels is None or (rows.owner == "pandas" and are_default(rows.labels)):
        return C, names
    if not isinstance(order := shared_order(rows, columns), list):
        return C, names
    return (C.take(order) if library_of(C) == "pandas" else C[order]), names
