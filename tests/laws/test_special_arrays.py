"""Containers, ``out=`` and bad input for all of nf.special, and its tables."""

import math
import pickle
from functools import partial

import dask
import dask.array as da
import mpmath as mp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from reference.tables import log_error

from nonstat_fast import special
from nonstat_fast.special import grad_log_kv, log_hyp1f1, log_hyp2f1, log_kv, tabulate


def half_order(x):
    return np.log(np.pi / 2 / x) / 2 - x


X = np.linspace(0.05, 0.9, 12)
FUNCTIONS = {
    "kv": (partial(log_kv, 0.5), half_order),
    "hyperu": (partial(special.log_hyperu, 2, 3), lambda x: -2 * np.log(x)),
    "hyp2f1": (partial(log_hyp2f1, 1, 1, 2), lambda x: np.log(-np.log1p(-x) / x)),
    "hyp1f1": (partial(log_hyp1f1, 1, 2), lambda x: np.log(np.expm1(x) / x)),
    "table": (tabulate("log_kv", 0.5), half_order),
    "table of 2F1": (tabulate("log_hyp2f1", 1, 1, 2), lambda x: np.log(-np.log1p(-x) / x)),
    "gradient": (lambda x: grad_log_kv(0.5, x)[1], lambda x: -1 - 0.5 / x),
}
each_function = pytest.mark.parametrize(("function", "formula"), FUNCTIONS.values(), ids=FUNCTIONS)


def never(*arguments, **options):
    raise AssertionError("computed at once")


@each_function
def test_containers(function, formula):
    series = pd.Series(X, index=list("abcdefghijkl"), name="r")
    pd.testing.assert_series_equal(function(series), formula(series), rtol=1e-12)
    array = xr.DataArray(X.reshape(6, 2), dims=("t", "k"), coords={"k": ["a", "b"]})
    xr.testing.assert_allclose(function(array), formula(array), rtol=1e-12)
    masked = function(np.ma.masked_array([0.25, -np.inf], [False, True]))
    assert masked.tolist() == [pytest.approx(formula(0.25), rel=1e-12), None]
    for x in (0.25, X[::-2], X.reshape(3, 4).T, X.astype(">f8"), np.empty((0, 2))):
        got, want = function(x), formula(np.array(x, float))
        assert (type(got), got.shape) == (type(want), want.shape)
        assert_allclose(got, want, rtol=1e-12)


@each_function
def test_dask_stays_lazy_and_float32(function, formula):
    x = da.from_array(X.astype("f4"), chunks=5)
    with dask.config.set(scheduler=never):
        lazy = [function(x[x > 0.2]), function(xr.DataArray(x[3:])).data]
    for result in lazy:
        got = result.compute()
        assert result.dtype == got.dtype == np.float32
        assert_allclose(got, formula(X[-len(got) :]), rtol=1e-5)


def test_several_dask_arguments():
    x = da.from_array(X, chunks=5)
    kept = x[x > 0.2]
    assert_allclose(log_kv(0 * kept + 0.5, kept).compute(), half_order(X[X > 0.2]), rtol=1e-13)
    got = log_kv([[0.5], [-0.5]], x).compute()
    assert_allclose(got, [half_order(X)] * 2, rtol=1e-13)


def test_a_masked_parameter_gives_no_warning():
    c = np.ma.masked_array([2, 9], [False, True])
    assert log_hyp2f1(1, 1, c, -1).tolist() == [pytest.approx(math.log(math.log(2))), None]


@pytest.mark.parametrize("name", list(FUNCTIONS)[:-1])
@pytest.mark.parametrize("shift", [0, 1, 700])
def test_out_may_overlap_the_input(name, shift):
    function, formula = FUNCTIONS[name]
    memory = np.linspace(1e-3, 1 - 1e-9, 2000 + shift)
    x, out = memory[:2000], memory[shift:]
    want = formula(x)
    assert function(x, out=out) is out
    assert_allclose(out, want, rtol=1e-12, atol=1e-13)
    with pytest.raises(ValueError, match="shape"):
        function(X, out=out)


def test_out_for_two_results():
    out = np.empty(12), np.empty(24)[::2]
    assert log_hyp1f1(-1, 0.5, X, return_sign=True, out=out) is out
    assert_allclose(out[1] * np.exp(out[0]), 1 - 2 * X, rtol=1e-13)
    with pytest.raises(TypeError, match="tuple of two"):
        grad_log_kv(1, X, out=out[0])
    with pytest.raises(TypeError, match="not NoneType"):
        grad_log_kv(1, X, out=(out[0], None))


@pytest.mark.parametrize("wrap", [np.array, pd.Series, xr.DataArray, da.from_array])
def test_shapes_that_do_not_broadcast(wrap):
    with pytest.raises(ValueError, match=r"v has the shape \(3,\) and x the shape \(12,\)"):
        log_kv(np.ones(3), wrap(X))


@pytest.mark.parametrize("wrap", [np.array, pd.Series, np.ma.masked_array])
@pytest.mark.parametrize("function", [partial(grad_log_kv, 1), tabulate("log_hyperu", 2, 1)])
def test_one_warning_for_invalid_entries(function, wrap):
    with pytest.warns(RuntimeWarning, match="2 point.* outside") as caught:
        got = function(wrap([1.0, -1, np.nan, -2]))
    assert len(caught) == 1
    assert (np.isnan(got) == [False, True, True, True]).all()


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("log_kv", (0,)),
        ("log_kv", (7.3,)),
        ("log_kv", (20_000,)),
        ("log_hyperu", (3.5, -0.5)),
        ("log_hyperu", (0.3, 150)),
        ("log_hyp2f1", (5.5, 3.5, 11)),
        ("log_hyp2f1", (80, -20.5, 81)),
    ],
)
def test_a_table_agrees_with_its_function(name, parameters):
    z = np.concatenate([np.geomspace(1e-12, 1e7, 1500), np.linspace(13_200, 13_300, 50)])
    z = np.append(z, [1e-15, 1, 1e308, math.inf])
    x = 1 - z if name == "log_hyp2f1" else np.append(z, [0, 5e-324])
    got, want = tabulate(name, *parameters)(x), getattr(special, name)(*parameters, x)
    assert_allclose(got, want, rtol=5e-13, atol=5e-13)


def test_a_table_survives_a_pickle():
    table = tabulate("log_hyperu", 3.5, -0.5)
    assert log_error(table(2.0), mp.log(mp.hyperu(3.5, -0.5, 2))) <= 1e-13
    copy = pickle.loads(pickle.dumps(table))
    assert (copy, repr(copy)) == (table, "tabulate('log_hyperu', 3.5, -0.5)")
    assert_array_equal(copy(X), table(X))
    graph = pickle.loads(pickle.dumps(table(da.from_array(X, chunks=5))))
    assert_array_equal(graph.compute(), table(X))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("log_hyp1f1", 1, 2), ValueError, "log_kv or log_hyperu"),
        (("log_hyperu", 1), TypeError, "a, b, but"),
        (("log_hyperu", -1e7, 2), ValueError, "<= 1e6"),
        (("log_hyp2f1", 1, 1, -2e6), ValueError, "<= 1e6"),
        (("log_kv", [1, 2]), TypeError, "v must be one real number"),
        (("log_kv", math.nan), ValueError, "NaN"),
    ],
)
def test_tabulate_refuses(arguments, error, words):
    with pytest.raises(error, match=words):
        tabulate(*arguments)
