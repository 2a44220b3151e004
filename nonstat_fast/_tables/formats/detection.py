"""Tells a file's format from its first bytes, since extensions are often wrong."""

from __future__ import annotations

from ..grid import Grid
from ..options import ReadOptions
from .arrays import read_npy, read_parquet
from .decoding import decode
from .matlab import is_matlab, read_matlab
from .parsing import parse_records
from .sources import Source, is_workbook, unpacked
from .splitting import split_text
from .workbook import read_sheet

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password; save it as plain xlsx or CSV",
    b"\xfd7zXZ\0": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"BZh91AY": "compressed with bzip2; unpack it first",
    b"\x89HDF": "HDF5; save the table as CSV, Parquet or npy",
    b"MATLAB 7.3": "in MATLAB's HDF5 format; save it again with save(name, '-v7')",
    b"RDX3\nX\n": "an R workspace; save the table with write.csv",
    b"X\n\0\0\0": "an R object; save the table with write.csv",
    b"ARROW1": "Feather; save the table as CSV, Parquet or npy",
    b"%PDF-": "a PDF; save the table as CSV or xlsx",
}


def read_grid(source: Source, options: ReadOptions, notices: list[str]) -> tuple[Grid, int]:
    """The table in a file, and the size of the file when unpacked."""
    data = unpacked(source)
    size = len(data)
    for magic, description in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise ValueError(f"the file is {description}")
    if is_workbook(data):
        return parse_records(read_sheet(data, options, notices), options, notices), size
    if options.sheet is not None:
        raise ValueError("--sheet is for xlsx workbooks, and this file is not one")
    if is_matlab(data, source.name):
        return read_matlab(data, options, notices), size
    is_parquet = data.startswith(b"PAR1") and b"\0" in data
    if is_parquet or data.startswith(b"\x93NUMPY"):
        if options.table not in (None, "1"):
            raise ValueError("--table is for files of several tables, and this file has one")
        return (read_parquet if is_parquet else read_npy)(data, options, notices), size
    # Each form of the text is let go as soon as the next is made.
    text = decode(data, options.encoding, notices)
    del data
    records = split_text(text, options)
    del text
    return parse_records(records, options, notices), size
