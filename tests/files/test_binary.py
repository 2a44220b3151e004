"""xlsx, Parquet and npy."""

import gzip
import io
import struct
import tarfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from markets import xls
from pandas.testing import assert_frame_equal

from nonstat_fast import read_table


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def xlsx(**sheets):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, startrow=2, startcol=1)
    return file.getvalue()


def test_workbook_with_margins_and_notes(read, prices):
    table, notices = read(xlsx(Notes=pd.DataFrame({"About": ["closes"]}), Prices=prices))
    assert_frame_equal(table, prices, check_exact=True)
    assert "sheet 'Prices'" in notices


def test_an_xls_workbook(read, prices):
    assert_frame_equal(read(xls(prices))[0], prices, check_exact=True)


def tar(mode):
    with tarfile.open(None, mode, file := io.BytesIO()) as archive:
        archive.addfile(tarfile.TarInfo("prices.csv"))
    return file.getvalue()


def test_two_tables_need_a_sheet(read, prices):
    data = xlsx(Old=prices, New=2 * prices)
    with pytest.raises(ValueError, match=r"'Old', 'New'.*--sheet"):
        read(data)
    with pytest.raises(ValueError, match="no sheet is called 'x'"):
        read(data, sheet="x")
    assert_frame_equal(read(data, sheet="New")[0], 2 * prices)
    assert_frame_equal(read(data, sheet="1")[0], prices)


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table[::-1],
        lambda table: table.reset_index(),
        lambda table: table.tz_localize("Asia/Tokyo"),
        lambda table: table.to_period("D"),
        lambda table: table.set_axis(table.index.date),
        lambda table: table.astype("Float64"),
        lambda table: table.astype(str),
        lambda table: table.assign(C=[Decimal(str(value)) for value in table["C"]]),
        lambda table: table.assign(flag=True, items=[[1, 2]] * 30, span=pd.Timedelta("1D")),
    ],
)
def test_parquet(read, prices, change):
    assert_frame_equal(read(change(prices).to_parquet())[0], prices, check_exact=True)


def test_npy(read, prices):
    matrix = np.arange(6.0).reshape(3, 2) ** 2
    for array in (matrix, matrix.astype(">i2"), np.asfortranarray(matrix, np.float32)):
        assert read(npy(array))[0].to_dict("list") == {"1": [0, 4, 16], "2": [1, 9, 25]}
    assert read(npy(matrix[:, 0]))[0].shape == (3, 1)
    assert_frame_equal(read(npy(prices.to_records()))[0], prices)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (npy(np.array([{}, 1])), "pickled"),
        (npy(np.ones((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (npy(np.ones((0, 2))), "empty"),
        (npy(np.ones(3, complex)), "complex128"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls workbook"),
        (b"PK\x03\x04prices.csv", "zip archive"),
        *((tar(mode), "a tar archive; unpack it") for mode in ("w", "w:gz", "w:bz2")),
    ],
    ids=range(9),
)
def test_refusals(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "absent.csv")


def matlab_4(order, **matrices):
    """By the format's description: five integers, the name, and the columns."""
    data = b""
    for name, matrix in matrices.items():
        kind = 1000 * (order == ">") + 10 * (matrix.dtype == np.float32)
        data += struct.pack(order + "5i", kind, *matrix.shape, 0, len(name) + 1)
        data += name.encode() + b"\0" + matrix.astype(order + matrix.dtype.char).tobytes("F")
    return data


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_matlab_version_4(read, dtype, order, pack):
    values = np.random.default_rng(0).normal(size=(30, 3)).astype(dtype)
    days = 738_000.0 + np.arange(30)[:, None]  # MATLAB's day 719,529 is 1970-01-01.
    table, _ = read(pack(matlab_4(order, returns=values[::-1], date=days[::-1])))
    assert table.to_numpy().tolist() == values.tolist()
    assert table.index[0] == pd.Timestamp(738_000 - 719_529, unit="D")


def workbook(kind, header, formats, rows):
    file = io.BytesIO()
    if kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Log")
        styles = [xlwt.easyxf(num_format_str=own) for own in formats]
    else:
        sheet = (book := openpyxl.Workbook()).active
    for i, row in enumerate([header, *rows]):
        for k, value in enumerate(row):
            if kind == "xls":
                sheet.write(i, k, value, styles[k])
            else:
                sheet.cell(i + 1, k + 1, value).number_format = formats[k]
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["xls", "xlsx"])
@pytest.mark.parametrize("duration", ["[h]:mm", "[h]:mm:ss", "[mm]:ss"])
def test_durations_beyond_a_day(read, kind, duration):
    values = np.random.default_rng(0).normal(size=72).round(4).tolist()
    rows = [(hour / 24, value) for hour, value in enumerate(values)]
    table, notices = read(workbook(kind, ["Elapsed", "A"], [duration, "General"], rows))
    assert table.to_dict("list") == {"A": values}
    assert "'Elapsed'" in notices

    # The hours of a day end with 24:00. Excel's day 44,200 is 2021-01-04.
    rows = [(44_200 + i // 24, (i % 24 + 1) / 24, value) for i, value in enumerate(values)]
    formats = ["yyyy-mm-dd", duration, "General"]
    table, _ = read(workbook(kind, ["Date", "Hour", "A"], formats, rows))
    assert table.to_dict("list") == {"A": values}
    assert list(table.index) == list(pd.date_range("2021-01-04 01:00", periods=72, freq="60min"))
