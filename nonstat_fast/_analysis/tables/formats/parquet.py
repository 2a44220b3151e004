"""Parquet files, and folders that hold one table in many of them."""

from __future__ import annotations

import re
from typing import Any
from urllib.parse import unquote

from ..grid import Grid, pd
from ..limits import Budget
from ..messages import counted, unpacking
from ..reading import Reading
from .arrays import column_cells, grid_of, index_levels, joined_label, stored_cells
from .sources import NUMBER, Source, in_numerical_order, unpacked

_BATCH_ROWS = 1 << 20
_SAFE_BYTES = 10**8
# As Spark, Dask and Arrow name the pieces of a table, and the folders for each value of a column.
_PIECE = re.compile(r"(?:part[-.]\d|[0-9a-f]{32}-\d|=[^/]*/)[^/]*\.(?:parquet|parq|pq)$")
NUMBERED = re.compile(r"([0-9]+)[^0-9/]*\.(?:parquet|parq|pq)$")  # such as DuckDB's data_0.parquet
_KEY = re.compile(r"([^/=]+)=[^/]*/")

Piece = tuple[Source, dict[str, Any]]  # with the columns that the names of its folders give


def find_pieces(sources: list[Source], name: re.Pattern[str] = _PIECE) -> list[Piece]:
    """Empty if the files are separate tables. Pieces that differ by a number are put in order."""
    paths = {source: "/".join(("table", *source.place)) for source in sources}
    if len(sources) < 2 or not any(map(name.search, paths.values())):
        return []
    keys = _discover(list(paths.values()))
    if not all(map(name.search, keys)):
        return []
    alike: dict[str, list[Source]] = {}
    for source, path in paths.items():
        if path in keys:
            alike.setdefault(NUMBER.sub("0", path), []).append(source)
    runs = (sorted(run, key=lambda own: in_numerical_order(own.place)) for run in alike.values())
    return [(source, keys[paths[source]]) for run in runs for source in run]


def _discover(paths: list[str]) -> dict[str, dict[str, Any]]:
    """The paths that Arrow counts as the table. It sees only this list, so an archive works too."""
    import pyarrow as pa
    from pyarrow import dataset, fs

    class Listing:
        def get_type_name(self) -> str:
            return "listing"

        def normalize_path(self, path: str) -> str:
            return path

        def get_file_info_selector(self, selector: Any) -> list[Any]:
            return [fs.FileInfo(path, fs.FileType.File) for path in paths]

    fs.FileSystemHandler.register(Listing)
    # The keys are read as text, since a ticker such as 000001 must keep its zeros.
    names = dict.fromkeys(unquote(name) for path in paths for name in _KEY.findall(path))
    schema = pa.schema([(name, pa.string()) for name in names])
    with unpacking("Parquet"):
        factory = dataset.FileSystemDatasetFactory(
            fs.PyFileSystem(Listing()),
            fs.FileSelector("table", recursive=True),
            dataset.ParquetFileFormat(),
            dataset.FileSystemFactoryOptions(partitioning=dataset.HivePartitioning(schema)),
        )
        pieces = factory.finish(schema).get_fragments()
        return {own.path: dataset.get_partition_keys(own.partition_expression) for own in pieces}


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
    import pyarrow as pa
    import pyarrow.parquet as pq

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


def _spread_size(cells: Any) -> int:
    from pyarrow import compute, types

    if types.is_nested(cells.type):
        inner = cells.flatten()
        return sum(map(_spread_size, inner if isinstance(inner, list) else [inner]))
    if not types.is_dictionary(cells.type) or types.is_primitive(cells.dictionary.type):
        return 0
    return compute.binary_length(cells.dictionary).take(cells.indices).sum().as_py() or 0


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
