"""Input past a limit is refused. The limits are lowered, so that the files can be small."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from markets import long
from scipy.io import savemat

import nonstat_fast as nf
from nonstat_fast._analysis.tables import limits


def test_too_many_files(saved, prices, monkeypatch):
    paths = [saved(prices[name], f"all/{name}.csv") for name in prices]
    monkeypatch.setattr(limits, "MOST_FILES", 3)
    for source in paths, paths[0].parent:
        with pytest.raises(ValueError, match="more files than the limit of 3"):
            nf.read_table(source)


def test_too_many_columns(saved):
    with pytest.raises(ValueError, match="100,001 columns, and the limit is 100,000"):
        nf.read_table(saved(("0.5," * 100_000 + "0.5\n") * 3))


def test_too_many_cells_once_pivoted_or_joined(saved, prices, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 1000)
    for source in saved(long(prices), index=False), [saved(prices[name]) for name in prices]:
        with pytest.raises(ValueError, match="300 rows of 4 columns, and the limit is 1,000"):
            nf.read_table(source)


@pytest.mark.parametrize("kind", ["gz", "zip", "mat"])
@pytest.mark.parametrize(
    ("limit", "words"), [("ANY_PACKING_BYTES", "200 times its size"), ("MOST_BYTES", "unpacked")]
)
def test_too_large_once_unpacked(tmp_path, monkeypatch, kind, limit, words):
    path, text = tmp_path / f"a.{kind}", b"0,0\n" * 10**6
    if kind == "gz":
        path.write_bytes(gzip.compress(text))
    elif kind == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.csv", text)
    else:
        savemat(path, {"a": np.zeros((10**5, 5))}, do_compression=True)
    monkeypatch.setattr(limits, limit, 10**6)
    with pytest.raises(ValueError, match=words):
        nf.read_table(path)


@pytest.mark.parametrize("source", [5, None, [pd.DataFrame()], b"a.csv"])
def test_what_is_no_path_is_refused(source):
    with pytest.raises(TypeError, match="a path, a list of paths or a frame"):
        nf.read_table(source)


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(ValueError, match="holds no table"):
        nf.read_table(tmp_path)


ROWS = "2021-01-04,1.5,2.5\n2021-01-05,2.5,1.5\n2021-01-06,0.5,3.5\n"
REPEATS = {
    "titles": lambda n: "A title,of,it\n" * n + "date,A,B\n" + ROWS,
    "comments": lambda n: "date,A,B\n" + ROWS + "# note\n" * n,
    "tables": lambda n: ("date,A,B\n" + ROWS + "\n") * n,
    "spaced lines": lambda n: "A  B\n" + "1.5  2.5\n" * n,
    "columns": lambda n: "".join(",".join([cell] * n) + "\n" for cell in ("A", "1.5", "2.5")),
    "text": lambda n: (",".join(["$1.5"] * 20) + "\n") * n,
    "variables": lambda n: "\0\0\0\0\1\0\0\0\1\0\0\0\0\0\0\0\2\0\0\0a\0eight by" * n,  # MATLAB 4
    "pairs": lambda n: "".join(
        ",".join([cells] * (n // 100)) + "\n"
        for cells in ("date,A", "2021-01-04,1.5", "2021-01-05,2.5")
    ),
}


@pytest.mark.parametrize("kind", REPEATS)
def test_a_packed_file_may_not_ask_for_much_more_work_than_its_size(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "ANY_PACKING_STEPS", 1000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(REPEATS[kind](3000).encode()))
    with pytest.raises(ValueError, match=r"repeats more lines, columns or tables.*unpack it"):
        nf.read_table(tmp_path / "a.gz")


def test_the_limit_on_work_spares_plain_files_and_real_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ANY_PACKING_STEPS", 1000)
    (tmp_path / "a.csv").write_text(REPEATS["spaced lines"](3000))
    assert nf.read_table(tmp_path / "a.csv").shape == (3000, 2)
    values = np.random.default_rng(0).normal(size=(20, 1500)).round(2)
    for table in values, values.reshape(-1, 2):
        np.savetxt(tmp_path / "b.gz", table, "%8.2f")
        assert nf.read_table(tmp_path / "b.gz", clean=False).to_numpy().tolist() == table.tolist()
    padded = "date,A,B\n" + ROWS + ",,\n" * 50_000  # as a spreadsheet saves its empty rows
    (tmp_path / "c.gz").write_bytes(gzip.compress(padded.encode()))
    assert nf.read_table(tmp_path / "c.gz").shape == (3, 2)
