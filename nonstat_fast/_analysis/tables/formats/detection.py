"""Tells a file's format from its first bytes, since extensions are often wrong."""

from __future__ import annotations

import re

from ..findings import refusal
from ..grid import Grid
from ..reading import Reading
from .arrays import read_npy
from .decoding import decode
from .matlab import is_matlab, read_matlab
from .parquet import read_parquet
from .parsing import parse_records
from .sources import Source, is_xlsx, unpacked
from .splitting import split_text
from .workbook import read_xls, read_xlsx

_UNSUPPORTED = {
    rb".{257}ustar[\0 ]": "a tar archive; unpack it, and give the folder",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed with zstd, 7-Zip or RAR; unpack it first",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ": "compressed twice; unpack it first",
    rb"\x89HDF|CDF[\1\2\5]": "HDF5 or NetCDF; save the table as CSV, Parquet or npy",
    rb"MATLAB 7\.3": "in MATLAB's HDF5 format; save it again with save(name, '-v7')",
    rb"(?:RDX\d\n)?X\n\0\0\0": "one of R's objects; save the table with write.csv",
    rb"ARROW1": "Feather; save the table as CSV, Parquet or npy",
    rb"%PDF-": "a PDF; save the table as CSV or xlsx",
}


def read_grid(source: Source, reading: Reading) -> Grid:
    data, options = unpacked(source, reading.budget), reading.options
    for mark, description in _UNSUPPORTED.items():
        if re.match(mark, data, re.DOTALL):
            raise ValueError(f"the file is {description}")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return parse_records(read_xls(data, reading), reading)
    if is_xlsx(data, reading.budget):
        return parse_records(read_xlsx(data, reading), reading)
    if options.sheet is not None:
        raise refusal("{sheet} is for workbooks, and this file is not one")
    if is_matlab(data):
        return read_matlab(data, reading)
    is_parquet = data.startswith(b"PAR1") and b"\0" in data
    if is_parquet or data.startswith(b"\x93NUMPY"):
        if options.table not in (None, "1"):
            raise refusal("{table} is for files of several tables, and this file has one")
        return (read_parquet if is_parquet else read_npy)(data, reading)
    # Each form of the text is let go as soon as the next is made.
    text = decode(data, reading)
    del data
    records = split_text(text, reading)
    del text
    return parse_records(records, reading)
