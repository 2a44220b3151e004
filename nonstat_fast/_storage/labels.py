"""The names of series in a stored file."""

from __future__ import annotations

import importlib.util
import re
from typing import Any

import numpy as np

from .fields import Fields, Record

# The types of pandas that are read back from text. "date" stands for Python's own.
_TYPES = re.compile(r"text|date|u?int\d+|float\d+|(datetime64|timedelta64|period)\[.+\]")


def are_plain(labels: Any) -> bool:
    """Whether all are text or whole numbers, which every format stores as a list."""
    return labels is None or all(
        isinstance(label, str | int | np.integer) and not isinstance(label, bool)
        for label in labels
    )


def _index_from(levels: list[tuple[str, list[str]]]) -> Any:
    import pandas as pd

    parts = []
    for kind, texts in levels:
        if not _TYPES.fullmatch(kind):
            raise ValueError(f"labels cannot be of the type {kind!r}")
        part = pd.Index(texts)
        try:
            if kind == "date":
                part = pd.Index(pd.DatetimeIndex(part).date)
            elif kind != "text":
                part = part.astype(kind)
        except (TypeError, KeyError):  # pandas does not know the frequency or the time zone
            raise ValueError(f"labels cannot be of the type {kind!r}") from None
        parts.append(part)
    return parts[0] if len(parts) == 1 else pd.MultiIndex.from_arrays(parts)


def _typed(labels: Any) -> Record | None:
    """Each level as text with its type; None unless that gives the same labels back."""
    import pandas as pd

    index = pd.Index(list(labels))
    levels = []
    for level in map(index.get_level_values, range(index.nlevels)):
        kind = {"string": "text", "date": "date"}.get(level.inferred_type, str(level.dtype))
        levels.append((kind, list(map(str, level))))
    try:
        if not _index_from(levels).equals(index):
            return None
    except ValueError:
        return None
    return {"types": [kind for kind, _ in levels], "levels": [texts for _, texts in levels]}


def stored_labels(labels: Any, or_text: bool = False) -> list[Any] | Record | None:
    """With ``or_text``, labels that cannot be stored as they are become text."""
    if labels is None:
        return None
    if are_plain(labels):
        return [str(label) if isinstance(label, str) else int(label) for label in labels]
    if (record := _typed(labels)) is not None:
        return record
    if or_text:
        return [label if type(label) is int else str(label) for label in labels]
    raise ValueError(
        "only text, numbers, dates, times, and tuples of them, can be stored as the names of "
        "series, and not a mix of these; rename the columns, for example with "
        ".rename(columns=str), and fit again"
    )


def labels_from(fields: Fields, name: str, count: int) -> Any:
    """A list or an index of pandas, or None. Without pandas, typed labels stay text."""
    if not fields.has(name):
        return None
    labels: Any
    if not fields.is_object(name):
        labels = fields.items(name, str, int)
    else:
        typed = fields.object(name)
        kinds, levels = typed.items("types", str), typed.items("levels", list)
        if not levels or not all(type(text) is str for texts in levels for text in texts):
            raise ValueError(f"the field {name}.levels does not hold lists of text")
        if importlib.util.find_spec("pandas"):
            labels = _index_from(list(zip(kinds, levels, strict=True)))
        else:
            labels = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))
    if len(labels) != count:
        raise ValueError(f"the field {name} does not have {count} names")
    return labels
