"""The guesses do no harm: clean panels keep every value, and Gaussian ones stay Gaussian."""

import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import assert_same, assert_same_answer, closes, notes

import nonstat_fast as nf

EXAMPLES = int(os.environ.get("HARM_EXAMPLES", 25))
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=EXAMPLES)


def walks(source, T, K):
    rho, df = source.choice([0, 0.5, 0.99]), source.choice([3, 100])
    noise = source.standard_normal((T, K + 1)) * np.sqrt(df / source.chisquare(df, (T, 1)))
    steps = 0.01 * (np.sqrt(1 - rho) * noise[:, 1:] + np.sqrt(rho) * noise[:, :1])
    return 100 * np.exp(steps.cumsum(axis=0))


def coarse(source, T, K):
    fine = walks(source, T, K)
    return np.ceil(fine / fine.mean(axis=0) * source.choice([30, 60, 200, 1000])) / 100


def sticky(source, T, K):
    """Up to two of the prices are set by decree, and stand still together now and then."""
    steps = np.diff(np.log(walks(source, T + 1, K)), axis=0)
    steps[source.random(T) < 0.1, : min(2, K - 1)] = 0
    return np.exp(steps.cumsum(axis=0))


def rain(source, T, K):
    wet = (source.random((T, 1)) < 0.5) & (source.random((T, K)) < 0.8)
    return (source.gamma(0.7, 5, (T, K)) * wet).round(1)


def turbines(source, T, K):
    wind = np.convolve(source.normal(size=T + 7), np.ones(8), "valid")[:, None]
    return (wind + source.normal(1, 0.3, (T, K))).clip(0, 5).round(2)


