"""Files and frames as clean tables: the decisions of ``tables`` in the words of ``report``."""

from __future__ import annotations

import io
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._arrays import checks
from .._extras import require
from .report.table_notes import table_sentence
from .report.voice import LIBRARY, READER, Voice
from .tables import preparing
from .tables.findings import Codes, KeptClocks, Refusal
from .tables.grid import pd
from .tables.options import ReadOptions, delimiter_of, split_names
from .tables.panel import Panel

if TYPE_CHECKING:
    from pandas import DataFrame

Names = str | int | Iterable[str | int] | None
_CODE_FITTED = "A value that may mark gaps was fitted, so this answer may mean little."


class Table(NamedTuple):
    """A panel, with a sentence for each decision that led to it."""

    panel: Panel
    reading: tuple[str, ...]
    cleaning: tuple[str, ...]
    doubts: tuple[str, ...]  # those that may decide the answer
    opening: tuple[str, ...]  # the same, as the first paragraph of the verdict


@contextmanager
def spoken(voice: Voice) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise ValueError(table_sentence(refusal.finding, voice)) from None


def _worded(prepared: preparing.Prepared, voice: Voice, source: Any = None) -> Table:
    """A frame from ``read_table`` brings the notes of its reading along."""
    attrs = getattr(source, "attrs", {})
    earlier = attrs.get("notes", ()) if preparing.READ in attrs else ()
    told = {note.partition(" pass ")[0] for note in earlier}  # their hints may differ
    found = prepared.of_values
    new = [one for one in found if table_sentence(one, READER).partition(" pass ")[0] not in told]
    clocks = [one for one in found if isinstance(one, KeptClocks)]
    codes = [one for one in found if isinstance(one, Codes) and one.kept and one.cells > 2]
    of_table, of_values, of_clocks, of_codes = (
        tuple(table_sentence(one, voice) for one in own)
        for own in (prepared.of_table, new, clocks, codes)
    )
    opening = (*of_clocks, _CODE_FITTED, *of_codes) if codes else of_clocks
    return Table(prepared.panel, (*earlier, *of_table), of_values, of_clocks + of_codes, opening)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


def table_from_files(
    voice: Voice, paths: list[str], options: ReadOptions, max_missing: float | None
) -> Table:
    with spoken(voice):
        return _worded(preparing.from_files(paths, options, max_missing, True), voice)


def table_for_analysis(table: Any, clean: bool, prices: bool, max_missing: float | None) -> Table:
    if isinstance(table, str | os.PathLike):
        raise TypeError("the table is a file name; pass read_table(name) instead")
    options = ReadOptions(clean=_switch("clean", clean), prices=prices)
    with spoken(LIBRARY):
        return _worded(preparing.from_table(table, options, max_missing), LIBRARY, table)


def _listed(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given)) if several else (str(given),)


def _names(given: Names) -> tuple[str, ...]:
    return split_names(given) if isinstance(given, str) else _listed(given)


def read_table(
    path_or_paths: Any,
    *,
    columns: Names = None,
    drop: Names = None,
    field: str | None = None,
    table: str | int | None = None,
    gap: float | str | Iterable[float | str] | None = None,
    date_column: Names = None,
    date_order: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    prices: bool | None = None,
    max_missing: float | None = None,
    clean: bool = True,
) -> DataFrame:
    """Read time series as the command does: a row for each time, and a column for each series.

    Parameters
    ----------
    path_or_paths
        A file, a folder, a zip archive, or a list of them; or a NumPy array, or a frame of pandas,
        polars, Arrow, Dask or xarray.
    columns, drop
        The series to read, in this order, or to leave out. A name may be that of a column, a
        ticker or a file. Give a list, or text with commas between the names and double quotes
        round any that holds a comma. A column that is asked for is never skipped, and the dates
        need not be listed.
    field
        Which of an instrument's columns is its series: "open", "high", "low", "close", "adjusted",
        "volume", or any name in the header. By default the adjusted close or the close.
    table
        One of several tables in a file: its place from 1, its title, or a MATLAB variable.
    gap
        Numbers or words that mark a gap.
    date_column
        The column of dates, or several to be joined, as in "Date,Time" or "Year,Month,Day".
        "none" ignores dates, and keeps the rows in the file's order.
    date_order
        How to read a date such as 01/02/03: "dmy", "mdy" or "ymd".
    header
        The line or sheet row that holds the names, from 1; 0 if there is none.
    delimiter, decimal
        One character, "tab" or "space"; and "." or ",".
    encoding
        A Python codec, such as "cp1251" or "shift_jis".
    sheet
        A sheet's name, or its place from 1.
    prices, max_missing
        As they will be given to ``analyze``, since they bear on the common calendar. With
        ``prices=False``, a column of returns is preferred to one of prices.
    clean
        False turns off the guesses about columns, time and values.

    Returns
    -------
    pandas.DataFrame
        Floats with NaN for gaps, oldest row first. Its ``attrs["notes"]`` lists every decision
        that was taken, and ``analyze`` repeats them.

    Examples
    --------
    >>> with open("prices.csv", "w") as file:
    ...     print("date;A;B", "31.01.2024;10,7;70,9", "30.01.2024;10,5;71,2", sep="\\n", file=file)
    >>> nf.read_table("prices.csv").to_dict("list")
    {'A': [10.5, 10.7], 'B': [71.2, 70.9]}
    """
    require("pandas")
    source = path_or_paths
    if isinstance(source, np.ndarray) and source.dtype.kind in "fiu":
        source = pd.DataFrame(source)
    with spoken(READER):
        options = ReadOptions(
            columns=_names(columns),
            drop=_names(drop),
            date_column=_names(date_column),
            date_order=date_order,
            header=None if header is None else checks.whole("header", header, 0),
            delimiter=None if delimiter is None else delimiter_of(delimiter),
            decimal=decimal,
            encoding=encoding,
            sheet=None if sheet is None else str(sheet),
            table=None if table is None else str(table),
            field=None if field is None else str(field),
            gap=_listed(gap),
            clean=_switch("clean", clean),
            prices=None if prices is None else _switch("prices", prices),
        )
    with spoken(voice := READER._replace(given=options)):
        if preparing.is_frame(source):
            prepared = preparing.from_table(source, options, max_missing)
        else:
            prepared = preparing.from_files(_paths(source), options, max_missing)
    worded = _worded(prepared, voice, source)
    return preparing.as_frame(prepared.panel, [*worded.reading, *worded.cleaning])


def _paths(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | io.IOBase)
    paths = list(given) if several else [given]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(
                f"read_table takes a path, a list of paths or a frame, not {type(path).__name__}"
            )
    return [os.path.expanduser(path) for path in paths]
