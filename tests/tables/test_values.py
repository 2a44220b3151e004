"""Values that are no observations, and honest ones that look like them."""

import dask.array as da
import numpy as np
import pytest
from markets import assert_same, assert_same_answer, closes, notes, returns

import nonstat_fast as nf


@pytest.mark.parametrize("K", [1, 4])
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("as_prices", [True, False])
def test_rows_filled_on_weekends_and_holidays_are_left_out(prices, K, dated, as_prices):
    traded = prices.iloc[:, :K].drop(prices.index[[14, 35, 104, 131, 175, 233, 256]])
    filled = traded.asfreq("D").ffill()
    table = filled if as_prices else np.log(filled).diff().iloc[1:]
    analysis = nf.analyze(table if dated else table.to_numpy(), prices=as_prices)
    assert_same_answer(analysis, np.log(traded).diff().iloc[1:])
    assert len(analysis.notes) == 1 and "Left out 125 rows" in analysis.notes[0]


@pytest.mark.parametrize("rows", [slice(80), slice(220, None)], ids=["listing", "delisting"])
@pytest.mark.parametrize("filler", ["zero", "stale", "zero returns"])
def test_the_time_outside_a_listing_is_a_gap(prices, rows, filler):
    expected = returns() if filler == "zero returns" else prices
    expected.iloc[rows, 1] = np.nan
    table = expected.ffill().bfill() if filler == "stale" else expected.fillna(0)
    found = nf.read_table(table, prices=filler != "zero returns")
    assert_same(found, expected)
    assert "Read 80 values as gaps, in series MOSS" in notes(found)


@pytest.mark.parametrize("feasts", [False, True])
def test_rows_on_which_all_stand_still_are_holidays_only_if_the_calendar_says_so(feasts):
    table = closes(750)
    table.iloc[7::28] = np.nan
    table.loc[["2018-12-25", "2019-01-01", "2019-12-25", "2020-01-01"][: 4 * feasts]] = np.nan
    found = nf.read_table(table.ffill(), prices=True)
    assert_same(found, table.dropna() if feasts else table.ffill())
    assert ("Left out 31 rows" if feasts else "Kept 27 rows") in notes(found)


@pytest.mark.parametrize("every", [5, 21])
def test_a_slower_series_that_was_filled_is_named(prices, every):
    filled = prices.assign(NUT=prices.NUT[::every]).ffill()
    assert_same(found := nf.read_table(filled, prices=True), filled)
    assert "pass drop='NUT'" in notes(found)


@pytest.mark.parametrize("rows", [1, 12])
def test_a_few_zeros_at_the_start_of_some_series(prices, rows):
    prices.iloc[:rows, :3] = np.nan
    found = nf.read_table(prices.fillna(0), prices=True)
    assert_same(found, prices)
    assert f"Read {3 * rows} values as gaps" in notes(found)


@pytest.mark.parametrize("seed", range(8))
def test_rows_of_codes_do_not_make_bars(seed):
    table = closes(600, names=[f"s{i}" for i in range(40)], seed=seed)
    table[np.random.default_rng(seed).random(600) < 0.6] = -999
    assert nf.read_table(table, prices=True).shape[1] == 40


def test_a_halt_stays_and_is_named(prices):
    prices.iloc[100:125, 1] = np.nan
    assert_same(found := nf.read_table(prices.ffill(), prices=True), prices.ffill())
    assert "Kept 25 repeated values in long runs in series MOSS" in notes(found)


@pytest.mark.parametrize("code", [-99.99, -999, -9999.9, 9999, -32768, 65535, 1e20, -8888, -9.99])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_codes_are_gaps(code, dtype):
    expected = (70 * returns()).astype(dtype)
    expected.iloc[[5, 50, 51, 200], 0] = expected.iloc[[7, 99, 250], 3] = np.nan
    found = nf.read_table(expected.fillna(code).astype(dtype))
    assert_same(found, expected)
    assert "Read 7 values of" in notes(found)


