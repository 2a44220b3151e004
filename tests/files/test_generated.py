"""Seeded round trips and seeded damage."""

import csv
import gzip
import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from markets import xls
from numpy.testing import assert_array_equal
from scipy.io import savemat

SEEDED = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


@settings(SEEDED, max_examples=150)
@given(
    seed=st.integers(0, 2**32),
    shape=st.tuples(st.integers(14, 80), st.integers(2, 6)),
    scale=st.sampled_from([1e-9, 0.01, 50, 1e4, 1e12]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.", ",,"]),
    spelling=st.sampled_from([None, "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y %H:%M", "%Y%m%d"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Prices\n\n", "# saved 2024-01-01\n"]),
    header=st.booleans(),
    backwards=st.booleans(),
)
def test_round_trip(
    read, seed, shape, scale, marks, spelling, quoting, encoding, title, header, backwards
):
    rng = np.random.default_rng(seed)
    values = rng.normal(0, scale, shape)
    values[:, 1:][rng.random(shape)[:, 1:] < 0.1] = np.nan
    days = pd.date_range("1999-12-01", periods=shape[0])
    saved = pd.DataFrame(values, days, [f"Série {i}" for i in range(shape[1])])
    text = (saved[::-1] if backwards and spelling else saved).to_csv(
        sep=marks[0],
        decimal=marks[1],
        na_rep="NA",
        header=header,
        index=spelling is not None,
        index_label="Date",
        date_format=spelling,
        quoting=quoting,
    )
    table, _ = read((title + text).encode(encoding))
    assert_array_equal(table, values)
    assert list(table.index) == list(days if spelling else range(shape[0]))
    assert not header or list(table) == list(saved)


@settings(SEEDED, max_examples=300)
@given(
    st.lists(
        st.sampled_from(
            [
                *'\n\n\n,,;\t "#-.:%',
                *("1", "0", "1.5", "1,234", "1e999", "9" * 25, "A", "NA", "Date", "Year", "Mo"),
                *("2021-01-04", "1/2/03", "20210104", "10:30", "Total", "²", "\u2028"),
            ]
        ),
        max_size=40,
    )
)
def test_any_text_gives_a_table_or_a_message(read, pieces):
    with suppress(ValueError):
        read("".join(pieces))


def saved_as(form, table):
    file = io.BytesIO()
    if form == "xlsx":
        table.to_excel(file, engine="openpyxl")
    elif form == "parquet":
        table.to_parquet(file)
    elif form == "xls":
        return xls(table)
    elif form == "mat":
        savemat(file, {"s": {"P": table.to_numpy(), "names": table.columns.to_numpy(object)}})
    elif form == "npy":
        np.save(file, table.to_numpy())
    elif form == "gzip":
        return gzip.compress(table.to_csv().encode(), mtime=0)
    elif form == "utf-16":
        table.to_csv(file, sep=";", decimal=",", date_format="%d.%m.%y", encoding=form)
    else:
        table.to_csv(file, sep=form, na_rep="NA")
    return file.getvalue()


@pytest.mark.parametrize(
    "form", [",", "\t", " ", "utf-16", "gzip", "xlsx", "xls", "parquet", "npy", "mat"]
)
def test_damage_gives_a_table_or_a_message(read, prices, form):
    """The `read` fixture checks the form of the table and of the message."""
    whole = saved_as(form, prices)
    rng = np.random.default_rng(2)
    for trial in range(60):
        data = bytearray(whole)
        if trial % 3 == 0:
            del data[rng.integers(len(data)) :]
        else:
            for place in rng.integers(len(data), size=trial % 3):
                data[place] ^= 1 << rng.integers(8)
        with suppress(ValueError):
            table, _ = read(bytes(data))
            if form == "gzip" and trial % 3:  # its checksum lets no changed value through
                assert_array_equal(table, prices)
