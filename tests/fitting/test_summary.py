import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import nonstat_fast as nf

sizes = st.floats(1e-5, 1e5) | st.floats(-1e5, -1e-5)  # wider, and the least count as central


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(sizes, min_size=2, max_size=60), st.floats(2.1, 50), st.floats(1e-2, 1e2), st.data()
)
def test_any_split_gives_the_likelihood_of_the_values(values, df, scale, data):
    cut = data.draw(st.integers(0, len(values)))
    summary = nf.Summary().update(values[:cut]) + nf.Summary().update(values[cut:])
    result = nf.fit(summary, "AG", scale=scale, fixed={"N": math.inf, "df_epoch": df})
    expected = stats.t.logpdf(values, df, scale=scale * math.sqrt(1 - 2 / df)).sum()
    assert summary.count == len(values)
    assert result.loglik == pytest.approx(expected, rel=1e-10, abs=1e-9)


def test_chunks_give_the_fit_of_the_whole_in_bounded_space():
    x = 1 + np.random.default_rng(0).standard_t(6, (60_000, 5))
    summary = sum(nf.Summary(loc=1).update(chunk) for chunk in np.array_split(x, 400))
    parts, whole = nf.fit(summary, "GA"), nf.fit(x, "GA", loc=1)
    assert parts.loglik == pytest.approx(whole.loglik, rel=1e-13)
    assert parts.scale == pytest.approx(whole.scale, rel=1e-6)
    assert parts.stderr["scale"] == pytest.approx(whole.stderr["scale"], rel=0.3)
    assert len(pickle.dumps(summary)) < x.nbytes / 4


def test_float32_and_strided_values_count_as_they_are():
    x = np.random.default_rng(0).standard_t(6, 4000).astype(np.float32)[::2]
    assert nf.fit(x, "GG", loc=0).loglik == nf.fit(x.astype(float), "GG", loc=0).loglik


def test_a_refused_chunk_loses_nothing():
    summary = nf.Summary().update([1.0, -2.0])
    with pytest.raises(ValueError, match="NaN"):
        summary.update([3.0, math.nan])
    assert summary.count == 2


def test_the_centre_cannot_change():
    with pytest.raises(ValueError, match="different centres"):
        nf.Summary(0) + nf.Summary(1)
    with pytest.raises(ValueError, match="leave loc out"):
        nf.fit(nf.Summary(0).update([1, 2]), "GG", loc=1)
