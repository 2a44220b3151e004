"""Which files are the pieces of one Parquet table, by the rules of ``pyarrow.dataset``."""

from __future__ import annotations

import re
from typing import Any
from urllib.parse import unquote

from ..messages import unpacking
from .sources import NUMBER, Source, in_numerical_order

# As Spark, Dask and Arrow name the pieces of a table, and the folders for each value of a column.
_PIECE = re.compile(r"(?:part[-.]\d|[0-9a-f]{32}-\d|=[^/]*/)[^/]*\.(?:parquet|parq|pq)$")
_KEY = re.compile(r"([^/=]+)=[^/]*/")

Piece = tuple[Source, dict[str, Any]]  # with the columns that the names of its folders give


def find_pieces(sources: list[Source]) -> list[Piece]:
    """Empty if the files are separate tables. Pieces that differ by a number are put in order."""
    paths = {source: "/".join(("table", *source.place)) for source in sources}
    if len(sources) < 2 or not any(map(_PIECE.search, paths.values())):
        return []
    keys = _discover(list(paths.values()))
    if not all(map(_PIECE.search, keys)):
        return []
    alike: dict[str, list[Source]] = {}
    for source, path in paths.items():
        if path in keys:
            alike.setdefault(NUMBER.sub("0", path), []).append(source)
    runs = (sorted(run, key=lambda own: in_numerical_order(own.place)) for run in alike.values())
    return [(source, keys[paths[source]]) for run in runs for source in run]


def _discover(paths: list[str]) -> dict[str, dict[str, Any]]:
    """The paths that belong to the table. Arrow sees only this list, so an archive works too."""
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
