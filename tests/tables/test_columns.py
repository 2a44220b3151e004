"""Which columns are series."""

from functools import partial

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from markets import (
    TICKERS,
    all_bars,
    assert_same,
    assert_same_answer,
    bars,
    closes,
    long,
    notes,
    returns,
)

import nonstat_fast as nf

FIELD_NAMES = {
    "English": ["Open", "High", "Low", "Close", "Volume"],
    "MetaTrader": ["<OPEN>", "<HIGH>", "<LOW>", "<CLOSE>", "<VOL>"],
    "numbered": ["1. open", "2. high", "3. low", "4. close", "5. volume"],
    "German": ["Erster", "Hoch", "Tief", "Schlusskurs", "Stücke"],
}


@pytest.mark.parametrize("names", FIELD_NAMES.values(), ids=FIELD_NAMES)
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [3, 0, 1, 2, 4], [3, 4, 0, 1, 2]])
def test_one_instrument_gives_its_close(saved, prices, names, order):
    table = nf.read_table(saved(bars(prices.OAK).set_axis(names, axis=1).iloc[:, order]))
    assert_same(table, prices[["OAK"]], names=False)
    assert all(repr(name) in notes(table) for name in names)


def test_bars_under_unknown_names_stay_and_get_a_hint(saved, prices):
    fields = bars(prices.OAK).set_axis(["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"], axis=1)
    assert_same(table := nf.read_table(path := saved(fields)), fields)
    assert "pass field='close'" in notes(table)
    assert_same(nf.read_table(path, field="close"), fields[["Päätös"]])


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    ("field", "column"), [(None, "Adj Close"), ("close", "Close"), ("open", "Open")]
)
def test_the_adjusted_close_is_taken_unless_a_field_is_named(saved, prices, header, field, column):
    fields = bars(prices.NUT, adjusted=True)
    table = nf.read_table(saved(fields, header=header), field=field)
    assert_same(table, fields[[column]], names=False)


def test_an_exchanges_bars_without_a_header(saved):
    prices = closes(index=pd.date_range("2023-05-01", periods=300, freq="h"))
    fields, start = bars(prices.KITE), prices.index.as_unit("ms").asi8
    rest = {"end": start + 3_599_999, "turnover": fields.Volume * fields.Close, "unused": 0}
    table = nf.read_table(saved(fields.assign(**rest).set_axis(start), header=False))
    assert_same(table, prices[["KITE"]], names=False)


LAYOUTS = {
    "tickers above": lambda t: t,
    "fields above": lambda t: t.swaplevel(axis=1).sort_index(axis=1),
    "KITE.Close": lambda t: t.set_axis([f"{a}.{b}" for a, b in t.columns], axis=1),
    "Close_KITE": lambda t: t.set_axis([f"{b}_{a}" for a, b in t.columns], axis=1),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("as_file", [True, False])
def test_many_instruments_keep_their_tickers(saved, prices, layout, as_file):
    fields = all_bars(prices, adjusted=True)
    source = saved(layout(fields)) if as_file else layout(fields)
    adjusted = fields.xs("Adj Close", axis=1, level=1)
    assert_same(nf.read_table(source), adjusted)
    assert_same(nf.read_table(source, columns="OAK,KITE"), adjusted[["OAK", "KITE"]])
    assert_same(nf.read_table(source, drop=["NUT"], field="close"), prices.drop(columns="NUT"))


def test_tickers_that_are_also_fields_stay_series(saved):
    prices = closes(names=["LOW", "OPEN", "HD", "T", "DAY", "ID", "TIME"])
    table = nf.read_table(saved(prices))
    assert_same(table, prices)
    assert not notes(table)


def test_columns_that_are_asked_for_are_taken(saved, prices):
    fields = bars(prices.OAK).assign(RECORD=np.arange(300))
    asked = ["High", "RECORD", "Volume", "Close"]
    assert_same(nf.read_table(saved(fields), columns=asked), fields[asked])


EXTRAS = {
    "RECORD": lambda days: np.arange(len(days)) + 5012,
    "wraps": lambda days: np.arange(len(days)) % 256,
    "seconds": lambda days: (days - days[0]).total_seconds(),
    "stamp": lambda days: days.as_unit("ms").asi8,
    "jour": lambda days: days.strftime("%Y%m%d").astype(int),
    "wd": lambda days: days.day_of_week,
    "label": lambda days: np.random.default_rng(1).integers(0, 2, len(days)),
}


@pytest.mark.parametrize("name", EXTRAS)
@pytest.mark.parametrize("place", [0, 4])
def test_counters_labels_and_second_times_are_no_series(saved, name, place):
    expected = returns()
    table = expected.copy()
    table.insert(place, name, EXTRAS[name](table.index))
    found = nf.read_table(saved(table))
    assert_same(found, expected)
    assert f"Skipped column '{name}'" in notes(found)
    assert nf.read_table(saved(table), clean=False).shape[1] == 5


TIMES = {
    "digits": lambda days: days.strftime("%Y%m%d").astype(int),
    "Unix": lambda days: days.as_unit("s").asi8,
    "nanoseconds": lambda days: days.as_unit("ns").asi8,
    "years": lambda days: 2018 + np.arange(len(days)) / 252,
    "text": lambda days: days.strftime("%Y-%m-%d"),
    "dates": lambda days: days,
}
CONTAINERS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "xarray": lambda frame: frame.to_xarray(),
    "Arrow": pa.Table.from_pandas,
    "Dask": lambda frame: dd.from_pandas(frame, 3),
}


