"""The common calendar, closed markets, and the direction of time."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from markets import assert_same, assert_same_answer, closes, notes, returns, sessions

import nonstat_fast as nf


def changes(prices):
    return np.log(prices).diff().iloc[1:]


def test_an_empty_weekend_does_not_cost_monday(prices):
    analysis = nf.analyze(prices.asfreq("D"), prices=True)
    assert_same_answer(analysis, changes(prices))
    assert len(analysis.notes) == 1 and "118 rows" in analysis.notes[0]
    assert nf.analyze(prices.asfreq("D"), prices=True, clean=False).T == 240


@pytest.mark.parametrize("coins", [1, 3])
@pytest.mark.parametrize("filled", [False, True])
def test_seven_day_assets_do_not_evict_the_rest(coins, filled):
    table = closes(index=pd.date_range("2021-03-01", periods=420))
    expected = table[table.index.day_of_week < 5]
    table.iloc[table.index.day_of_week >= 5, coins:] = np.nan
    analysis = nf.analyze(table.ffill() if filled else table, prices=True)
    assert_same_answer(analysis, changes(expected))


def test_markets_with_holidays_of_their_own_all_stay():
    table = closes(750, names=[f"s{i}" for i in range(30)])
    days = np.random.default_rng(3).choice(np.arange(1, 749), (3, 27), replace=False)
    for market, own in enumerate(days):
        table.iloc[own, market::3] = np.nan
    assert_same_answer(nf.analyze(table, prices=True), changes(table).dropna())


def test_a_holiday_of_all_series_costs_no_return(prices):
    prices.iloc[[30, 31, 90, 200]] = np.nan
    assert_same_answer(nf.analyze(prices, prices=True), changes(prices.dropna()))


@pytest.mark.parametrize("filled", [False, True])
def test_a_market_that_changes_its_weekend(filled):
    table = closes(index=pd.date_range("2012-01-02", periods=1400))
    day, late = table.index.day_of_week, table.index >= "2013-06-24"
    table.iloc[day >= 5, :2] = np.nan
    table.iloc[(day == 4) | np.where(late, day == 5, day == 3), 2:] = np.nan
    analysis = nf.analyze(table.ffill() if filled else table, prices=True)
    assert_same_answer(analysis, changes(table.dropna()))


@pytest.mark.parametrize("step", [1, -1], ids=["late starts", "early ends"])
def test_most_series_are_kept_where_their_common_period_holds_more(step):
    table = closes(600)
    for k, start in enumerate([180, 200, 200], 1):
        table.iloc[np.arange(600)[::step][:start], k] = np.nan
    assert_same_answer(nf.analyze(table, prices=True), changes(table).dropna())
    assert nf.analyze(table, prices=True, max_missing=0.1).K == 1
    table.iloc[np.arange(600)[::step][:500], 1:] = np.nan
    assert nf.analyze(table, prices=True).K == 1


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("every", ["h", "30min"])
@pytest.mark.parametrize("shape", ["wide", "newest first", "long"])
def test_the_hour_that_repeats_when_summer_time_ends(zone, every, shape):
    instants = pd.date_range("2021-02-01", "2022-05-01", freq=every, tz=zone)
    table = returns(names="ab", index=instants)
    given = table.tz_localize(None)[:: -1 if shape == "newest first" else 1]
    given = given.rename_axis(columns="site").stack().rename("x") if shape == "long" else given
    assert_same(found := nf.read_table(given.reset_index()), table, dates=False)
    assert "An hour repeats on 2021-" in notes(found)


def test_no_return_spans_a_long_outage(prices):
    prices.iloc[100:130] = np.nan
    assert_same_answer(nf.analyze(prices, prices=True), changes(prices).dropna())


def test_daily_rows_stamped_at_different_hours_meet(saved, prices):
    hours = zip(prices, ["6:00:00", "15:30:00", "16:30:00", "21:00:00"], strict=True)
    each = [prices[name].set_axis(prices.index + pd.Timedelta(hour)) for name, hour in hours]
    wide = pd.concat(each, axis=1, sort=True)
    rows = wide.rename_axis(columns="ticker").stack().dropna().rename("close")
    for source in [saved(own) for own in each], saved(wide), saved(rows), wide:
        table = nf.read_table(source, prices=True)
        assert_same(table, prices)
        assert "1,200 times were joined into 300 dates" in notes(table)


@pytest.mark.parametrize("lunch", [False, True])
@pytest.mark.parametrize("nights", ["absent", "empty", "filled"])
def test_returns_that_span_a_closed_market_are_left_out(lunch, nights):
    table = closes(index=sessions(lunch=lunch))
    inside = np.diff(table.index) == pd.Timedelta("30min")
    given = {"absent": table, "empty": table.asfreq("30min")}.get(nights)
    analysis = nf.analyze(table.asfreq("30min").ffill() if given is None else given, prices=True)
    assert_same_answer(analysis, changes(table)[inside])
    assert f"Left out {79 if lunch else 39} rows of returns" in " ".join(analysis.notes)


@pytest.mark.parametrize("days", [6, 40])
def test_given_returns_lose_their_nights_only_if_those_jump(days):
    table = changes(closes(index=sessions(days)))
    assert len(table) == nf.analyze(table).T
    first = table.index.strftime("%H:%M") == "09:30"
    table[first] *= 6
    assert_same_answer(nf.analyze(table), table[~first])


def test_summer_time_is_no_closed_market():
    table = closes(index=pd.date_range("2022-10-20", periods=400, freq="h", tz="Europe/Paris"))
    analysis = nf.analyze(table, prices=True)
    assert (analysis.T, analysis.notes) == (399, ())


INDEXES = {
    "datetime": lambda days: days,
    "zoned": lambda days: days.tz_localize("Asia/Tokyo"),
    "period": lambda days: days.to_period("D"),
    "date": lambda days: pd.Index(days.date),
    "text": lambda days: days.strftime("%Y-%m-%d"),
    "digits": lambda days: days.strftime("%Y%m%d").astype(int),
    "timedelta": lambda days: days - days[0],
    "categorical": pd.CategoricalIndex,
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_any_index_of_dates_that_runs_backwards_is_refused(index):
    table = returns(60)
    table = table.set_axis(index(table.index))
    with pytest.raises(ValueError, match="sort_index"):
        nf.analyze(table[::-1])
    assert_same_answer(nf.analyze(table[::-1].sort_index()), table)


def test_so_is_that_of_a_dask_frame():
    with pytest.raises(ValueError, match="sort_index"):
        nf.analyze(dd.from_pandas(returns(60)[::-1], 3, sort=False))


def test_a_column_of_dates_that_runs_backwards_is_sorted():
    table = returns(60)
    assert_same_answer(nf.analyze(table[::-1].reset_index()), table)


def test_no_return_spans_a_hole_in_the_dates(prices):
    analysis = nf.analyze(prices.drop(prices.index[100:130]), prices=True)
    assert_same_answer(analysis, changes(prices).drop(prices.index[100:131]))
    assert "Left out 1 row of returns" in analysis.notes[0]
    new_year = prices.drop(prices.index[20:27])
    assert_same_answer(nf.analyze(new_year, prices=True), changes(new_year))


@pytest.mark.parametrize(
    ("start", "offsets"),
    [
        ("MS", [pd.offsets.BMonthEnd(0), pd.offsets.MonthEnd(0), pd.offsets.Day(0)]),
        ("QS", [pd.offsets.QuarterEnd(0), pd.offsets.Day(0), pd.offsets.Day(0)]),
        ("W-MON", [pd.offsets.Day(4), pd.offsets.Day(0), pd.offsets.Day(3)]),
    ],
)
def test_slow_series_stamped_on_different_days_meet(saved, start, offsets):
    table = closes(names="ABC", index=pd.date_range("1990-01-01", periods=100, freq=start))
    each = [table[n].set_axis(table.index + own) for n, own in zip(table, offsets, strict=True)]
    wide = pd.concat(each, axis=1, sort=True)
    rows = wide.rename_axis(columns="ticker").stack().dropna()
    for source in [saved(own) for own in each], wide, saved(rows):
        assert_same(nf.read_table(source, prices=True)[list("ABC")], table, dates=False)


HOURS = pd.date_range("2023-06-01", periods=240, freq="h")
CLOCKS = {
    "hour ending": {"STN": 260, "YYYYMMDD": HOURS.strftime("%Y%m%d"), "HH": HOURS.hour + 1},
    "dotted": {"Date": HOURS.strftime("%m/%d/%Y"), "Time": HOURS.strftime("%H.%M.%S")},
    "ten digits": {"MESS_DATUM": HOURS.strftime("%Y%m%d%H")},
    "parts": {"YY": 2023, "MM": 6, "DD": HOURS.day, "hh": HOURS.hour, "mm": 50},
}


@pytest.mark.parametrize("clock", CLOCKS.values(), ids=CLOCKS)
def test_hours_in_any_spelling(saved, clock):
    table = closes(index=HOURS)
    given = pd.concat([pd.DataFrame(clock, HOURS), table], axis=1)
    found = nf.read_table(saved(given, index=False), prices=True)
    assert_same(found, table, dates=False)
    assert (np.diff(found.index) == pd.Timedelta("1h")).all() and found.index[0].year == 2023
