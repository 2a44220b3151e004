"""Gaussian markets from NumPy alone. Any heavy tail found in them is an artefact."""

import io

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import nonstat_fast as nf

TICKERS = ["KITE", "MOSS", "NUT", "OAK"]


def closes(rows=300, names=TICKERS, seed=0, index=None, rho=0.3):
    index = pd.bdate_range("2018-01-01", periods=rows) if index is None else index
    source = np.random.default_rng(seed)
    noise = source.standard_normal((len(index), len(names) + 1))
    steps = 0.015 * (np.sqrt(1 - rho) * noise[:, 1:] + np.sqrt(rho) * noise[:, :1])
    levels = source.uniform(20, 300, len(names)) * np.exp(steps.cumsum(axis=0))
    return pd.DataFrame(levels.round(4), index.rename("Date"), list(names))


def returns(rows=300, **options):
    return np.log(closes(rows + 1, **options)).diff().iloc[1:]


def bars(close, seed=0, adjusted=False):
    """The fields of one instrument."""
    source = np.random.default_rng(seed)
    night, up, down = source.normal(0, 0.004, (3, len(close)))
    opening = close.shift(fill_value=close.iloc[0]) * np.exp(night)
    fields = {
        "Open": opening,
        "High": np.maximum(opening, close) * np.exp(np.abs(up)),
        "Low": np.minimum(opening, close) * np.exp(-np.abs(down)),
        "Close": close,
    }
    if adjusted:  # a dividend of 1% each quarter
        fields["Adj Close"] = close * 0.99 ** (np.arange(len(close))[::-1] // 63)
    volume = source.lognormal(13, 0.5, len(close)).astype(int)
    return pd.DataFrame(fields).round(4).assign(Volume=volume)


def all_bars(prices, **options):
    """Under a header of two rows: the tickers, then the fields."""
    each = {name: bars(prices[name], seed, **options) for seed, name in enumerate(prices)}
    return pd.concat(each, axis=1, names=["Ticker", "Price"])


def long(prices):
    """A row for each day of each ticker."""
    each = [
        bars(prices[name].dropna(), seed).assign(Name=name).reset_index()
        for seed, name in enumerate(prices)
    ]
    return pd.concat(each, ignore_index=True)


def sessions(days=40, minutes=30, lunch=False):
    """The times of intraday bars."""
    clock = pd.timedelta_range("9:30:00", "16:00:00", freq=f"{minutes}min")
    if lunch:
        clock = clock[(clock <= "11:30:00") | (clock >= "13:00:00")]
    dates = pd.bdate_range("2022-02-07", periods=days)
    return pd.DatetimeIndex([day + time for day in dates for time in clock])


def xls(table):
    """A dated table in Excel's former format."""
    import xlwt

    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("Prices")
    for row, day in enumerate(table.index, 1):
        sheet.write(row, 0, day.to_pydatetime(), dated)
    for column, (name, values) in enumerate(table.items(), 1):
        for row, value in enumerate([name, *values]):
            sheet.write(row, column, value if value == value else None)
    book.save(file := io.BytesIO())
    return file.getvalue()


def notes(table):
    return " ".join(table.attrs["notes"])


def assert_same(table, expected, names=True, dates=True):
    assert_allclose(table.to_numpy(), expected.to_numpy(), rtol=1e-12)
    if names:
        assert list(table.columns) == list(expected.columns)
    if dates:
        assert list(table.index) == list(expected.index)


def assert_same_answer(analysis, expected):
    """That of a plain array of returns, which nothing was guessed about."""
    truth = nf.analyze(np.asarray(expected), clean=False)
    assert np.shape(expected) == (analysis.T, analysis.K)
    assert_allclose(analysis.amplitudes, truth.amplitudes, atol=1e-8)