@pytest.mark.parametrize("code", ["-1", "0", "-1e30", "kaputt"])
def test_any_code_can_be_declared(saved, command, prices, code):
    prices.iloc[[30, 160], 2] = np.nan
    record = command(saved(prices, na_rep=code), "--prices", "--gap", code)
    assert (record["T"], record["K"]) == (295, 4)
    assert f"Read 2 cells of '{code}' as gaps." in record["notes"]


def test_a_negative_code_among_prices_of_any_size(prices):
    table = prices * np.geomspace(1, 1000, 300)[:, None]
    table.iloc[[40, 200], 1] = np.nan
    assert_same(nf.read_table(table.fillna(-99.99), prices=True), table)


def test_a_code_that_may_be_a_value_stays():
    table = (4000 * returns()).round(2).clip(lower=-99.99)
    found = nf.read_table(table)
    assert_same(found, table)
    assert "Kept -99.99" in notes(found)
    peaked = (closes() / closes().max() * 99.99).round(2)
    assert_same(nf.read_table(peaked, prices=True), peaked)


def test_an_unknown_value_that_repeats_far_out_is_named():
    table = returns()
    table.iloc[::20, 1] = 255
    assert "Kept 255 as a number in series MOSS" in notes(nf.read_table(table))


def test_a_streamed_table_is_not_cleaned_and_says_so(prices):
    filled = prices.asfreq("D").ffill().to_numpy()
    analysis = nf.analyze(da.from_array(filled, (100, -1)), prices=True)
    assert len(filled) - 1 == analysis.T and "118 rows of repeated values" in analysis.notes[0]


def test_the_verdict_gives_the_fit_without_unadjusted_splits(prices):
    for k, row in enumerate([60, 140, 220]):
        prices.iloc[row:, k] /= 2
    analysis = nf.analyze(prices, prices=True)
    assert analysis.verdict.startswith("A few spikes decide this answer")
    assert analysis.preferred != "Gaussian"
    assert (analysis.without_spikes.steps, analysis.without_spikes.preferred) == (3, "Gaussian")


def test_typing_errors_in_one_series_do_not_hide_each_other():
    prices = closes(250, names="A")
    prices.iloc[[20, 70, 110, 150, 200]] *= 10
    rest = nf.analyze(prices, prices=True).without_spikes
    assert (rest.steps, rest.preferred) == (10, "Gaussian")


def test_a_heavy_tail_is_seldom_blamed_on_spikes_but_a_split_in_one_is():
    tables = 0.01 * np.random.default_rng(0).standard_t(4.5, (20, 500, 6))
    assert sum(nf.analyze(table).without_spikes is not None for table in tables) <= 2
    tables[:, 200, 0] -= np.log(2)
    assert all(nf.analyze(table).without_spikes is not None for table in tables)


def test_a_spike_does_not_hide_that_the_values_are_levels(prices):
    prices.iloc[[70, 180]] *= 1000
    with pytest.warns(UserWarning, match="look like levels"):
        assert "spikes" in " ".join(nf.analyze(prices).notes)


@pytest.mark.parametrize(
    ("days", "rows"),
    [([1], slice(None)), ([0, 2], slice(None)), ([1, 3], slice(90, 200)), ([4], slice(90, 200))],
)
def test_a_series_that_rests_takes_no_rows_from_the_others(prices, days, rows):
    resting = prices.index[rows][prices.index[rows].day_of_week.isin(days)]
    prices.loc[resting, "NUT"] = np.nan
    table = prices.ffill().bfill()
    assert_same(found := nf.read_table(table, prices=True), table)
    assert "pass drop='NUT'" in notes(found)


def test_a_weekend_that_takes_in_friday_is_left_out(prices):
    fridays = prices.index.day_of_week == 4
    prices.loc[fridays, "NUT"] = np.nan
    assert_same(nf.read_table(prices.ffill(), prices=True), prices[~fridays])
