"""Each hint works when it is pasted, and each notice reaches every output."""

import html
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from markets import assert_same, bars, closes, long, returns
from scipy.io import savemat

import nonstat_fast as nf

HINT = re.compile(r"(?:as in|pass|with|example) (--[a-z-]+[ =](?:'[^']*'|\d+|none))")


def pasted(message):
    return shlex.split(HINT.search(message)[1])


def assert_answer(record, expected):
    truth = nf.analyze(np.asarray(expected), clean=False).baselines["Student t"].loglik
    assert (record["T"], record["K"]) == expected.shape
    assert record["baselines"]["Student t"]["loglik"] == pytest.approx(truth, rel=1e-9)


def test_a_long_table_with_two_measurements(saved, command):
    wind, heat = returns(seed=1), returns(seed=2)
    path = saved(pd.DataFrame({"wind (m/s)": wind.stack(), "heat": heat.stack()}))
    assert_answer(command(path, *pasted(command(path))), wind)
    with pytest.raises(ValueError, match=re.escape("field='wind (m/s)'")):
        nf.read_table(path)
    with pytest.raises(ValueError, match=re.escape("read_table(table, field='wind (m/s)')")):
        nf.analyze(pd.read_csv(path))


def test_matlab_matrices_of_one_size(tmp_path, command):
    first, second = returns(seed=1).to_numpy(), returns(seed=2).to_numpy()
    savemat(path := tmp_path / "a.mat", {"left": first, "right": second})
    assert_answer(command(path, *pasted(command(path))), first)


def test_files_without_dates(saved, command):
    table = returns()
    paths = [saved(table[name], index=False) for name in table]
    assert_answer(command(*paths, *pasted(command(*paths))), table)


def test_a_stray_file_in_a_folder(saved, command):
    table = returns()
    for name in table:
        saved(table[name], f"all/{name}.csv")
    folder = saved("Downloaded on a Tuesday.", "all/my notes.txt").parent
    message = command(folder)
    assert_answer(command(folder, *pasted(message[message.index("leave the file") :])), table)


def test_a_word_among_numbers(saved, command):
    table = returns()
    table.iloc[40, 1] = np.nan
    path = saved(table, na_rep="off line")
    assert_answer(command(path, *pasted(command(path))), table.dropna())


def test_another_field(saved, command, prices):
    path = saved(fields := bars(prices.OAK))
    note = command(path, "--prices")["notes"][0]
    assert_answer(command(path, "--prices", *pasted(note)), np.log(fields[["Open"]]).diff()[1:])


def test_as_is_takes_the_table_as_it_stands(saved, command, prices):
    table = bars(prices.OAK).asfreq("D").ffill()
    assert_same(nf.read_table(saved(table), clean=False), table)
    assert_answer(command(saved(table), "--prices", "--as-is"), np.log(table).diff()[1:])


