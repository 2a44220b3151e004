"""A clock or a calendar is left out where its name agrees, and otherwise opens the verdict."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from markets import assert_same, assert_same_answer, notes, returns

import nonstat_fast as nf

ROWS = np.arange(400)
DAYS = pd.bdate_range("1994-05-04", periods=440).delete(np.arange(3, 440, 11))
CLOCKS = {
    "jitters": lambda source: 7 + (ROWS + source.normal(0, 0.4, 400)) / 128,
    "steps back": lambda source: ROWS / 50 - 0.31 * np.cumsum(source.random(400) < 0.02),
    "restarts": lambda source: ROWS % 70 / 8 + source.normal(0, 0.001, 400),
    "wraps": lambda source: (900 * ROWS + source.integers(0, 99, 400)) % 2**16,
    "packets": lambda source: np.cumsum((source.random(400) < 0.4) * source.integers(19, 22, 400)),
    "bursts": lambda source: np.cumsum(np.where(ROWS % 8, 0.01, source.normal(30, 2, 400))),
    "events": lambda source: 1.7e9 + np.cumsum(source.poisson(0.7, 400)),
    "latency": lambda source: 1.4e9 + np.cumsum(source.gamma(1, 2, 400)) + source.gamma(1, 1, 400),
    "long latency": lambda source: 1.4e9 + np.cumsum(source.random(400)) + 4 * source.random(400),
    "empty cells": lambda source: np.where(
        source.random(400) < 0.04, np.nan, ROWS / 4 + source.normal(0, 0.03, 400)
    ),
    "times of day": lambda source: np.cumsum(source.exponential(9000, 400)).round() % 86_400,
    "rounded": lambda source: np.round(ROWS // 2 / 400, 3),
    "half hours": lambda source: ROWS % 48 / 2,
    "shifts": lambda source: ROWS % 3 * 8,
    "sessions": lambda source: np.array([930, 1000, 1030, 1100, 1300, 1330, 1400])[ROWS % 7],
    "weekdays": lambda source: DAYS.day_of_week,
    "days": lambda source: DAYS.day,
    "days of the year": lambda source: DAYS.day_of_year,
    "months": lambda source: DAYS.month,
    "years": lambda source: DAYS.year,
    "fractions of years": lambda source: np.round(DAYS.year + DAYS.day_of_year / 366, 2),
    "year.month": lambda source: 1960 + ROWS // 12 + (ROWS % 12 + 1) / 100,
}
HONEST = {
    "trending prices": lambda s: 50 * np.exp(np.cumsum(s.normal(0.01, 0.01, 400))),
    "an index": lambda s: np.round(100 * np.exp(np.cumsum(s.normal(0.002, 0.001, 400))), 1),
    "running totals": lambda s: np.cumsum(s.poisson(s.choice([0.5, 3, 40]), 400)),
    "running sums": lambda s: np.cumsum(s.exponential(size=400)),
    "seasons": lambda s: np.round(9 * np.sin(ROWS / s.choice([4, 58])) + s.normal(0, 0.5, 400)),
    "a clipped sensor": lambda s: s.normal(size=400).clip(-0.4, 0.4).round(1),
    "a rate that rises": lambda s: np.cumsum(s.random(400) < 0.04) / 4,
    "a noisy trend": lambda s: ROWS / 50 + s.normal(size=400),
}


@pytest.fixture
def table():
    return returns(400).reset_index(drop=True)


def drop_hint(text):
    return re.search(r"pass (--drop \S+|read_table\(.*?\))\.", text)[1]


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
@pytest.mark.parametrize("name", ["Stunde", "sampleTime", "día"])
def test_a_clock_whose_name_agrees_is_left_out(table, clock, name):
    found = nf.read_table(table.assign(**{name: clock(np.random.default_rng(0))}))
    assert_same(found, table, dates=False)
    assert repr(name) in notes(found)


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_no_clock_is_fitted_in_silence(table, clock):
    for seed in range(8):
        found = nf.read_table(table.assign(aika=clock(np.random.default_rng(seed))))
        assert "aika" not in found or "pass drop='aika'" in notes(found)
        assert "aika" not in found or "look like a clock" in notes(found)


@pytest.mark.parametrize("draw", HONEST.values(), ids=HONEST)
def test_a_series_is_not_taken_for_a_clock(table, draw):
    for seed in range(15):
        found = nf.read_table(given := table.assign(x=draw(np.random.default_rng(seed))))
        assert_same(found, given)
        assert "clock" not in notes(found)


def test_a_name_alone_leaves_nothing_out(table):
    source = np.random.default_rng(0)
    names = ["reaction time", "hour", "Min", "3 month"]
    given = table.assign(**{name: source.gamma(3, size=400) for name in names})
    given["rain day"] = source.exponential(size=(20, 20)).cumsum(axis=1).ravel()
    assert_same(nf.read_table(given), given)


def test_one_hint_opens_the_verdict_and_leaves_out_all_the_clocks(saved, command, table):
    source, kinds = np.random.default_rng(0), ["jitters", "half hours", "events"]
    given = table.assign(**{kind: CLOCKS[kind](source) for kind in kinds})
    path = saved(given, header=False, index=False)
    opening = command(path)["verdict"].split("\n\n")[0]
    assert opening.startswith("Kept columns '5', '6', '7' as series")
    record = command(path, *shlex.split(drop_hint(opening)))
    assert record["series"] == list("1234") and "clock" not in record["verdict"]
    two_rows = pd.concat({"left": given}, axis=1)
    for source in given.to_numpy(), nf.read_table(path), two_rows:
        hint = drop_hint(nf.analyze(source).verdict.split("\n\n")[0])
        assert_same_answer(nf.analyze(eval("nf." + hint, {"nf": nf, "table": source})), table)


def test_a_hint_repeats_the_columns_that_were_dropped(saved, command, table):
    path = saved(table.assign(aika=ROWS % 48 / 2), index=False)
    hint = shlex.split(drop_hint(command(path, "--drop", "NUT")["verdict"]))
    assert command(path, "--drop", "NUT", *hint)["series"] == ["KITE", "MOSS", "OAK"]
    assert "pass drop='NUT,aika'" in notes(nf.read_table(path, drop="NUT"))


def test_a_clock_that_is_asked_for_is_a_series(saved, command, table):
    record = command(saved(table.assign(hour=ROWS % 48 / 2), index=False), "--columns", "OAK,hour")
    assert record["series"] == ["OAK", "hour"] and "clock" not in record["verdict"]


def test_a_date_in_three_columns_after_a_station(saved, table):
    days = pd.date_range("1987-01-01", periods=400)
    parts = pd.DataFrame({"site": 4711, "y": days.year, "m": days.month, "d": days.day})
    found = nf.read_table(saved(parts.join(table.OAK), header=False, index=False))
    assert_same(found, table[["OAK"]].set_axis(days), names=False)


@pytest.mark.parametrize(
    "parts",
    [
        {"Year": 2001 + ROWS // 200, "DoY": 50 + ROWS % 200},
        {"año": 1970 + ROWS // 12, "mes": 1 + ROWS % 12},
        {"Day": ROWS // 24, "Hour": ROWS % 24},
    ],
    ids=" ".join,
)
def test_parts_of_the_time_do_not_make_a_long_table(table, parts):
    assert_same(nf.read_table(pd.DataFrame(parts).join(table.OAK)), table[["OAK"]])


def test_a_column_that_may_be_months_or_series(saved, command):
    values = returns(480).OAK.to_numpy()
    rows = np.arange(480)
    path = saved(
        pd.DataFrame({"year": 1950 + rows // 12, "kk": 1 + rows % 12, "x": values}).set_index(
            "year"
        )
    )
    hints = re.search("pass (.*) for times, or (.*) for series", command(path)).groups()
    records = [command(path, *shlex.split(hint)) for hint in hints]
    assert [(record["T"], record["K"]) for record in records] == [(480, 1), (40, 12)]
    with pytest.raises(ValueError, match="for times") as caught:
        nf.analyze(frame := pd.read_csv(path))
    hint = re.search("pass (.*) for times", str(caught.value))[1]
    assert_same_answer(nf.analyze(eval("nf." + hint, {"nf": nf, "table": frame})), values[:, None])


@pytest.mark.parametrize("start", [5000.5, 1.7e9])
def test_the_hint_for_a_time_axis_that_steps_back_covers_the_other_clocks(
    saved, command, table, start
):
    stamps = start + ROWS - 5 * (ROWS > 200)
    path = saved(table.assign(timestamp=stamps, hour=ROWS % 48 / 2), index=False)
    hint = re.search("pass (--date-column none(?: --drop \\S+)?)", command(path))[1]
    assert command(path, *shlex.split(hint))["series"] == list(table)


WRAPPING = {
    "day first": DAYS.strftime("%d%m%Y"),
    "month first": DAYS.strftime("%m%d%Y"),
    "short years": DAYS.strftime("%m%d%y"),
    "first of the month": pd.date_range("1981", periods=400, freq="MS").strftime("%d%m%Y"),
    "a timer": (250 * (ROWS - 170)) % 2**31,
    "a timer that wraps at the end": (250 * (ROWS - 397)) % 2**31,
    "a restart": 40 * np.where(ROWS < 60, ROWS, ROWS - 59.5).astype(int) + (ROWS >= 60),
    "seconds of working days": 33_000 + 300 * (ROWS % 80) + ROWS // 80,
}


@pytest.mark.parametrize("stamps", WRAPPING.values(), ids=WRAPPING)
@pytest.mark.parametrize("options", [(), ("--as-is",), ("--date-column", "timestamp")])
def test_a_clock_that_wraps_does_not_sort_the_rows(saved, command, table, stamps, options):
    path = saved(table.assign(timestamp=stamps), index=False)
    hint = re.search("jumps back.* pass (.*) to take", command(path, *options))[1]
    assert command(path, *options, *shlex.split(hint))["series"] == list(table)
    assert_same(nf.read_table(path, date_column="none", drop="timestamp"), table)


@pytest.mark.parametrize("by", ["row", "ticker"])
def test_a_long_table_is_sorted_only_by_times_that_do_not_wrap(saved, table, by):
    rows = table.rename_axis("row").reset_index().melt("row", var_name="ticker")
    rows = rows.sort_values(by, kind="stable").set_index("row")
    path = saved(rows.assign(date=7 * rows.index + 3), index=False)
    assert_same(nf.read_table(path), table)
    with pytest.raises(ValueError, match="jumps back"):
        nf.read_table(saved(rows.assign(date=WRAPPING["day first"][rows.index]), index=False))


@pytest.mark.parametrize(
    ("stamps", "order"),
    [
        (7 * ROWS, ROWS[::-1]),
        (7 * ROWS, np.r_[:90, 92, 90, 91, 93:400]),
        (7 * ROWS, np.r_[:250, 200:400]),
        (DAYS.strftime("%Y%m%d"), np.roll(ROWS, 150)),
        (1_500_000_000 + 60 * ROWS, np.roll(ROWS, 150)),
        (41_000 + ROWS, np.random.default_rng(0).permutation(400)),
    ],
    ids=["newest first", "late", "overlapping", "digits", "Unix time", "shuffled"],
)
def test_rows_that_are_out_of_order_are_sorted(saved, table, stamps, order):
    path = saved(table.assign(timestamp=stamps).iloc[order], index=False)
    assert_same(nf.read_table(path), table, dates=False)


SLOW_WARMING = 4 + ROWS / 70 + np.random.default_rng(0).normal(0, 0.015, 400)
WEATHER = {
    "daily cycle": np.round(3 - 11 * np.cos(ROWS * np.pi / 12)),
    "warming": SLOW_WARMING.round(2),
    "rounded warming": np.round(4 + ROWS / 30 + 0.3 * np.sin(ROWS / 40)) / 2,
    "never cooling": np.cumsum(np.random.default_rng(0).exponential(0.02, 400)),
}


@pytest.mark.parametrize("values", WEATHER.values(), ids=WEATHER)
@pytest.mark.parametrize("name", [*"Tthdmsy", "Ts", "T_air", "T min", "min", "mm", "HR", "day"])
def test_an_ambiguous_name_does_not_leave_a_series_out(table, name, values):
    assert list(nf.read_table(table.assign(date=DAYS, **{name: values}))) == [*table, name]


def test_a_calendar_under_an_ambiguous_name_is_left_out(table):
    given = table.assign(dd=DAYS.day, hr=ROWS // 4 % 24, day=50 + ROWS // 24)
    assert_same(nf.read_table(given), table)
