"""Labelled arguments in another order than a labelled C, from each library."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import nonstat_fast as nf

NAMES, ORDER = ["a", "b", "c"], [1, 2, 0]  # not its own inverse
MOVED = [NAMES[k] for k in ORDER]
C = np.array([[1.0, 0.5, 0.2], [0.5, 4.0, -0.6], [0.2, -0.6, 9.0]])
MEAN, WEIGHTS = np.array([0.5, -1.0, 2.0]), np.array([3.0, 1.0, -2.0])
ROWS = np.random.default_rng(0).standard_normal((3, 3))  # square, so that a transpose would pass
GAUSSIAN = nf.Model(math.inf)


def labelled(library, values, names=MOVED):
    """A vector or a table, whose columns have these names."""
    table = np.atleast_2d(values)
    if library == "pandas":
        return pd.Series(values, names) if values.ndim == 1 else pd.DataFrame(values, None, names)
    if library == "polars":
        return pytest.importorskip("polars").DataFrame(table, names, orient="row")
    if library == "arrow":
        return pytest.importorskip("pyarrow").table(list(table.T), names)
    coordinate = "ticker" if library == "xarray, not an index" else "k"
    array = xr.DataArray(values, {coordinate: ("k", names)}, ("t", "k")[-values.ndim :])
    return array.T if library == "xarray, transposed" else array


def moved(library, values):
    return labelled(library, values[..., ORDER])


LIBRARIES = ["pandas", "xarray", "xarray, transposed", "xarray, not an index", "polars", "arrow"]
MATRICES = {
    "pandas": lambda: pd.DataFrame(C, NAMES, NAMES),
    "pandas with moved rows": lambda: pd.DataFrame(C[ORDER], MOVED, NAMES),
    "xarray with moved rows": lambda: xr.DataArray(C[ORDER], {"i": MOVED, "j": NAMES}),
    "polars": lambda: labelled("polars", C, NAMES),
}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("matrix", MATRICES)
def test_every_argument_is_matched(matrix, library):
    law = GAUSSIAN.joint(MATRICES[matrix](), moved(library, MEAN))
    twin = stats.multivariate_normal(MEAN, C)
    assert_allclose(law.logpdf(moved(library, ROWS)), twin.logpdf(ROWS), rtol=1e-12)
    portfolio = law.portfolio(moved(library, WEIGHTS))
    assert_allclose([portfolio.mean(), portfolio.var()], [WEIGHTS @ MEAN, WEIGHTS @ C @ WEIGHTS])
    upper, lower = np.array([np.inf, 1.0, np.inf]), np.array([-np.inf, -1.0, -np.inf])
    box = law.cdf(moved(library, upper), moved(library, lower), random_state=0)
    assert_allclose(box, stats.norm.cdf(1) - 0.5, rtol=1e-3)

    given = law.conditional(labelled(library, ROWS[0, 1:2], ["b"]))
    want = twin.logpdf(ROWS[0]) - stats.norm.logpdf(ROWS[0, 1], -1, 2)
    assert_allclose(given.logpdf(labelled(library, ROWS[0, [2, 0]], ["c", "a"])), want, rtol=1e-11)


@pytest.mark.parametrize("library", ["pandas", "xarray", "polars", "arrow"])
def test_a_gradient_has_labels_or_the_order_of_its_input(library):
    gradient = GAUSSIAN.joint(MATRICES["pandas"]()).grad_logpdf(moved(library, ROWS))
    if library in ("pandas", "xarray"):
        gradient = gradient.loc[:, MOVED]
    assert_allclose(gradient, -np.linalg.solve(C, ROWS.T).T[:, ORDER], rtol=1e-11)


@pytest.mark.parametrize("library", ["xarray", "polars"])
def test_other_labels(library):
    law = GAUSSIAN.joint(MATRICES["pandas"]())
    want = WEIGHTS @ C @ WEIGHTS
    assert_allclose(law.portfolio(labelled(library, WEIGHTS, ["x", "y", "z"])).var(), want)
    with pytest.raises(ValueError, match="labels of weights differ from those of C: A, a"):
        law.portfolio(labelled(library, WEIGHTS, ["b", "c", "A"]))
    with pytest.raises(ValueError, match="labels of weights differ"):
        law.portfolio(labelled(library, WEIGHTS, ["B", "C", "A"]))
    numbered = GAUSSIAN.joint(pd.DataFrame(C, [7, 8, 9], [7, 8, 9]))
    as_text = labelled(library, WEIGHTS[ORDER], ["8", "9", "7"])
    assert_allclose(numbered.portfolio(as_text).var(), want)


def test_other_pandas_labels_are_refused_only_by_a_pandas_matrix():
    other = labelled("pandas", WEIGHTS, ["x", "y", "z"])
    law = pickle.loads(pickle.dumps(GAUSSIAN.joint(MATRICES["xarray with moved rows"]())))
    assert_allclose(law.portfolio(other).var(), WEIGHTS @ C @ WEIGHTS)
    want = stats.multivariate_normal(cov=C[1:, 1:] - np.outer(C[0, 1:], C[0, 1:])).logpdf([1, -2])
    assert_allclose(law.conditional({"a": 0}).logpdf(other[1:]), want)
    with pytest.raises(ValueError, match="differ from those of C"):
        GAUSSIAN.joint(MATRICES["pandas"]()).portfolio(other)


def test_a_dataset_is_a_table_of_its_variables():
    law, table = GAUSSIAN.joint(MATRICES["pandas"]()), moved("pandas", ROWS).to_xarray()
    for given in table, table.chunk(2):
        assert_allclose(law.logpdf(given), stats.multivariate_normal(cov=C).logpdf(ROWS))
    assert_allclose(law.portfolio(table.isel(index=0)).var(), ROWS[0] @ C @ ROWS[0])
    assert_allclose(GAUSSIAN.joint(MATRICES["pandas"](), table.isel(index=0)).mean(), ROWS[0])
    assert_allclose(law.conditional(xr.Dataset({"a": 2.0})).mean(), 2 * C[0, 1:])
    rows = np.random.default_rng(1).multivariate_normal(MEAN, C, 300)
    fit = nf.fit_joint(moved("pandas", rows).to_xarray(), "GG", fixed={"N": math.inf})
    assert_allclose(fit.joint().marginal("a").mean(), rows[:, 0].mean())


def test_limits_pair_up_without_labels_on_c():
    upper = pd.Series([np.inf, 2.0, np.inf], NAMES)
    lower = pd.Series([0.0, -np.inf, -np.inf], MOVED)
    box = GAUSSIAN.joint(C).cdf(upper, lower, random_state=0)
    assert_allclose(box, stats.norm.cdf(1) - 0.5, rtol=1e-3)
    high, low = (xr.DataArray(ROWS, {"t": times}, ("t", "k")) for times in ([0, 1, 2], ORDER))
    with pytest.raises(ValueError, match="different row labels"):
        GAUSSIAN.joint(C).cdf(high + 9, low)


def test_the_rows_of_a_random_matrix():
    law = pickle.loads(pickle.dumps(nf.Model(3).ensemble(MATRICES["pandas with moved rows"]())))
    want = stats.multivariate_normal(cov=C).logpdf(ROWS.T).sum()
    stack = xr.DataArray(ROWS[None, ORDER], {"k": MOVED}, ("draw", "k", "n"))
    for X in pd.DataFrame(ROWS[ORDER], MOVED), stack:
        assert_allclose(law.logpdf(X), want, rtol=1e-12)


@pytest.mark.parametrize("library", ["xarray", "polars"])
def test_a_joint_fit_keeps_the_labels_of_its_table(library, tmp_path):
    table = np.random.default_rng(1).multivariate_normal(MEAN, C, 300)
    fit = nf.fit_joint(labelled(library, table, NAMES), "GG", fixed={"N": math.inf})
    fit.save(tmp_path / "fit.json")
    for own in fit, nf.load(tmp_path / "fit.json"):
        assert type(own.C) is np.ndarray
        assert_allclose(
            own.joint().portfolio(moved(library, WEIGHTS)).var(), (table @ WEIGHTS).var()
        )


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames_that_broadcast_must_agree(library):
    x, scale = labelled(library, ROWS, NAMES), np.exp(ROWS)
    calls = (
        lambda s: GAUSSIAN.marginal(scale=s).logpdf(x),
        lambda s: nf.logpdf(x, math.inf, scale=s),
        lambda s: nf.loglik(x, math.inf, scale=s).value,
    )
    for call in calls:
        total = np.asarray(call(labelled("polars", scale, NAMES))).sum()
        assert_allclose(total, stats.norm.logpdf(ROWS, 0, scale).sum(), rtol=1e-11)
        with pytest.raises(ValueError, match="different labels"):
            call(moved("polars", scale))
