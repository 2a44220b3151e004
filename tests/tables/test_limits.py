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
