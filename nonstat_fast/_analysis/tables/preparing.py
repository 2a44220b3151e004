"""The one step from files, a frame or an array to a clean panel."""

from __future__ import annotations

import importlib.util
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.libraries import is_columnar, is_dask_frame, library_of
from .findings import Finding
from .formats.frames import as_pandas, check_order, frame_grid, index_times
from .grid import pd
from .guesses.order import start_reading
from .limits import check_too_short
from .options import ReadOptions
from .panel import Panel, is_streamed
from .read import read_files
from .reading import Reading
from .screening import MIN_STEPS
from .shapes.arranging import arrange
from .shapes.joining import joined

# A key of `attrs`. A frame that has it came from `read_table`, and its columns are series.
# It lists the traits of the panel that the values do not show.
READ = "read_table"


class Prepared(NamedTuple):
    panel: Panel
    of_table: list[Finding]
    of_values: list[Finding]


def from_files(
    paths: Any, options: ReadOptions, max_missing: float | None, to_analyse: bool = False
) -> Prepared:
    frame = read_files(paths, reading := start_reading(options))
    if to_analyse and len(frame) < MIN_STEPS:
        check_too_short(*frame.shape)
    return _cleaned(Panel.of(frame, own=True), list(frame.attrs), reading, max_missing)


def is_frame(table: Any) -> bool:
    """Whether a table has labels and is not streamed. All such go through pandas."""
    if is_columnar(table) or is_dask_frame(table) or type(table).__module__.startswith("polars."):
        return importlib.util.find_spec("pandas") is not None
    if library_of(table) == "xarray":
        return hasattr(table, "data_vars") or table.ndim != 2 or not is_streamed(table.data)
    return library_of(table) == "pandas" and hasattr(table, "iloc")


def from_table(table: Any, options: ReadOptions, max_missing: float | None) -> Prepared:
    """Of an array, every column is a series. One that is streamed is also left as it is."""
    reading, traits = start_reading(options), []
    if is_frame(table):
        table = as_pandas(table, dates_to_index=not options.clean)
        traits = table.attrs.get(READ, [])
        is_read = READ in table.attrs and all(dtype.kind == "f" for dtype in table.dtypes)
        chooses = replace(options, clean=True, prices=None) != ReadOptions()
        if table.size and (chooses or (options.clean and not is_read)):
            table = joined(arrange(frame_grid(table, reading), ""), False, reading)
            traits = [*traits, *table.attrs]
    panel = Panel.of(table)
    if panel.index is not None:
        check_order(panel.index, guess=options.clean)
    return _cleaned(panel, traits, reading, max_missing)


def _cleaned(panel: Panel, traits: Any, reading: Reading, max_missing: float | None) -> Prepared:
    # Tables in pairs each say the same.
    options, of_table = reading.options, list({repr(f): f for f in reading.findings}.values())
    reading.findings, panel.options, panel.max_missing = [], options, max_missing
    panel.paired, panel.coded = "paired" in traits, "coded" in traits or bool(options.gap)
    if not is_streamed(panel.values):
        panel.times = None if panel.index is None else index_times(panel.index)
        with np.errstate(all="ignore"):
            reading.guess("values", panel)
    return Prepared(panel, of_table, reading.findings)


def as_frame(panel: Panel, notes: list[str]) -> Any:
    """The rows on the calendar, as a DataFrame that `from_table` will know again."""
    rows = panel.open_rows
    frame = pd.DataFrame(panel.values[rows], panel.index[rows], panel.columns, copy=False)
    frame.attrs = {"notes": notes, READ: ["coded"] * panel.coded}
    return frame
