"""Functions of one variable take arrays as a ufunc does, and keep their labels."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import nonstat_fast as nf

# Laplace's law of variance 1, whose functions are elementary.
MODEL = nf.Model(2)
LAW, RATE = MODEL.marginal(), math.sqrt(2)
FUNCTIONS = {
    "logpdf": (LAW.logpdf, lambda x: math.log(RATE / 2) - RATE * x),
    "sf": (LAW.sf, lambda x: np.exp(-RATE * x) / 2),
    "ppf": (LAW.ppf, lambda p: np.log(2 * p) / RATE),
    "table": (partial(MODEL.log_generator, dim=1), lambda q: math.log(RATE / 2) - np.sqrt(2 * q)),
    "exact": (
        partial(MODEL.log_generator, dim=1, method="exact"),
        lambda q: math.log(RATE / 2) - np.sqrt(2 * q),
    ),
    "cf": (LAW.cf, lambda w: 1 / (1 + w * w / 2)),
    "value_at_risk": (LAW.value_at_risk, lambda p: np.log(2 * p) / RATE),
    "interval": (lambda p: LAW.interval(p)[0], lambda p: np.log1p(-p) / RATE),
    "shortfall": (LAW.expected_shortfall, lambda p: p * (1 - np.log(2 * p)) / RATE / (1 - p)),
    "log_kv": (partial(nf.special.log_kv, 0.5), lambda x: np.log(np.pi / 2 / x) / 2 - x),
}
each_function = pytest.mark.parametrize(("function", "formula"), FUNCTIONS.values(), ids=FUNCTIONS)
with_out = pytest.mark.parametrize("name", ["logpdf", "sf", "ppf", "table", "exact"])

X = np.linspace(0.01, 0.45, 24)
LAYOUTS = {
    "list": X.tolist(),
    "nested list": X.reshape(4, 6).tolist(),
    "float": 0.25,
    "0-d": np.array(0.25),
    "strided": X[::3],
    "reversed": X[::-1],
    "3-d": X.reshape(2, 3, 4),
    "Fortran": np.asfortranarray(X.reshape(4, 6)),
    "permuted": X.reshape(2, 3, 4).transpose(1, 0, 2),
    "read-only broadcast": np.broadcast_to(X, (2, 24)),
    "empty": np.empty((0, 3)),
    "big-endian": X.astype(">f8"),
    "unaligned": np.frombuffer(b"." + X.tobytes(), offset=1),
    "long double": X.astype(np.longdouble),
    "objects": X.astype(object),
}


@each_function
def test_layouts(function, formula):
    for name, x in LAYOUTS.items():
        got, want = function(x), formula(np.array(x, dtype=float))
        assert (type(got), got.shape, got.dtype) == (type(want), want.shape, np.float64), name
        assert_allclose(got, want, rtol=1e-12, err_msg=name)


@each_function
@pytest.mark.parametrize("x", [X.astype("f4"), X.astype("f4")[::2], np.float32(0.25)])
def test_float32_stays_float32(function, formula, x):
    got = function(x)
    assert got.dtype == np.float32
    assert_allclose(got, formula(x.astype(float)), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("x", [3, [1, 2], np.arange(5, dtype=np.uint8), np.array([True, False])])
def test_integers(x):
    assert_allclose(LAW.sf(x), np.exp(-RATE * np.array(x, float)) / 2, rtol=1e-13)


@each_function
def test_nan_gives_nan(function, formula):
    assert_allclose(function([0.25, np.nan]), [formula(0.25), np.nan], rtol=1e-12)


@each_function
def test_masks_are_kept(function, formula):
    got = function(np.ma.masked_array([0.25, -7.0], [False, True]))
    assert got.tolist() == [pytest.approx(formula(0.25), rel=1e-12), None]


@each_function
def test_labels_are_kept(function, formula):
    series = pd.Series(X, index=pd.date_range("2020", periods=24), name="r")
    pd.testing.assert_series_equal(function(series), formula(series), rtol=1e-12)
    frame = pd.DataFrame(X.reshape(12, 2), columns=["a", "b"], index=range(5, 17))
    pd.testing.assert_frame_equal(function(frame), formula(frame), rtol=1e-12)
    array = xr.DataArray(X.reshape(12, 2), dims=("t", "k"), coords={"k": ["a", "b"]})
    xr.testing.assert_allclose(function(array), formula(array), rtol=1e-12)


def test_pandas_gaps_become_nan():
    got = LAW.sf(pd.Series([0, None], dtype="Int64"))
    assert_array_equal(got, [0.5, np.nan])


@each_function
def test_pandas_na_is_a_gap_wherever_it_stands(function, formula):
    assert np.isnan(function(pd.NA))
    for x in ([0.25, pd.NA], np.array([0.25, pd.NA]), pd.array([0.25, None])):
        assert_allclose(function(x), [formula(0.25), np.nan], rtol=1e-12)
    assert np.isnan(MODEL.joint(np.eye(2)).logpdf([0.25, pd.NA]))
    assert np.isnan(nf.logpdf(pd.NA, 4))


@each_function
def test_other_kinds_are_refused(function, formula):
    dates = np.array(["2020"], "datetime64[Y]")
    for x, words in ((1j, "complex"), (["0.5"], "text"), ([None], "objects"), (dates, "dates")):
        with pytest.raises(TypeError, match=words):
            function(x)


@with_out
def test_out(name):
    function, formula = FUNCTIONS[name]
    for out in (np.empty(24), np.empty(48)[::2]):
        assert function(X, out=out) is out
        assert_allclose(out, formula(X), rtol=1e-12)


@with_out
@pytest.mark.parametrize("shift", [0, 1, 700])
def test_out_may_overlap_the_input(name, shift):
    function, formula = FUNCTIONS[name]
    memory = np.linspace(0.01, 0.45, 2000 + shift)
    x = memory[:2000]
    want = formula(x)
    assert_allclose(function(x, out=memory[shift:] if shift else x), want, rtol=1e-12)


@pytest.mark.parametrize(
    ("out", "error", "words"),
    [
        ([0.0] * 24, TypeError, "NumPy array"),
        (np.empty(23), ValueError, "shape"),
        (np.empty(24, int), TypeError, "dtype"),
        (np.empty(24, "f4"), TypeError, "dtype"),
        (np.broadcast_to(0.0, 24), ValueError, "read-only"),
    ],
)
def test_wrong_out(out, error, words):
    with pytest.raises(error, match=words):
        LAW.logpdf(X, out=out)


def test_strided_input_longer_than_the_buffer():
    x = np.linspace(0, 9, 600_000)[::2]
    assert_allclose(LAW.sf(x), np.exp(-RATE * x) / 2, rtol=1e-12)
