"""Long tables, several files, pairs of columns, stacked tables, MATLAB and R."""

import shutil
import struct

import numpy as np
import pandas as pd
import pytest
from markets import TICKERS, assert_same, assert_same_answer, bars, closes, long, notes, returns
from scipy.io import savemat

import nonstat_fast as nf

ORDERS = {
    "by ticker": lambda t: t,
    "by date": lambda t: t.sort_values("Date", kind="stable"),
    "newest first": lambda t: t[::-1],
    "shuffled": lambda t: t.sample(frac=1, random_state=0),
}


@pytest.mark.parametrize("order", ORDERS.values(), ids=ORDERS)
def test_a_long_table_is_pivoted(saved, prices, order):
    prices.iloc[:40, 2] = np.nan
    table = nf.read_table(saved(order(long(prices)), index=False), prices=True)
    assert_same(table[TICKERS], prices)
    assert "Turned 1,160 lines into 4 series" in notes(table)


@pytest.mark.parametrize("key", ["PERMNO", "station"])
def test_a_long_table_may_be_keyed_by_a_number(saved, key):
    expected = returns(names=["10107", "14593", "59328"])
    rows = expected.rename_axis(columns=key).stack().rename("x").reset_index()
    assert_same(nf.read_table(saved(rows, index=False)), expected)


def test_a_long_frame_is_pivoted_from_its_columns_or_its_index(prices):
    expected = np.log(prices).diff().iloc[1:]
    for frame in long(prices), long(prices).set_index(["Name", "Date"]):
        assert_same_answer(nf.analyze(frame, prices=True), expected)


def test_a_copied_row_is_skipped_and_a_clash_is_refused(saved, prices):
    rows = long(prices)
    assert_same(nf.read_table(saved(pd.concat([rows, rows[7:8]]), index=False)), prices)
    with pytest.raises(ValueError, match=r"line 9 and line 1202 .* 2018-01-10 in 'KITE'"):
        nf.read_table(saved(pd.concat([rows, rows[7:8].assign(Close=1.5)]), index=False))


@pytest.fixture
def folder(saved, prices):
    """One file lacks its first days, and one has the newest first."""
    prices.iloc[:3, 1] = np.nan
    for seed, name in enumerate(prices):
        saved(bars(prices[name].dropna(), seed)[:: -1 if seed == 2 else 1], f"all/{name}.csv")
    saved("junk", "all/.DS_Store")
    return saved("# Prices", "all/README.md").parent


def test_files_a_folder_and_a_zip_are_joined_by_date(folder, prices):
    archive = shutil.make_archive(folder, "zip", folder.parent, folder.name)
    for source in folder, archive, sorted(folder.glob("*.csv")):
        assert_same(nf.read_table(source), prices)
    assert_same(nf.read_table(folder, columns=["OAK", "NUT"]), prices[["OAK", "NUT"]])


def test_files_that_continue_each_other_are_put_end_to_end(saved, prices):
    for name in prices:
        for year, part in prices[name].rename("close").groupby(prices.index.year):
            path = saved(part, f"years/{name}-{year}.csv")
    assert_same(nf.read_table(path.parent), prices)


def test_the_callers_frame_is_left_alone():
    frame = returns()
    frame.iloc[::9, 1] = -999.0
    before = frame.copy()
    nf.analyze(frame), nf.read_table(frame)
    assert frame.equals(before) and not frame.attrs


@pytest.mark.parametrize("spacer", [False, True])
def test_pairs_of_dates_and_values_are_joined_by_date(saved, prices, spacer):
    holidays = {"KITE": [], "MOSS": [20, 90, 200], "NUT": [21, 90, 150], "OAK": [5, 60, 250, 251]}
    blocks = []
    for name, rows in holidays.items():
        own = prices[name].drop(prices.index[rows]).reset_index()
        blocks.append(own.assign(**{"": ""}) if spacer else own)
    table = nf.read_table(saved(pd.concat(blocks, axis=1), index=False), prices=True)
    assert_same(
        table, prices.drop(prices.index[[row for rows in holidays.values() for row in rows]])
    )


def test_of_stacked_tables_the_first_is_read_and_the_others_named(saved):
    first, second = returns(120, seed=1), returns(40, seed=2)
    path = saved(f"Value weighted\n{first.to_csv()}\nEqual weighted\n{second.to_csv()}\n(c) 2020\n")
    table = nf.read_table(path)
    assert_same(table, first)
    assert "not 2 'Equal weighted'" in notes(table)
    for wanted in 2, "equal":
        assert_same(nf.read_table(path, table=wanted), second)
    with pytest.raises(ValueError, match="1 'Value weighted', 2 'Equal weighted'"):
        nf.read_table(path, table=3)


def test_a_header_that_repeats_does_not_end_the_table(saved, prices):
    assert_same(nf.read_table(saved(prices[:100].to_csv() + prices[100:].to_csv())), prices)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
def test_a_matlab_matrix(tmp_path, prices, options):
    savemat(tmp_path / "a.mat", {"P": prices.to_numpy(), "fs": 1.0}, **options)
    assert_same(nf.read_table(tmp_path / "a.mat"), prices, names=False, dates=False)


