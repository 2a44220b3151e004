"""Values that are no observations, and honest ones that look like them."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import assert_same, assert_same_answer, closes, notes, returns

import nonstat_fast as nf

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)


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


def test_rows_filled_on_the_holidays_of_one_market_are_left_out():
    table = closes(750, names="ABCDEFG")
    table.iloc[7::28, :2] = table.iloc[15::31, 2:6] = np.nan
    assert_same(nf.read_table(table.ffill(), prices=True), table.dropna())


@pytest.mark.parametrize("every", [5, 21])
def test_a_slower_series_that_was_filled_is_dropped(prices, every):
    filled = prices.assign(NUT=prices.NUT[::every]).ffill()
    analysis = nf.analyze(filled, prices=True)
    assert_same_answer(analysis, np.log(prices.drop(columns="NUT")).diff().iloc[1:])
    assert all("NUT" in note for note in analysis.notes)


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


def test_a_halt_is_a_gap_unless_it_is_too_small_to_matter():
    for K, word in (4, "Read 25 values as gaps"), (100, "Kept 25 stale values"):
        expected = closes(names=[f"s{i}" for i in range(K)])
        expected.iloc[100:125, 1] = np.nan
        found = nf.read_table(expected.ffill(), prices=True)
        assert_same(found, expected if K == 4 else expected.ffill())
        assert word in notes(found)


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


def assert_untouched(table, prices):
    found = nf.read_table(table, prices=prices)
    assert not notes(found)
    assert_same(found, table, names=False)


@SEEDED
@given(
    seed=st.integers(0, 2**32),
    rows=st.sampled_from([30, 100, 1000]),
    K=st.sampled_from([1, 2, 4, 5, 6, 12, 24]),
    rho=st.sampled_from([0, 0.5, 0.99, 0.9999]),
    df=st.sampled_from([2.5, 4, 100]),
    as_prices=st.booleans(),
    dated=st.booleans(),
)
def test_clean_panels_lose_nothing(seed, rows, K, rho, df, as_prices, dated):
    source = np.random.default_rng(seed)
    noise = source.standard_normal((rows, K + 1)) * np.sqrt(df / source.chisquare(df, (rows, 1)))
    steps = 0.01 * (np.sqrt(1 - rho) * noise[:, 1:] + np.sqrt(rho) * noise[:, :1])
    index = pd.bdate_range("2001-01-01", periods=rows) if dated else None
    values = 100 * np.exp(steps.cumsum(axis=0)) if as_prices else steps
    assert_untouched(pd.DataFrame(values, index), as_prices)


@SEEDED
@given(
    seed=st.integers(0, 2**32),
    K=st.sampled_from([1, 2, 3, 4, 8]),
    ticks=st.sampled_from([30, 60, 200, 1000]),
    as_prices=st.booleans(),
)
def test_coarse_prices_keep_their_zero_returns(seed, K, ticks, as_prices):
    fine = closes(600, names="abcdefgh"[:K], seed=seed)
    coarse = (fine / fine.mean() * ticks).round() / 100
    assert_untouched(coarse if as_prices else np.log(coarse).diff().iloc[1:], as_prices)


@pytest.mark.parametrize(
    "kind", ["counts", "rain", "shared rain", "sunshine", "ordered", "events", "floor", "rates"]
)
def test_other_honest_series_lose_nothing(kind):
    source, shape, rows = np.random.default_rng(5), (700, 6), np.arange(700)[:, None]
    values = {
        "counts": lambda: source.poisson(np.arange(2, 8), shape),
        "rain": lambda: (source.gamma(0.7, 5, shape) * (source.random(shape) < 0.4)).round(1),
        "shared rain": lambda: source.gamma(0.7, 5, shape) * (source.random((700, 1)) < 0.3),
        "sunshine": lambda: source.random(shape) * np.sin(rows / 4).clip(0),
        "events": lambda: np.c_[source.normal(size=shape), source.poisson(2, 700)],
        "floor": lambda: (np.sin(rows / 25) + source.random(shape) / 5).clip(-0.5),
        "rates": lambda: 9 + source.choice(3, (700, 60), p=[0.99, 0.005, 0.005]).cumsum(axis=0) / 4,
        "ordered": lambda: np.sort(source.normal(size=shape), axis=1),
    }[kind]()
    assert_untouched(pd.DataFrame(values, pd.date_range("2001-01-01", periods=700)), False)
