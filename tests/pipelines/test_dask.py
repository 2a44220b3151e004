"""Dask's arrays and frames at each entry: lazy, of the input's precision, and with their masks."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nonstat_fast as nf
from nonstat_fast import special

MODEL = nf.Model(4, df_ensemble=6)
LAW = MODEL.marginal(0.5, 2)
JOINT = MODEL.joint(np.eye(3) + 0.2, mean=[0.1, 0.2, 0.3])
SINGLE = MODEL.joint([[2.0]], mean=[0.3])
TABLE = np.random.default_rng(0).uniform(0.1, 0.9, (12, 3)).astype(np.float32)

OF_ENTRIES = {
    "logpdf": LAW.logpdf,
    "ppf": LAW.ppf,
    "cf": LAW.cf,
    "interval": lambda x: LAW.interval(x)[0],
    "value_at_risk": LAW.value_at_risk,
    "expected_shortfall": LAW.expected_shortfall,
    "radial": MODEL.radial(3).sf,
    "log_generator": lambda x: MODEL.log_generator(x, 2),
    "stateless": lambda x: nf.logpdf(x, 4, 7, scale=x),
    "scales": lambda x: MODEL.marginal(0.25, x).cdf(x),
    "scales_cf": lambda x: MODEL.marginal(x, x).cf(x),
    "log_kv": lambda x: special.log_kv(x, x),
    "grad_log_kv": lambda x: special.grad_log_kv(1.5, x)[1],
    "log_hyperu": lambda x: special.log_hyperu(1.5, 2, x),
    "log_hyp2f1": lambda x: special.log_hyp2f1(1, 2, 3.5, x),
    "log_hyp1f1": lambda x: special.log_hyp1f1(1, 2, x, return_sign=True)[0],
    "tabulate": special.tabulate("log_kv", 2.5),
}
OF_ROWS = ["logpdf", "pdf", "grad_logpdf", "cf"]


def unknown_sizes(values):
    lazy = da.from_array(values, 5)
    return lazy[(lazy if lazy.ndim == 1 else lazy[:, 0]) > 0]


def frame(values):
    return dd.from_pandas((pd.DataFrame if values.ndim == 2 else pd.Series)(values), npartitions=3)


CONTAINERS = {
    "array": lambda values: da.from_array(values, 2),
    "unknown sizes": unknown_sizes,
    "xarray": lambda values: xr.DataArray(da.from_array(values, 2)),
    "frame": frame,
}


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def assert_lazy_and_equal(function, wrap, values):
    def refuse(*_, **__):
        raise AssertionError("it was computed at once")

    given, want = wrap(values), function(values)
    with dask.config.set(scheduler=refuse):
        lazy = function(given)
    got = np.asarray(lazy.compute())
    assert want.dtype in (np.float32, np.complex64)
    assert got.dtype == want.dtype == (lazy.dtype if hasattr(lazy, "dtype") else lazy.dtypes[0])
    np.testing.assert_allclose(got, want, rtol=1e-6)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("name", OF_ENTRIES)
def test_functions_of_entries_stay_lazy(container, name):
    for values in (TABLE, TABLE[:, 0]):
        assert_lazy_and_equal(OF_ENTRIES[name], CONTAINERS[container], values)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("method", OF_ROWS)
def test_functions_of_rows_stay_lazy(container, method):
    for law, values in ((JOINT, TABLE), (SINGLE, TABLE[:, :1]), (SINGLE, TABLE[:, 0])):
        assert_lazy_and_equal(getattr(law, method), CONTAINERS[container], values)


def test_a_frame_keeps_its_labels_and_meets_other_arguments():
    table = pd.DataFrame(TABLE.astype(float), np.arange(12) * 10, list("abc"))
    lazy = dd.from_pandas(table, npartitions=3)
    for scale in (2.0, [1.0, 2.0, 3.0], table.iloc[0], 1 + table.to_numpy(), 1 + table):
        got = dask.compute(nf.logpdf(lazy, 4, scale=scale))[0]
        pd.testing.assert_frame_equal(got, nf.logpdf(table, 4, scale=scale))


def with_gaps(values):
    """As NumPy and as Dask hold them, with a wild number under each mask."""
    gaps = np.zeros(values.shape, bool)
    gaps.flat[4::29] = True
    wild = np.where(gaps, values.dtype.type(-1e6), values)
    chunks = (len(values) // 3, 2)[: values.ndim]
    return np.ma.masked_array(wild, gaps), da.ma.masked_array(da.from_array(wild, chunks), gaps)


@pytest.mark.parametrize("name", [*OF_ENTRIES, *(f"joint.{m}" for m in [*OF_ROWS, "cdf"])])
def test_masks_pass_through(name):
    function = OF_ENTRIES.get(name) or getattr(JOINT, name.removeprefix("joint."))
    eager, lazy = with_gaps(TABLE)
    got, want = dask.compute(function(lazy))[0], function(eager)
    assert want.mask.any() and (got.mask == want.mask).all()
    np.testing.assert_allclose(got.compressed(), want.compressed(), rtol=1e-2)


def outcome(function, values):
    try:
        return np.asarray(function(values)).tolist()
    except ValueError as error:
        return str(error)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: nf.fit(x, "GG").loglik,
        lambda x: nf.fit(x, "GG", loc=0).loglik,
        lambda x: nf.Summary().update(x).count,
        lambda x: nf.fit_many(x, "GG", loc=0).loglik,
        lambda x: nf.fit_joint(x, "GG").loglik,
        lambda x: nf.analyze(x, max_missing=0.1).fits["GG"].loglik,
        lambda x: nf.stats.gg.fit(x, floc=0),
        lambda x: nf.loglik(x, 4, 7).value,
        lambda x: nf.loglik(x, 4, 7, scale=[1.0, 2.0, 3.0]).value,
        lambda x: nf.loglik(np.ones(x.shape), 4, weights=x).value,
    ],
)
def test_masked_values_are_never_fitted(function):
    eager, lazy = with_gaps(np.random.default_rng(1).laplace(size=(300, 3)))
    # The last is masked only once it is computed: Dask takes its chunks for plain arrays.
    hidden = lazy.map_blocks(lambda chunk: chunk, meta=np.empty((0, 0)))
    want = outcome(function, eager)
    assert want != outcome(function, eager.data)
    for values in (lazy, hidden):
        assert outcome(function, values) == (want if isinstance(want, str) else pytest.approx(want))