def test_the_notices_are_in_the_report(saved, command, tmp_path):
    path = saved(long(closes().asfreq("D").ffill()), index=False)
    record = command(path, "--prices", "--report", tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert len(record["notes"]) == 3 and all(note in page for note in record["notes"])


def test_a_column_that_may_be_hours_or_series(saved, command):
    table = returns(names=["load"], index=pd.date_range("2022-01-01", periods=48 * 30 + 1))[:1440]
    days = pd.date_range("2022-01-01", periods=30).repeat(48)
    path = saved(table.set_axis(days).assign(jakso=np.arange(1440) % 48 + 1), index_label="day")
    times, series = map(shlex.split, re.findall("--date-column '[^']*'", command(path)))
    assert_answer(command(path, *times), table)
    assert_answer(command(path, *series), table.to_numpy().reshape(30, 48))


@pytest.mark.parametrize("code", [-200, -28316.818359, 4095.5])
def test_an_unknown_code_opens_the_verdict(saved, command, code):
    table = returns()
    table.iloc[5::30, 0] = table.iloc[9::30, 1] = np.nan
    verdict = command(path := saved(table.fillna(code)))["verdict"]
    assert verdict.startswith("A value that may mark gaps was fitted")
    assert_answer(command(path, *pasted(verdict)), table.dropna())
    array = table.fillna(code).to_numpy(np.float32)
    hint = re.search(r"read_table\(.*?\)", nf.analyze(array).verdict)[0]
    assert eval("nf." + hint, {"nf": nf, "table": array}).isna().sum().sum() == 20


NAMES = ["\x1b[31mred\x1b]0;x\x07", "a\u202eb", "{0} {gap}", 'it\'s, "so"', "--as-is", "<b>$x_$"]


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_any_name_stays_plain_text_and_can_be_pasted(saved, command, tmp_path, name):
    table = returns()
    given = table.assign(**{name: np.random.default_rng(0).integers(0, 5, 300)})
    record = command(path := saved(given), "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert record["series"][-1] == name and "<b>$" not in page
    error = command(saved(given.abs() * [1, 1, 1, 1, -1]), "--prices")
    assert "".join([*record["notes"], error, *page.split("\n")]).isprintable()
    hint = record["notes"][0].partition(", pass ")[2].removesuffix(".")
    assert_answer(command(path, *shlex.split(hint)), table)
    hint = nf.read_table(path).attrs["notes"][0].partition(", pass ")[2].removesuffix(".")
    assert_same(eval(f"nf.read_table(path, {hint})", {"nf": nf, "path": path}), table)


def test_a_counter_inside_each_burst_of_a_clock(saved, command):
    table = returns(800).reset_index(drop=True)
    clock = pd.Timestamp("2024-05-01 12:00") + pd.to_timedelta(table.index // 16, "s")
    path = saved(table.assign(timestamp=clock, COUNTER=table.index % 16), index=False)
    assert_answer(command(path, *shlex.split(command(path).split("pass ")[-1])), table)


def test_a_series_to_drop_whose_name_starts_with_a_minus(saved, command):
    table = closes(names=["-x", "B", "C"])
    table.iloc[50, 0] = -3
    hint = re.search(r"\((--drop.*?)\)", command(path := saved(table), "--prices"))[1]
    record = command(path, "--prices", *shlex.split(hint))
    assert_answer(record, np.log(table[["B", "C"]]).diff().dropna())


def test_an_unknown_code_in_most_cells(saved, command):
    table = 10 + returns(900)
    table[np.random.default_rng(0).random(900) < 0.55] = np.nan
    path = saved(table, na_rep="-300")
    assert_answer(command(path, *pasted(command(path)["verdict"])), table.dropna())


def test_a_small_file_with_more_series_than_can_be_correlated(saved, command):
    path = saved("\n".join(",".join([f"{row}.5"] * 8000) for row in range(2)))
    assert "the correlations of 8,000 series" in command(path)


def in_python(message, path):
    """The table that the first hint of a message gives."""
    hint = re.search(r"pass (\w+=(?:'[^']*'|\[.*?\]|\d+))", message)[1]
    return eval(f"nf.read_table(path, {hint})", {"nf": nf, "path": path})


def refusal(call, *arguments, **options):
    with pytest.raises(ValueError, match="pass") as caught:
        call(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    "above",
    [
        "72530,HILL,-6.5,41.9,-87.6,201,3.5\n",
        "72530,-6.5,41.9,-87.6\n",
        "72530,-6.5,41.9,-87.6,2.5\n",
        "id,lat,lon\n72530,41.9,-87.6\n",
        "id,lat,lon,zone,height\n72530,41.9,-87.6,-6,20.5\n\n",
    ],
)
def test_numbers_about_a_station_above_the_names(saved, command, above, dated):
    table = returns()
    path = saved(above + table.to_csv(index=dated))
    if isinstance(record := command(path), str):
        assert pasted(record) == ["--header", str(above.count("\n") + 1)]
        assert_same(in_python(refusal(nf.read_table, path), path), table, dates=dated)
        record = command(path, *pasted(record))
    assert_answer(record, table)


def test_all_words_among_numbers_are_named_at_once(saved, command):
    table = returns()
    given = table.astype(object)
    given.iloc[:4, 1], given.iloc[50, 1], given.iloc[70, 3] = (
        "Not Available",
        "W",
        "No Data Reported",
    )
    table[given.map(type) == str] = np.nan  # noqa: E721
    message = command(path := saved(given))
    assert_answer(
        command(path, *shlex.split(message.split("pass ")[1].split(";")[0])), table.dropna()
    )
    assert command(path, *shlex.split(message.split("with ")[-1]))["series"] == ["KITE", "NUT"]
    assert_same(in_python(refusal(nf.read_table, path), path), table)
    assert_same(in_python(refusal(nf.read_table, path, gap="W"), path), table)


def test_a_series_that_is_mostly_a_word(saved):
    table = returns()
    table.iloc[:200, 2] = np.nan
    path = saved(table, na_rep="Not Collected")
    assert_same(in_python(" ".join(nf.read_table(path).attrs["notes"]), path), table)


@pytest.mark.parametrize("below", ["20d,12n,9n", "yyyy-mm-dd,m3/s,cm", "8s,12n,9n"])
def test_a_row_of_formats_is_not_the_header(saved, below):
    table = returns(names=["07_flow", "07_level"])
    names, body = table.to_csv().split("\n", 1)
    assert_same(nf.read_table(saved(f"{names}\n{below}\n{body}")), table)


@pytest.mark.parametrize("seed", range(6))
def test_all_totals_and_copies_are_named_at_once(saved, command, seed):
    parts = returns(names="abcdefgh", seed=seed)
    extra = {"ab": parts.a + parts.b, "cde": parts.c + parts.d + parts.e, "all": parts.sum(axis=1)}
    table = parts.assign(**extra).sample(frac=1, axis=1, random_state=seed)
    table = table.assign(copy=parts.h, double=2 * parts.g) if seed % 2 else table
    hint = re.search(r"\((--drop.*?)\)", command(path := saved(table)))[1]
    assert sorted(command(path, *shlex.split(hint))["series"]) == list(parts)
    hint = re.search(r"read_table\(.*?\)", refusal(nf.analyze, table))[0]
    assert sorted(eval("nf." + hint, {"nf": nf, "table": table})) == list(parts)


def test_as_is_still_finds_the_dates_and_the_row_numbers_of_a_file(saved):
    table = returns().assign(hour=np.arange(300) % 24)
    found = nf.read_table(saved(table[::-1].reset_index()), clean=False)
    assert_same(found, table)
    assert "look like a clock" in found.attrs["notes"][-1]


def test_a_column_that_was_asked_for_can_be_dropped(saved, command):
    table = returns()
    path = saved(table.assign(both=table.OAK + table.NUT))
    asked = "--columns", "OAK,both,NUT,KITE"
    hint = re.search(r"--drop [\w']+", command(path, *asked))[0]
    assert command(path, *asked, *shlex.split(hint))["series"] == ["OAK", "NUT", "KITE"]
    assert "no series is left" in command(path, "--columns", "both", "--drop", "both")
    assert "no column is called" in command(path, "--columns", "OAK,ELM", "--drop", "ELM")
