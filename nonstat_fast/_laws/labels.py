"""The labels of the K series, as pandas, xarray, polars, Arrow and Dask carry them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays.libraries import column_names, library_of

Names = tuple[Any, ...]


class LooseNames(Names):
    """Those of a C from outside pandas, which do not refuse pandas input with other labels."""


def stacked(values: Any) -> Any:
    """An xarray Dataset as an array with its variables last; anything else as it is."""
    if library_of(values) == "xarray" and hasattr(values, "data_vars"):
        stack = getattr(values, "to_dataarray", None) or values.to_array  # its name until 2023
        return stack("variable").transpose(..., "variable")
    return values


def _coordinates(values: Any, dim: Any) -> list[Names]:
    """Each that runs along one dimension of an xarray array, its index first."""
    names = sorted(
        (n for n, c in values.coords.items() if c.dims == (dim,)), key=lambda n: n != dim
    )
    return [tuple(values[name].to_index()) for name in names]


def column_labels(values: Any) -> Names | None:
    """Those along the last axis, if there are any."""
    library = library_of(values)
    if library == "xarray":
        return next(iter(_coordinates(values, values.dims[-1])), None) if values.ndim else None
    if library == "pandas":
        return tuple(values.axes[-1]) if hasattr(values, "axes") else None
    if hasattr(type(values), "collect"):
        return None  # a lazy polars frame, which is refused as an array
    columns = column_names(values)
    if columns is None or list(columns) == [f"column_{k}" for k in range(len(columns))]:
        return None  # those are what polars calls columns without names
    return tuple(columns)


def _places(labels: Names, names: Names) -> list[int] | None:
    """Where each name stands among the labels; None unless they are the same, each once."""
    for key in (lambda label: label), str:  # polars and Arrow turn every label into text
        place = {key(label): k for k, label in enumerate(labels)}
        if len(labels) == len(place) == len(names) and set(map(key, names)) == set(place):
            return [place[key(name)] for name in names]
    return None


def order_of(name: str, values: Any, names: Names | None) -> list[int] | None:
    """The columns of ``values`` that go with each of the names; None to take them as they stand."""
    labels = None if names is None else column_labels(values)
    if names is None or labels is None or labels == names:
        return None
    pandas, numbered = library_of(values) == "pandas", tuple(range(len(names)))
    if pandas and labels == numbered:
        return None
    if (places := _places(labels, names)) is not None:
        return places
    # Unless both are pandas', other labels are left unread if no name stands in the wrong place.
    given, own = ([str(label).casefold() for label in side] for side in (labels, names))
    moved = any(a != b and a in own for a, b in zip(given, own, strict=False))
    if (pandas and not isinstance(names, LooseNames)) or (moved and names != numbered):
        odd = sorted(map(str, set(labels) ^ set(names)))[:5] or ["a label is repeated"]
        raise ValueError(f"the labels of {name} differ from those of C: {', '.join(odd)}")
    return None


def in_order(name: str, values: Any, names: Names | None) -> Any:
    """Labelled values with the series along their last axis, in the order of the names."""
    values = stacked(values)
    if names is not None and library_of(values) == "xarray":
        # Its dimensions have no order, and any coordinate may hold the names.
        for dim in values.dims[::-1] if names != tuple(range(len(names))) else ():
            for labels in _coordinates(values, dim):
                if (places := _places(labels, names)) is not None:
                    last = values.transpose(..., dim)
                    return last if labels == names else last.isel({dim: places})
    order = order_of(name, values, names)
    if order is None:
        return values
    if library_of(values) == "xarray":
        return values.isel({values.dims[-1]: order})
    if library_of(values) == "pandas":
        return values.take(order, axis=values.ndim - 1)
    found = column_labels(values) or ()
    columns = [found[k] for k in order]
    return values.select(columns) if hasattr(values, "column_names") else values[columns]


def labelled_matrix(C: Any) -> tuple[Any, Names | None]:
    """C with its rows in the order of its columns, and their labels."""
    if np.ndim(C) != 2 or (names := column_labels(C)) is None:
        return C, None
    names = names if library_of(C) == "pandas" else LooseNames(names)
    rows = column_labels(C.T) if library_of(C) in ("pandas", "xarray") else None
    places = None if rows is None or rows == names else _places(rows, names)
    if places is None or rows == tuple(range(len(names))):
        return C, names
    return (C.take(places) if library_of(C) == "pandas" else C[places]), names


def check_same_columns(*values: Any) -> None:
    """Refuse a polars or Arrow frame among arguments that broadcast with other labels."""
    frames = [v for v in values if library_of(v) is None and column_labels(v) is not None]
    if frames and len({column_labels(value) for value in values} - {None}) > 1:
        raise ValueError("the arguments have different labels; align them first")


def storable(labels: Any) -> list[str | int] | None:
    """As a stored file holds them."""
    if labels is None:
        return None
    plain = [label.item() if isinstance(label, np.generic) else label for label in labels]
    if not all(type(label) in (str, int) for label in plain):
        raise ValueError(
            "only text and whole numbers can be stored as the names of series; rename the "
            "columns, for example with .rename(columns=str), and fit again"
        )
    return plain
