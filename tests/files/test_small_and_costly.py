"""Files of a few kB that ask for gigabytes, or used to crash a library. Each gets one line."""

import bz2
import gzip
import io
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from markets import closes, xls
from scipy.io import savemat

MB = 10**6
READ_EACH = """
import sys, nonstat_fast as nf
for path in sys.argv[1:]:
    try:
        print("read", nf.read_table(path).shape)
    except ValueError as error:
        print(error)
with open("/proc/self/status") as lines:
    print(next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024)
"""


def written(save):
    save(file := io.BytesIO())
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def gzipped(unit, size=240 * MB):
    return gzip.compress(unit * (MB // len(unit))) * (size // MB)


def matlab(kind, shape, rest=b""):
    body = struct.pack("<8I", 6, 8, kind, 0, 5, 8, *shape) + b"\1\0\1\0a\0\0\0" + rest
    return struct.pack("<2I", 14, len(body)) + body


def matlab_file(variable):
    packed = zlib.compress(variable)
    return b"MATLAB".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed)) + packed


def nested(depth):
    start = matlab(2, (1, 1), b"\5\0\4\0\4\0\0\0\1\0\4\0a\0\0\0")[8:]
    sizes = (len(start) * left + 8 * (left - 1) for left in range(depth, 0, -1))
    return b"".join(struct.pack("<2I", 14, size) + start for size in sizes)


def changed(data, at, new):
    return data[:at] + new + data[at + len(new) :]


def parquet(columns, **options):
    return written(
        lambda file: pq.write_table(pa.table(columns), file, store_schema=False, **options)
    )


def repeated(text, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [text])


def sheet(rows, strings="", edit=("", b"", b"")):
    whole = zipfile.ZipFile(io.BytesIO(written(openpyxl.Workbook().save)))
    space = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    parts = {name: whole.read(name) for name in whole.namelist()}
    parts["xl/worksheets/sheet1.xml"] = (
        f"<worksheet {space}><sheetData>{rows}</sheetData></worksheet>".encode()
    )
    if edit[0]:
        parts[edit[0]] = parts[edit[0]].replace(edit[1], edit[2] + edit[1])
    parts["xl/sharedStrings.xml"] = f"<sst {space}><si><t>{strings}</t></si></sst>"
    kind = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    own = b'<Override PartName="/xl/sharedStrings.xml" ContentType="%s"/></Types>' % kind
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", own)
    return zipped(parts)


def cells(column, numbers, kind="n"):
    return "".join(
        f'<row r="{n}"><c r="{column}{n}" t="{kind}"><v>0</v></c></row>' for n in numbers
    )


ENTITY = "xl/worksheets/sheet1.xml", b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "<c/><c/><c/>">]>'
STYLES = "xl/styles.xml", b"</cellXfs>", b"<xf/>" * MB
SHEETS = "xl/workbook.xml", b"</sheets>", b'<sheet name="a" sheetId="1" r:id="rId1"/>' * 9999
LIMIT = "times its size"
FILES = {
    "a MATLAB tag": (
        lambda: changed(written(lambda f: savemat(f, {"a": np.ones((3, 2))})), 176, b"\xff"),
        "as a MATLAB file",
    ),
    "deep structs": (lambda: matlab_file(nested(20_000)), "no vector or matrix"),
    "declared cells": (lambda: matlab_file(matlab(1, (20_000, 20_000))), "no vector or matrix"),
    "declared numbers": (
        lambda: matlab_file(matlab(6, (20_000, 20_000), b"\t" + bytes(7))),
        "MATLAB",
    ),
    "a long word": (lambda: parquet({"a": repeated("x" * MB, 2000)}, compression="zstd"), LIMIT),
    "a long prefix": (
        lambda: parquet(
            {"a": pa.chunked_array([["x" * MB] * 4] * 100)},
            compression="zstd",
            use_dictionary=False,
            column_encoding="DELTA_BYTE_ARRAY",
        ),
        LIMIT,
    ),
    "many zeros": (lambda: parquet({f"c{i}": np.zeros(MB) for i in range(33)}), LIMIT),
    "a zip of gzips": (lambda: zipped({f"{i}.gz": gzipped(b"0,1.5\n") for i in range(9)}), LIMIT),
    "a zip by bzip2": (lambda: zipped({"a.csv": "0"}, zipfile.ZIP_BZIP2), "unpack it first"),
    "one line": (lambda: gzipped(b"a"), "a line has more than"),
    "commas": (lambda: gzipped(b","), "a line has more than"),
    "lines of commas": (lambda: gzipped(b"," * 999 + b"\n"), LIMIT),
    "newlines": (lambda: gzipped(b"\n"), LIMIT),
    "bzip2": (lambda: bz2.compress(b"\n" * MB) * 3000, LIMIT),
    "a far row": (lambda: sheet(cells("A", [1, 2 * 10**9])), "beyond Excel's last"),
    "a far column": (lambda: sheet(cells("XFD", range(1, 2001))), LIMIT),
    "a shared text": (lambda: sheet(cells("A", range(1, 2001), "s"), "x" * MB), LIMIT),
    "a long row": (lambda: sheet("<row>" + "<c/>" * 5 * MB + "</row>"), LIMIT),
    "entities": (lambda: sheet("<row>" + "&a;" * 300_000 + "</row>", edit=ENTITY), LIMIT),
    "styles": (lambda: sheet("", edit=STYLES), LIMIT),
    "sheets in one part": (lambda: sheet("", edit=SHEETS), "more sheets than it holds"),
    "wide letters": (lambda: gzipped(b"\x80" * 99_997 + b",1\n"), LIMIT),
    "a cut xls": (lambda: xls(closes(5))[:3000], "as an xls workbook"),
    "a time for each series": (
        lambda: ("t,ticker,x\n" + "".join(f"{i // 2},s{i},1.5\n" for i in range(20_000))).encode(),
        LIMIT,
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak from /proc")
def test_each_is_refused_in_little_memory(tmp_path):
    for name, (make, _) in FILES.items():
        (tmp_path / name).write_bytes(make())
    done = subprocess.run(
        [sys.executable, "-c", READ_EACH, *FILES], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    *answers, peak = done.stdout.splitlines()
    for (name, (_, words)), answer in zip(FILES.items(), answers, strict=True):
        assert words in answer, name
    assert int(peak) < 1000 * MB