@pytest.mark.parametrize("time", TIMES.values(), ids=TIMES)
@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_a_frames_column_of_times_is_not_analysed(time, container):
    expected = returns(60)
    frame = expected.reset_index(drop=True)
    frame.insert(0, "kausi", time(expected.index))
    analysis = nf.analyze(container(frame))
    assert analysis.series == TICKERS
    assert_same_answer(analysis, expected)


@pytest.mark.parametrize("other", ["Bid", "CUR_MKT_CAP", "PE_RATIO"])
def test_a_field_beside_each_price_is_skipped_if_it_is_what_its_name_says(saved, prices, other):
    each = {name: pd.DataFrame({"PX_LAST": own, other: own / 2}) for name, own in prices.items()}
    table = nf.read_table(path := saved(pd.concat(each, axis=1)))
    assert table.shape[1] == (8 if other == "PE_RATIO" else 4) and other in notes(table)
    assert_same(nf.read_table(path, field="close"), prices)
    assert_same(nf.read_table(path, field=other), prices / 2)


def test_plain_series_beside_bars_stay_and_each_skipped_column_is_named(prices):
    plain = {"RHO_PRICE": prices.MOSS, "VIX": prices.KITE}
    given = bars(prices.OAK).join(bars(prices.NUT).add_prefix("SP_")).assign(Dividends=0, **plain)
    table = nf.read_table(given, prices=True)
    assert_same(table, pd.DataFrame({"Close": prices.OAK, "SP": prices.NUT, **plain}))
    assert all(repr(name) in notes(table) for name in {*given} - {*table, "SP_Close"})


def test_the_columns_that_a_long_table_leaves_out_are_named(prices):
    table = nf.read_table(given := long(prices).assign(Venue="X", Shares=5e6), prices=True)
    assert all(repr(name) in notes(table) for name in given.columns[1:])


def test_one_field_under_each_ticker_can_be_asked_for_as_a_column(saved, prices):
    fields = all_bars(prices)
    assert_same(nf.read_table(saved(fields), columns="Open"), fields.xs("Open", axis=1, level=1))


@pytest.mark.parametrize("level", [0, 99, 2021])
def test_a_constant_is_skipped_unless_it_is_asked_for(saved, level):
    given = returns().assign(dead=level)
    assert_same(table := nf.read_table(path := saved(given)), returns())
    assert "'dead' as constant" in notes(table)
    assert nf.analyze(given.to_numpy()).series == [0, 1, 2, 3]
    assert_same(nf.read_table(path, columns="OAK,dead"), given[["OAK", "dead"]])


@pytest.mark.parametrize("container", [pl.from_pandas, pa.Table.from_pandas])
def test_dates_are_no_numbers_to_the_laws_and_fits(container):
    table, model = container(returns(60).reset_index()), nf.Model(3)
    calls = [model.marginal().logpdf, model.joint(np.eye(5)).logpdf, nf.Summary().update]
    calls += [partial(fit, family="GG") for fit in (nf.fit, nf.fit_joint)]
    for call in *calls, partial(nf.loglik, N=3), partial(nf.logpdf, N=3):
        with pytest.raises(TypeError, match="drop column 'Date'"):
            call(table)
    fits = nf.fit_many(table, "GG")
    assert fits.converged.tolist() == [False, True, True, True, True]
    assert fits["OAK"].scale == pytest.approx(returns(60).OAK.std(), rel=0.05)


@pytest.mark.parametrize("name", ["{field} {ticker}", "{ticker}_{field}"])
def test_a_ticker_that_is_a_field_beside_its_fields(name):
    prices = closes(names=["HD", "LOW", "OPEN"])
    table = all_bars(prices)
    table.columns = [name.format(ticker=ticker, field=field) for ticker, field in table]
    assert_same(nf.read_table(table), prices)


def test_an_index_that_only_rises_is_a_series_and_day_numbers_are_not(prices):
    growth = np.random.default_rng(0).normal(0.002, 0.0006, 300)
    table = prices.reset_index(drop=True)
    table.insert(0, "CPI", (20_000 * np.exp(growth.cumsum())).round())
    assert_same(nf.read_table(table, prices=True), table)
    dated = table.assign(caldt=(prices.index - pd.Timestamp("1899-12-30")).days)
    assert_same(nf.read_table(dated, prices=True), table.set_axis(prices.index))


def test_a_field_that_is_asked_for_leaves_no_stranger_beside_it(saved, prices):
    for name in prices:
        path = saved(bars(prices[name]).assign(RSI=prices.OAK[::-1].to_numpy()), f"all/{name}.csv")
    assert (table := nf.read_table(path.parent)).shape[1] == 8
    assert "Kept column 'RSI'" in notes(table) and "pass field='close'" in notes(table)
    assert_same(nf.read_table(path.parent, field="close"), prices)


def test_pandas_numbers_above_counts(saved):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(20, (300, 5)))
    assert_same(nf.read_table(saved(counts, index=False)), counts, names=False)
