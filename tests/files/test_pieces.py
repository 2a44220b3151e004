"""Folders and archives of numbered files, and of the pieces of a Parquet table."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from nonstat_fast import read_table


def noise(rows, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(rows, 2)), columns=["A", "B"])


def save(table, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    table.to_parquet(path, index=False)
    return path


def ways_to_give(folder):
    """The folder, an archive of it, and its entries as a shell's wildcard lists them."""
    archive = shutil.make_archive(folder, "zip", folder)
    return folder, archive, sorted(map(str, folder.iterdir()))


@pytest.mark.parametrize(
    "name", ["part.{}.parquet", "part-{}.snappy.parquet", "a" * 32 + "-{}.parquet", "part.{}.parq"]
)
def test_pieces_come_in_numerical_order(tmp_path, name):
    count = np.random.default_rng(len(name)).integers(11, 25)
    table = noise(5 * count)
    for piece in range(count):
        save(table[5 * piece : 5 * piece + 5], tmp_path / "run=3" / name.format(piece))
    for given in ways_to_give(tmp_path / "run=3"):
        found = read_table(given)
        assert list(found) == ["A", "B"]
        assert_array_equal(found, table)


def test_a_folder_from_dask(tmp_path):
    frames = pytest.importorskip("dask.dataframe")
    table = noise(130)
    frames.from_pandas(table, npartitions=13).to_parquet(tmp_path, write_metadata_file=True)
    assert_array_equal(read_table(tmp_path), table)


@pytest.mark.parametrize("count", [1, 3])
def test_what_arrow_ignores_is_left_out(tmp_path, count):
    table, folder = noise(30 * count), tmp_path / "_out"
    for piece in range(count):
        save(table[30 * piece : 30 * piece + 30], folder / f"part-{piece}.parquet")
    for stray in "_temporary/0/part-0.parquet", "_part-7.parquet", ".part-8.parquet", "_started_1":
        save(noise(30, 1), folder / stray)
    for given in ways_to_give(folder):
        assert_array_equal(read_table(given), table)


def test_folders_below_the_given_ones_are_columns(tmp_path):
    days, values = pd.bdate_range("2021-01-04", periods=30), noise(30).to_numpy()
    folder = tmp_path / "run=3"
    for ticker, column in zip(["000001", "BRK%2FB"], values.T, strict=True):
        save(pd.DataFrame({"date": days, "x": column}), folder / f"ticker={ticker}/0.parquet")
    for given in (*ways_to_give(folder), sorted(folder.glob("*/*"))):
        found = read_table(given)
        assert list(found) == ["000001", "BRK/B"]
        assert_array_equal(found, values)


def test_tables_of_their_own_below_a_folder_that_looks_like_a_partition(tmp_path):
    table = noise(30).assign(date=pd.bdate_range("2021-01-04", periods=30))
    paths = [save(table[["date", name]], tmp_path / f"run=3/{name}.parquet") for name in "AB"]
    assert_array_equal(read_table(paths), table[["A", "B"]])


def test_pieces_that_differ_by_more_than_a_number_keep_the_given_order(tmp_path):
    table = noise(60)
    first = save(table[:30], tmp_path / "jan/part.0.parquet")
    second = save(table[30:], tmp_path / "feb/part.0.parquet")
    assert_array_equal(read_table([first, second]), table)


def test_numbered_files_are_joined_in_numerical_order(tmp_path):
    days, names = pd.bdate_range("2021-01-04", periods=30), [f"s{k}" for k in range(1, 13)]
    (folder := tmp_path / "sensors").mkdir()
    for seed, name in enumerate(names):
        noise(30, seed).A.set_axis(days).rename("value").to_csv(folder / f"{name}.csv")
    for given in ways_to_give(folder)[:2]:
        assert list(read_table(given)) == names


@pytest.mark.parametrize("name", ["data_{}.parquet", "{}.parquet", "chunk{}.zstd.pq"])
def test_numbered_files_without_dates_are_stacked(tmp_path, name):
    table, folder = noise(261), tmp_path / "out"
    for piece in range(14):
        save(table[20 * piece : 20 * piece + 20], folder / name.format(piece))
    save(noise(20, 1), folder / "_unfinished.parquet")
    for given in ways_to_give(folder):
        assert_array_equal(read_table(given), table)


def test_numbered_files_of_the_same_times_stay_apart(tmp_path):
    table = noise(30)
    for number, name in enumerate(table, 1):
        own = table[name].to_frame("value")
        save(own, tmp_path / f"undated/probe{number}.parquet")
        own["date"] = pd.bdate_range("2021-01-04", periods=30)
        save(own, tmp_path / f"dated/probe{number}.parquet")
    assert_array_equal(read_table(tmp_path / "dated"), table)
    assert "pass date_column='none'" in read_table(tmp_path / "undated").attrs["notes"][0]
    assert_array_equal(read_table(tmp_path / "undated", date_column="none"), table)
    assert_array_equal(read_table(tmp_path / "undated", columns="probe2"), table[["B"]])


@pytest.mark.parametrize(
    ("names", "columns"), [(["ELM", "OAK"], "AA"), (["1301", "4502"], "AA"), (["s1", "s2"], "AB")]
)
def test_other_files_without_dates_are_not_stacked(tmp_path, names, columns):
    for name, column in zip(names, columns, strict=True):
        save(noise(30)[[column]], tmp_path / f"{name}.parquet")
    with pytest.raises(ValueError, match="no dates to be joined by"):
        read_table(tmp_path)
