"""Times in the types of polars and Arrow, and SciPy's contract at invalid shapes."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import nonstat_fast as nf

VALUES = np.random.default_rng(0).normal(size=(200, 2))


@pytest.mark.parametrize("name", ["cdf", "logpdf", "isf", "mean", "entropy"])
@pytest.mark.parametrize("shapes", [(1e200, 7), (3, 1e200), (-1, 7)])
def test_an_invalid_shape_gives_nan(name, shapes):
    point = () if name in ("mean", "entropy") else (0.3,)
    assert np.isnan(getattr(nf.stats.ga, name)(*point, *shapes))


def test_times_of_day_are_no_numbers():
    table = pl.DataFrame({"at": [datetime.time(1), datetime.time(2)], "x": [1.0, 2.0]})
    for call in (nf.Model(3).marginal().logpdf, lambda values: nf.fit(values, "GG")):
        with pytest.raises(TypeError, match="drop column 'at'"):
            call(table)


@pytest.mark.parametrize(("step", "zone"), [("1D", None), ("60min", None), ("60min", "UTC")])
def test_times_with_a_zone_or_in_arrows_types(step, zone):
    times = pd.date_range("2020-03-01", periods=200, freq=step, tz=zone, name="time")
    frame = pd.DataFrame(VALUES, times, ["a", "b"])
    text = io.BytesIO(frame.to_csv().encode())
    arrow = pd.read_csv(text, engine="pyarrow", dtype_backend="pyarrow")
    for table in (frame, arrow, arrow.set_index("time"), arrow[::-1].reset_index(drop=True)):
        np.testing.assert_allclose(nf.read_table(table), VALUES, rtol=1e-15)
    with pytest.raises(TypeError, match="real numbers"):
        nf.logpdf(arrow, 3)