def test_matlabs_dates_and_names_are_used(tmp_path, prices):
    numbers = np.array([day.toordinal() + 366.0 for day in prices.index])
    data = {"px": prices.to_numpy().T, "t": numbers, "names": np.array(TICKERS, object)}
    savemat(tmp_path / "a.mat", {"data": data})
    assert_same(nf.read_table(tmp_path / "a.mat"), prices)


@pytest.mark.parametrize("dated", [True, False])
def test_rs_write_table(saved, prices, dated):
    labels = prices.index.strftime("%Y-%m-%d") if dated else range(1, 301)
    lines = [" ".join(f'"{name}"' for name in prices)]
    for label, row in zip(labels, prices.to_numpy().tolist(), strict=True):
        lines.append(" ".join([f'"{label}"', *map(str, row)]))
    assert_same(nf.read_table(saved("\n".join(lines))), prices, dates=dated)


def test_analyze_repeats_the_notes_of_reading_once(saved):
    table = nf.read_table(saved(long(closes()), index=False), prices=True)
    assert nf.analyze(table, prices=True).notes == tuple(table.attrs["notes"])


def test_of_several_keys_the_one_that_is_asked_for_is_taken(saved, prices):
    rows = long(prices)
    path = saved(rows.assign(PERMNO=10001 + pd.factorize(rows.Name)[0]), index=False)
    assert list(nf.read_table(path)) == ["10001", "10002", "10003", "10004"]
    assert_same(nf.read_table(path, columns="oak,NUT"), prices[["OAK", "NUT"]])


def test_a_long_file_for_each_day(saved):
    prices = closes(45)
    for day, rows in long(prices).groupby("Date"):
        path = saved(rows, f"days/cm{day:%d%b%Y}bhav.csv", index=False)
    assert_same(nf.read_table(path.parent), prices)


@pytest.mark.parametrize(("counter", "columns"), [("epoch", None), ("take", TICKERS)])
def test_trials_follow_each_other(saved, counter, columns):
    table, step = returns(), np.arange(300)
    given = table.assign(time=step % 30 * 4 - 20, **{counter: step // 30})
    assert_same(nf.read_table(saved(given, index=False), columns=columns), table, dates=False)


def test_names_with_spaces_above_aligned_numbers(saved):
    table = (100 * returns(names=["Lo 30", "Med 40", "Hi 30"])).round(2)
    lines = [" " * 8 + "".join(f"{name:>7}" for name in table)]
    for day, row in table.iterrows():
        lines.append(f"{day:%Y%m%d}" + "".join(f"{value:7.2f}" for value in row))
    assert_same(nf.read_table(saved("\n".join(lines))), table)


def test_stacked_tables_of_one_series(saved):
    first, second = (returns(rows, names=["Mom"]).rename_axis(None) for rows in (120, 30))
    path = saved(f"Momentum\n\n{first.to_csv()}\nOther factors:\n{second.to_csv()}")
    assert_same(nf.read_table(path), first)
    assert_same(nf.read_table(path, table="other"), second)


@pytest.mark.parametrize("by", [None, ["Name"], ["year"], ["Name", "year"]])
def test_a_folder_of_parquet_pieces_is_one_table(tmp_path, prices, by):
    rows = long(prices).assign(year=lambda t: t.Date.dt.year)
    if by:
        rows.to_parquet(tmp_path, partition_cols=by, index=False)
    for piece in range(0 if by else 3):
        rows[piece::3].to_parquet(tmp_path / f"part.{piece}.parquet", index=False)
    for name in "_metadata", "_common_metadata", "_SUCCESS":
        (tmp_path / name).write_bytes(b"PAR1\0")
    assert_same(nf.read_table(tmp_path, prices=True)[TICKERS], prices)


@pytest.mark.parametrize("packed", [False, True])
def test_what_a_matlab_file_holds_beside_its_table_is_named(tmp_path, prices, packed):
    others = {"mask": np.ones((400, 9), bool), "cube": np.ones((9, 9, 99)), "z": 1j * np.ones(9)}
    savemat(path := tmp_path / "a.mat", {**others, "P": prices.to_numpy()}, do_compression=packed)
    # MATLAB stores a datetime or a string as flags, a name, its kind and class, and a reference.
    parts = struct.pack("<4I", 6, 8, 17, 0) + b"\1\0\4\0when\1\0\4\0MCOS\1\0\0\0\10\0\0\0datetime"
    path.write_bytes(path.read_bytes() + struct.pack("<2I", 14, len(parts)) + parts)
    assert_same(table := nf.read_table(path), prices, names=False, dates=False)
    assert "'mask', 'cube', 'z', 'when', so any dates in there" in notes(table)


def test_samples_that_are_stamped_in_bursts(saved):
    table, step = returns(600).reset_index(drop=True), np.arange(600)
    clock = [f"12:30:{54 + i // 300}.{i % 300 // 3:03}" for i in step]
    given = pd.concat([pd.Series(step % 256), table, pd.Series(clock)], axis=1)
    assert_same(nf.read_table(saved(given, header=False, index=False)), table, names=False)
