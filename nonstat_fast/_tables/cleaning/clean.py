"""The guesses about time and values, in the order in which they depend on each other."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from .. import findings
from ..grid import Floats, Stamps
from ..panel import Panel
from .calendar import breaks, bridged, closed_rows, jumps_at
from .codes import blank_codes
from .filled import filled_rows
from .runs import blank_stale_runs


def clean(
    panel: Panel, times: Stamps | None, prices: bool, max_missing: float | None
) -> tuple[Panel, list[findings.ScreeningFinding]]:
    """The panel with NaN for what is no observation, and with the rows that make its calendar.

    The panel's values, which are its own copy, are changed in place.
    """
    found: list[findings.ScreeningFinding] = []
    values: Floats = panel.values if panel.values.dtype.kind == "f" else panel.values.astype(float)
    counts, taken, kept = blank_codes(values)
    found += [findings.Codes(code, counts[code], panel.names(taken[code])) for code in counts]
    found += [findings.KeptCode(code, panel.names(columns)) for code, columns in kept.items()]

    panel = replace(panel, coded=panel.coded or bool(counts))

    filled = filled_rows(values, times, prices)
    closed = bridged(filled, times)
    if closed.any():
        found.append(findings.FilledRows(int(closed.sum()), panel.row_name(int(closed.argmax()))))
    outages = Counter(dict(enumerate((~np.isnan(values[filled & ~closed])).sum(axis=0).tolist())))
    values[filled] = np.nan
    stale, halts = blank_stale_runs(values, prices)
    for kind, cells in ((findings.StaleRuns, stale + outages), (findings.KeptRuns, halts)):
        if cells:
            found.append(kind(cells.total(), panel.names(sorted(cells))))

    if times is not None:
        closed |= closed_rows(values, times, prices, panel.joined, panel.allowed_gaps(max_missing))
        if (others := closed & ~filled).any():
            empty = int(np.isnan(values[others]).all(axis=1).sum())
            first = panel.row_name(int(others.argmax()))
            found.append(findings.ClosedRows(int(others.sum()), empty, first))
    rows = np.flatnonzero(~closed) if closed.any() else None
    values[closed] = np.nan

    first_rows = None if times is None else breaks(times[~closed])
    if first_rows is not None and not (
        first_rows.any() and (prices or jumps_at(first_rows, values[~closed]))
    ):
        first_rows = None
    return replace(panel, values=values, rows=rows, breaks=first_rows), found
