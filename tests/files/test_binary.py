"""xlsx, Parquet and npy."""

import io
import tarfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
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
