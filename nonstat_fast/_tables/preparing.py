"""The one step from files, a frame or an array to a clean panel."""

from __future__ import annotations

import importlib.util
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays.libraries import is_columnar, is_dask_frame, library_of
from .cleaning.clean import clean
from .cleaning.codes import blank_codes
from .cleaning.orientation import looks_transposed
from .findings import KeptCode, LooksTransposed, ScreeningFinding
from .grid import Stamps
from .options import ReadOptions
from .panel import Panel, is_streamed

# A key of `attrs`. A frame that has it came from `read_table`, and its columns are series.
# It lists the traits of the panel that the values do not show.
READ = "read_table"
_TRAITS = ("joined", "coded")


class Prepared(NamedTuple):
    panel: Panel
    notices: list[str]  # from reading, which name flags
    findings: list[ScreeningFinding]  # from cleaning


def from_files(paths: Any, options: ReadOptions, max_missing: float | None) -> Prepared:
    from .read import read_table

    frame, notices = read_table(paths, options)
    return _from_series(Panel.of(frame, own=True), list(frame.attrs), notices, options, max_missing)


def is_frame(table: Any) -> bool:
    """Whether a table has labels and is not streamed. All such go through pandas."""
    if is_columnar(table) or is_dask_frame(table) or type(table).__module__.startswith("polars."):
        return importlib.util.find_spec("pandas") is not None
    if library_of(table) == "xarray":
        return hasattr(table, "data_vars") or table.ndim != 2 or not is_streamed(table.data)
    return library_of(table) == "pandas" and hasattr(table, "iloc")


def from_table(table: Any, options: ReadOptions, max_missing: float | None) -> Prepared:
    """Of an array, every column is a series. One that is streamed is also left as it is."""
    if not is_frame(table):
        panel = Panel.of(table)
        if panel.index is not None:  # xarray over Dask
            from .formats.frames import check_order

            check_order(panel.index, guess=options.clean)
        return _cleaned(Prepared(panel, [], []), None, options, max_missing)
    from .formats.frames import as_pandas, check_order
    from .read import read_frame

    frame = as_pandas(table, dates_to_index=not options.clean)
    said: list[str] = []
    traits = frame.attrs.get(READ, [])
    chooses = replace(options, clean=True, prices=None) != ReadOptions()
    if frame.size and (chooses or (options.clean and not _is_read(frame))):
        frame, said = read_frame(frame, options)
        traits = [*traits, *frame.attrs]
    check_order(frame.index, guess=options.clean)
    return _from_series(Panel.of(frame), traits, said, options, max_missing)


def _is_read(frame: Any) -> bool:
    """Whether a frame is from `read_table`, and has not been given a column of text since."""
    return READ in frame.attrs and all(dtype.kind == "f" for dtype in frame.dtypes)


def _from_series(
    panel: Panel,
    traits: list[Any],
    notices: list[str],
    options: ReadOptions,
    max_missing: float | None,
) -> Prepared:
    from .formats.frames import index_times

    coded = "coded" in traits or bool(options.gap)
    panel = replace(panel, joined="joined" in traits, coded=coded)
    return _cleaned(Prepared(panel, notices, []), index_times(panel.index), options, max_missing)


def _cleaned(
    prepared: Prepared, times: Stamps | None, options: ReadOptions, max_missing: float | None
) -> Prepared:
    panel = prepared.panel
    if is_streamed(panel.values):
        return prepared._replace(panel=replace(panel, unchecked=options.clean))
    findings: list[ScreeningFinding] = []
    if times is None and looks_transposed(panel.values):
        findings.append(LooksTransposed(*panel.values.shape))
    if options.clean:
        with np.errstate(all="ignore"):
            panel, found = clean(panel, times, bool(options.prices), max_missing)
        findings += found
    else:
        likely = blank_codes(panel.values.astype(float))[1]
        findings += [KeptCode(code, panel.names(columns)) for code, columns in likely.items()]
    return prepared._replace(panel=panel, findings=findings)


def as_frame(prepared: Prepared, notes: list[str]) -> Any:
    """The rows on the calendar, as a DataFrame that `from_table` will know again."""
    import pandas as pd

    panel = prepared.panel
    rows = slice(None) if panel.rows is None else panel.rows
    frame = pd.DataFrame(panel.values[rows], panel.index[rows], panel.columns, copy=False)
    frame.attrs = {"notes": notes, READ: [trait for trait in _TRAITS if getattr(panel, trait)]}
    return frame
