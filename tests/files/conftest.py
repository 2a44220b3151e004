import itertools

import numpy as np
import pandas as pd
import pytest

from nonstat_fast._analysis.read import spoken
from nonstat_fast._analysis.report.table_notes import table_sentence
from nonstat_fast._analysis.report.voice import COMMAND
from nonstat_fast._analysis.tables.guesses.order import start_reading
from nonstat_fast._analysis.tables.options import ReadOptions
from nonstat_fast._analysis.tables.read import read_files


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as a file. Gives the table, and the notices as one string."""
    folder = tmp_path_factory.mktemp("files")
    numbers = itertools.count()

    def read(content, **options):
        path = folder / str(next(numbers))
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            with spoken(COMMAND):
                table = read_files([path], reading := start_reading(ReadOptions(**options)))
            notices = [table_sentence(finding, COMMAND) for finding in reading.findings]
        except ValueError as error:
            assert type(error) is ValueError
            assert len(str(error).splitlines()) == 1
            raise
        finally:
            path.unlink()
        assert (table.dtypes == np.float64).all()
        assert table.columns.is_unique and all(type(name) is str for name in table.columns)
        assert isinstance(table.index, pd.DatetimeIndex | pd.RangeIndex)
        assert table.index.is_monotonic_increasing and table.index.is_unique
        assert all(len(notice.splitlines()) == 1 and notice.endswith(".") for notice in notices)
        return table, " ".join(notices)

    return read


@pytest.fixture
def prices():
    """Thirty business days of three series, one of which passes 1,000 and one has a gap."""
    steps = np.random.default_rng(0).normal(0, 0.02, (30, 3))
    values = (np.exp(steps.cumsum(axis=0)) * [95, 12, 1010]).round(2)
    values[5, 1] = np.nan
    days = pd.DatetimeIndex(pd.bdate_range("2021-01-04", periods=30).to_numpy("datetime64[us]"))
    return pd.DataFrame(values, index=days, columns=["Nestlé", "B", "C"])