def sunshine(source, T, K):
    days = source.choice([1, 3, T // 12])
    return source.random((T, K)) * (-np.cos(2 * np.pi * days * np.arange(T) / T)).clip(0)[:, None]


def enclosing(source, T, K):
    """The mean, the highest, the lowest and the median of each day's temperatures."""
    hours = walks(source, T, 1) / 10 + source.normal(0, 3, (T, 24))
    return np.column_stack([f(hours, axis=1) for f in (np.mean, np.max, np.min, np.median)])


def beside(draw):
    return lambda source, T, K: np.c_[source.normal(10, 3, (T, K)).round(2), draw(source, T)]


def changes(draw):
    return lambda source, T, K: np.diff(draw(source, T + 1, K), axis=0)


PRICES = {
    "prices": walks,
    "coarse prices": coarse,
    "whole prices": lambda *given: np.ceil(30 * walks(*given)),
    "sticky prices": sticky,
}
OTHERS = {
    "returns": changes(walks),
    "coarse returns": changes(coarse),
    "counts": lambda source, T, K: source.poisson(source.uniform(0.5, 8, K), (T, K)),
    "running totals": lambda source, T, K: source.poisson(40, (T, K)).cumsum(axis=0),
    "sensors": lambda source, T, K: source.normal(4000, 20, (T, K)).round(1),
    "rates": lambda s, T, K: 9 + (s.choice(3, (T, K), p=[0.1, 0.8, 0.1]) - 1).cumsum(axis=0) / 4,
    "cloud cover": beside(lambda source, T: source.integers(0, 9, T)),
    "ordered": lambda source, T, K: np.sort(source.normal(size=(T, K)), axis=1),
    "enclosing": enclosing,
    **{draw.__name__: draw for draw in (rain, turbines, sunshine)},
    **{f"changes of {draw.__name__}": changes(draw) for draw in (rain, turbines)},
}
AWKWARD = ["LOW", "PRC", "HD", "OPEN", "VOL", "Target", "O1_open", "O1_close", "T", "DAY", "ID"]
AWKWARD += ["Price", "High", "Last", "Index"]
# With these values, these names are what they say.
AGREE = {"cloud cover": ("Target", "ID", "DAY"), "running totals": ("T", "DAY")}


@pytest.mark.parametrize("kind", PRICES | OTHERS)
@SEEDED
@given(
    seed=st.integers(0, 2**32),
    T=st.sampled_from([60, 250, 1000]),
    K=st.sampled_from([1, 2, 4, 5, 12]),
    step=st.sampled_from([None, "B", "D", "10min"]),
    awkward=st.booleans(),
)
def test_clean_panels_keep_every_value(kind, seed, T, K, step, awkward):
    source = np.random.default_rng(seed)
    values = (PRICES | OTHERS)[kind](source, T, K)
    names = source.permutation(AWKWARD)[: values.shape[1]].tolist() if awkward else None
    if awkward and kind in AGREE:
        names = [name + "x" * (name in AGREE[kind]) for name in names]
    frame = pd.DataFrame(values, step and pd.date_range("2001-01-02", periods=T, freq=step), names)
    for table in frame, values:
        found = nf.read_table(table, prices=kind in PRICES)
        assert found.shape == values.shape and (found.to_numpy() == values).all(), notes(found)
    if kind in ("prices", "returns") and not awkward:
        assert not notes(found)


def knocked_out(table, source, run, series):
    for start in source.choice(np.arange(1, len(table) - run, run + 2), 70 // run, replace=False):
        table.iloc[start : start + run, source.choice(series)] = np.nan
    return table


@pytest.mark.parametrize("run", [1, 2, 6, 14])
@pytest.mark.parametrize("series", [[0], [0, 1, 2, 3], [slice(2)], [slice(None)]], ids=str)
@pytest.mark.parametrize("shape", ["wide", "array", "long", "all days"])
def test_no_return_spans_a_lost_value(run, series, shape):
    table = knocked_out(closes(1000, seed=run), np.random.default_rng(run), run, series)
    long = table.rename_axis(columns="ticker").stack().rename("close").reset_index()
    if series != [slice(None)]:  # rows that a table lacks altogether look like holidays
        long = long.dropna()
    given = {"wide": table, "array": table.to_numpy(), "long": long, "all days": table.asfreq("D")}
    analysis = nf.analyze(given[shape], prices=True)
    assert_same_answer(analysis, np.log(table).diff().dropna())


def test_gaussian_prices_with_outages_stay_gaussian():
    panels = (
        knocked_out(closes(1000, seed=s), np.random.default_rng(s), 6, [0]) for s in range(20)
    )
    assert sum(nf.analyze(table, prices=True).preferred != "Gaussian" for table in panels) <= 2


def test_zeros_on_sundays_are_counts_too():
    days = pd.date_range("2020-01-01", periods=400)
    sales = np.random.default_rng(0).poisson(80, (400, 3)) * (days.day_of_week < 6)[:, None]
    assert_same(nf.read_table(table := pd.DataFrame(sales, days)), table)


@pytest.mark.parametrize("step", ["h", "D", "W", "MS"])
@pytest.mark.parametrize("absent", [False, True])
def test_a_regular_calendar_has_no_holidays(step, absent):
    table = closes(index=pd.date_range("1950-01-01", periods=800, freq=step))
    table.iloc[9::40] = table.iloc[10::80] = np.nan
    analysis = nf.analyze(table.dropna() if absent else table, prices=True)
    assert_same_answer(analysis, np.log(table).diff().dropna())


@pytest.mark.parametrize("step", ["D", "W", "MS"])
def test_a_calendar_stays_regular_when_many_rows_are_absent(step):
    table = closes(index=pd.date_range("1900-01-01", periods=1200, freq=step))
    table[np.random.default_rng(0).random(1200) < 0.25] = np.nan
    assert_same_answer(nf.analyze(table.dropna(), prices=True), np.log(table).diff().dropna())


@pytest.mark.parametrize("shape", ["empty", "absent", "pairs"])
@pytest.mark.parametrize("lost", [True, False])
def test_lost_working_days_are_told_from_holidays_by_their_returns(shape, lost):
    steps = np.random.default_rng(0).normal(0, 0.01, (1500, 12))
    off = np.isin(np.arange(1500) % 53, [10, 11])
    steps[off] *= lost  # on a holiday nothing happens
    table = pd.DataFrame(np.exp(steps.cumsum(axis=0)), pd.bdate_range("2010-01-04", periods=1500))
    table.iloc[off, : 1 if shape == "pairs" else None] = np.nan
    own = (table[k].dropna().rename(f"s{k}").rename_axis("date").reset_index() for k in table)
    given = {"empty": table, "absent": table.dropna(), "pairs": pd.concat(own, axis=1)}[shape]
    expected = np.log(table if lost else table.dropna()).diff().dropna()
    assert_same_answer(nf.analyze(nf.read_table(given, prices=True), prices=True), expected)


def test_a_late_start_and_gaps_do_not_add_up_to_evict_most_series():
    table = closes(1000, names="ABCDEFGHI")
    table.iloc[:85, 1:] = table.iloc[300:330, 1:] = np.nan
    assert_same_answer(nf.analyze(table, prices=True), np.log(table).diff().dropna())


def test_a_price_may_be_called_date():
    table = closes(names=["DATE", "MAR", "SEP"]).reset_index(drop=True).round(2)
    assert_same(nf.read_table(table, prices=True), table, dates=False)
