"""Parquet files, and folders that hold one table in many of them."""

from __future__ import annotations

from typing import Any

from ..grid import Grid, pd
from ..limits import Budget
from ..messages import counted, unpacking
from ..reading import Reading
from .arrays import column_cells, grid_of, index_levels, joined_label, stored_cells
from .pieces import Piece
from .sources import unpacked

_BATCH_ROWS = 1 << 20
_SAFE_BYTES = 10**8


def read_dataset(pieces: list[Piece], reading: Reading) -> Grid:
    frames = []
    for source, keys in pieces:
        frames.append(_frame(unpacked(source, reading.budget), reading.budget))
        for name, value in keys.items():
            frames[-1][name] = value
    reading.budget.table(sum(map(len, frames)), len(set().union(*frames)))
    reading.note("Read {} as one table.", counted(len(pieces), "Parquet file"))
    with unpacking("Parquet"):
        frame = pd.concat(frames, ignore_index=isinstance(frames[0].index, pd.RangeIndex))
    return _grid(frame, reading)


def read_parquet(data: bytes, reading: Reading) -> Grid:
    return _grid(_frame(data, reading.budget), reading)


def _frame(data: bytes, budget: Budget) -> Any:
    """Text is read as a dictionary, so that its size is known before it is spread over the rows."""
    pa, pq = _arrow()
    with unpacking("Parquet"):
        about = pq.read_metadata(pa.BufferReader(data))
        budget.table(about.num_rows, about.num_columns)
        text, rows = set(), _BATCH_ROWS
        for group in map(about.row_group, range(about.num_row_groups)):
            budget.cells(group.num_rows, 0)
            for k, chunk in enumerate(map(group.column, range(group.num_columns))):
                budget.unpack(size := max(0, chunk.total_uncompressed_size))
                extra = max(0, chunk.num_values - group.num_rows)  # of lists
                budget.cells(extra, max(0, chunk.num_values * about.schema.column(k).length // 8))
                if {"DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"} & {*chunk.encodings}:
                    rows = min(rows, _SAFE_BYTES // (size + 1) + 1)  # a cell may be as long as all
                elif chunk.physical_type == "BYTE_ARRAY":
                    text.add(chunk.path_in_schema)
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=text)
        batches = []
        for batch in file.iter_batches(rows, use_threads=False):
            batch.validate(full=True)
            batches.append(batch)
            budget.spend(batch.nbytes + sum(map(_spread_size, batch.columns)))
        return pa.Table.from_batches(batches, file.schema_arrow).to_pandas(use_threads=False)


def _arrow() -> tuple[Any, Any]:
    import pyarrow.compute
    import pyarrow.parquet

    return pyarrow, pyarrow.parquet


def _spread_size(cells: Any) -> int:
    pa = _arrow()[0]
    if pa.types.is_nested(cells.type):
        inner = cells.flatten()
        return sum(map(_spread_size, inner if isinstance(inner, list) else [inner]))
    if not pa.types.is_dictionary(cells.type) or pa.types.is_primitive(cells.dictionary.type):
        return 0
    return pa.compute.binary_length(cells.dictionary).take(cells.indices).sum().as_py() or 0


def _grid(frame: Any, reading: Reading) -> Grid:
    """A stored pandas index comes first, as it does in a CSV file."""
    with unpacking("Parquet"):
        labelled = [] if isinstance(frame.index, pd.RangeIndex) else index_levels(frame.index)
        labelled += zip(map(joined_label, frame), column_cells(frame, stored_cells), strict=True)
    grid = grid_of(labelled, reading)
    if frame.columns.nlevels > 1:
        for column, label in zip(grid.columns[::-1], frame.columns[::-1], strict=False):
            column.levels = tuple(map(str, label))
    return grid
