"""Dates, counters and the order of the rows."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal


def with_dates(table, cells, name="Date", **options):
    return table.set_axis(list(cells)).to_csv(index_label=name, **options)


def stamps(table):
    return [str(stamp).removesuffix(" 00:00:00") for stamp in table.index]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y"),
        *("%m/%d/%y", "%y-%m-%d", "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%a, %d %b %Y"),
        *("%d %m %Y", "%m %d %Y %H:%M", "%Y %m %d", "%m/%d/%Y %H:%M DST"),
        *("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y %I:%M %p", "%Y%m%d%H%M"),
    ],
)
def test_spellings(read, prices, spelling, step):
    rows = prices[::step]
    table, notices = read(with_dates(rows, rows.index.strftime(spelling)))
    assert_frame_equal(table, prices)
    assert ("Reversed" in notices) == (step < 0)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    ("origin", "unit"), [("1899-12-30", "1D"), ("1970-01-01", "1s"), ("1970-01-01", "1ms")]
)
def test_counted_dates(read, prices, origin, unit, header):
    counts = (prices.index - pd.Timestamp(origin)) // pd.Timedelta(unit)
    table, notices = read(with_dates(prices, counts, header=header))
    assert table.index.equals(prices.index) and table.shape == prices.shape
    assert "--date-column none" in notices


@pytest.mark.parametrize(
    ("first", "second"),
    [("2021-01", "2021-04"), ("Jan-21", "Apr-21"), ("2021Q1", "2021Q2"), ("202101", "202104")],
)
def test_months_and_quarters(read, first, second):
    assert stamps(read(f"Date,A\n{first},1.5\n{second},2.5\n")[0]) == ["2021-01-01", "2021-04-01"]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Time,A\n1961-01-02,9:30,1.5\n1961-01-02,16:00,2.5\n",
        "Date,Time,A\n19610102,9:30,1.5\n19610102,16:00,2.5\n",
        "Date A\n1961-01-02 09:30 1.5\n1961-01-02 16:00 2.5\n",
        "\nYr Mo Dy Hr Min A\n61  1  2  9 30 1.5\n61  1  2 16  0 2.5\n",
        "A,When\n1.5,1961-01-02T10:30+01:00\n2.5,1961-01-02T11:00-05:00\n",
    ],
)
def test_times_of_day(read, text):
    table, _ = read(text)
    assert stamps(table) == ["1961-01-02 09:30:00", "1961-01-02 16:00:00"]
    assert table.to_dict("list") == {"A": [1.5, 2.5]}


def test_date_in_three_unnamed_columns(read, prices):
    table, _ = read("\n".join(f"{day:%Y %m %d} {value}" for day, value in prices["C"].items()))
    assert table.index.equals(prices.index) and list(table) == ["4"]


def test_two_digit_years_pass_the_century(read):
    table, notices = read("Date,A\n12/31/99,1.5\n1/13/00,2.5\n")
    assert stamps(table) == ["1999-12-31", "2000-01-13"]
    assert "1999 to 2000" in notices


def test_day_or_month_is_refused_only_if_it_changes_the_order(read):
    table, notices = read("Date,A\n01/02/2024,1.5\n02/02/2024,2.5\n")
    assert stamps(table) == ["2024-02-01", "2024-02-02"] and "--date-order" in notices
    text = "Date,A\n01/02/2024,1.5\n02/01/2024,2.5\n"
    with pytest.raises(
        ValueError, match=r"line 2: '01/02/2024'.*--date-order dmy or --date-order mdy"
    ):
        read(text)
    assert read(text, date_order="dmy")[0]["A"].tolist() == [2.5, 1.5]
    assert read(text, date_order="mdy")[0]["A"].tolist() == [1.5, 2.5]


def test_shuffled_and_copied_rows(read, prices):
    rows = prices.iloc[[*np.random.default_rng(1).permutation(30), 5]]
    table, notices = read(rows.to_csv())
    assert_frame_equal(table, prices)
    assert "Sorted" in notices and "line 32, repeating" in notices


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("2021-01-04", "line 2 and line 3 give different values for 2021-01-04"),
        ("2021-02-30", "line 3: '2021-02-30' is not a date"),
        ("today", "line 3: 'today' is not a date"),
        ("", "line 3 has no date"),
    ],
)
def test_faulty_dates(read, cell, message):
    text = f"Date,A\n2021-01-04,1.5\n{cell},2.5\n2021-01-06,3.5\n"
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, date_column=("none",))[0]["A"].tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize(
    ("name", "cells"),
    [("n", range(1, 31)), ("t", np.arange(30) / 10), ("Year", range(1990, 2020)), ("", range(30))],
)
def test_counters_and_plain_times_are_not_series(read, prices, name, cells):
    table, notices = read(with_dates(prices, cells, name))
    assert_frame_equal(table, prices.reset_index(drop=True))
    assert notices


def test_tickers_that_look_like_time_stay_series(read, prices):
    for names in (["T", "Index", "DAY"], ["YY", "MO", "DD"]):
        assert list(read(prices.set_axis(names, axis=1).to_csv(index=False))[0]) == names


def test_flags_overrule_the_detection(read, prices):
    assert list(read(with_dates(prices, range(30), "n"), columns=("n", "B"))[0]) == ["n", "B"]
    text = "Paid,Due,A\n2021-01-04,2022-03-02,1.5\n2021-01-05,2022-03-01,2.5\n"
    assert stamps(read(text, date_column=("Due",))[0]) == ["2022-03-01", "2022-03-02"]
    table, _ = read("d,m,y,A\n4,1,2021,1.5\n5,1,2021,2.5\n", date_column=("y", "m", "d"))
    assert stamps(table) == ["2021-01-04", "2021-01-05"]


def test_month_names_among_spaces(read):
    table, _ = read("Date A\n4 Jan 2021 1.5\nJan 5, 2021 2.5\n")
    assert stamps(table) == ["2021-01-04", "2021-01-05"] and list(table) == ["A"]


@pytest.mark.parametrize("cells", [("16:00", "12:00", "9:30"), ("210106", "210105", "210104")])
def test_times_without_dates_give_the_order(read, cells):
    table, _ = read("Time,A\n{},3.5\n{},2.5\n{},1.5\n".format(*cells))
    assert table["A"].to_dict() == {0: 1.5, 1: 2.5, 2: 3.5}


def test_dates_in_an_unknown_spelling_are_not_sorted_as_numbers(read):
    with pytest.raises(ValueError, match=r"line 2: .* is not a date"):
        read("Date,A\n11.2021,1.5\n12.2021,2.5\n01.2022,3.5\n")


def test_transposed_table(read, prices):
    with pytest.raises(ValueError, match="transpose"):
        read(prices.T.to_csv())
