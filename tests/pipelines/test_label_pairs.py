"""Permuting an argument together with its labels leaves the result the same, or is refused.

Every entry point is tried with every pair of containers. The expected value is that of plain arrays
in the right order.
"""

import itertools
import math

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import nonstat_fast as nf

T, K = 48, 3
RANDOM = np.random.default_rng(5)
VALUES = RANDOM.standard_t(4, (T, K)) * [1, 3, 9]
POSITIVE = RANDOM.uniform(1, 9, (T, K))
C = np.array([[1.0, 0.5, 0.2], [0.5, 4.0, -0.6], [0.2, -0.6, 9.0]])
MODEL, LAPLACE = nf.Model(4), {"N": 2}
LABELS = {
    "text": (pd.date_range("2020", periods=T), ["a", "b", "c"]),
    "default": (range(T), range(K)),
    "dates": (np.arange(T) / 4, pd.date_range("2021", periods=K)),
}
HAVE_ROW_LABELS = ["pandas", "xarray", "coordinate", "dask"]
CONTAINERS = [*HAVE_ROW_LABELS, "polars", "arrow"]


def held(container, values, rows, columns):
    """A table, or a vector along the one axis whose labels are not None."""
    if container in ("xarray", "coordinate"):
        axes = {dim: own for dim, own in (("t", rows), ("k", columns)) if own is not None}
        prefix = "" if container == "xarray" else "name_of_"
        return xr.DataArray(values, {prefix + d: (d, own) for d, own in axes.items()}, list(axes))
    if container in ("polars", "arrow"):
        table = dict(zip(map(str, columns), np.atleast_2d(values).T, strict=True))
        return pl.DataFrame(table) if container == "polars" else pa.table(table)
    if values.ndim == 2:
        own = pd.DataFrame(values, rows, columns)
    else:
        own = pd.Series(values, columns if rows is None else rows)
    return own if container == "pandas" else dd.from_pandas(own, 2, sort=False)


def batch(x):
    return nf.fit_many(x, "GG", fixed=LAPLACE)


def joint(x):
    return nf.fit_joint(x, "GG", fixed={"N": math.inf})


def reloaded(result):
    result.save("result.json")
    return nf.load("result.json")


# Each takes a table of VALUES, and a second argument of this shape and along these labelled axes.
TABLE, COLUMNS, ROWS = "table", "columns", "rows"
BOTH_AXES = {
    "logpdf": lambda x, y: nf.logpdf(x, 3.0, scale=y),
    "cdf": lambda x, y: nf.marginal(y).cdf(x),
    "placed": lambda x, y: MODEL.marginal(scale=y).logsf(x),
    "loglik": lambda x, y: nf.loglik(x, 3.0, weights=y).value,
    "special": lambda x, y: nf.special.log_kv(x, y),
    "generator": lambda x, y: MODEL.log_generator(y, x),
    "box": lambda x, y: nf.Model(math.inf).joint(np.eye(K)).cdf(y, x, 0.01, 0),
    "fit": lambda x, y: nf.fit(x, "GG", fixed=LAPLACE, weights=y).scale,
    "fit_many": lambda x, y: nf.fit_many(x, "GG", fixed=LAPLACE, weights=y).scale,
    "summary": lambda x, y: nf.fit(nf.Summary().update(x, y), "GG", fixed=LAPLACE).scale,
}
CASES = {
    **{(name, TABLE, axis): call for name, call in BOTH_AXES.items() for axis in (0, 1)},
    **{(name, ROWS, 0): BOTH_AXES[name] for name in ("fit", "fit_many", "summary")},
    ("fit_joint", ROWS, 0): lambda x, y: nf.fit_joint(x, "GG", fixed=LAPLACE, weights=y).loglik,
    ("logpdf", COLUMNS, 1): BOTH_AXES["logpdf"],
    ("loc", COLUMNS, 1): lambda x, y: nf.fit_many(x, "GG", fixed=LAPLACE, loc=y).scale,
    ("scale", COLUMNS, 1): lambda x, y: nf.fit_many(x, "GG", fixed=LAPLACE, scale=y).loglik,
    ("batch", TABLE, 1): lambda x, y: batch(x).marginal().cdf(y),
    ("batch", COLUMNS, 1): lambda x, y: batch(x).marginal().cdf(y),
    ("batch score", TABLE, 1): lambda x, y: batch(x).score(y),
    ("stored batch", TABLE, 1): lambda x, y: reloaded(batch(x)).marginal().cdf(y),
    ("stored batch score", TABLE, 1): lambda x, y: reloaded(batch(x)).score(y),
    ("joint", TABLE, 1): lambda x, y: joint(x).joint().logpdf(y),
    ("joint score", TABLE, 1): lambda x, y: joint(x).score(y),
    ("portfolio", COLUMNS, 1): lambda x, y: joint(x).joint().portfolio(y).std(),
    ("stored joint", TABLE, 1): lambda x, y: reloaded(joint(x)).joint().logpdf(y),
}
FIRST = {"generator": np.ceil(POSITIVE[::-1]), "box": -POSITIVE[::-1] / 9}


@pytest.mark.parametrize(("name", "shape", "axis"), CASES)
def test_a_permuted_argument_is_matched_or_refused(name, shape, axis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call, first = CASES[name, shape, axis], FIRST.get(name, VALUES)
    second = {TABLE: POSITIVE, ROWS: POSITIVE[:, 0], COLUMNS: POSITIVE[0]}[shape]
    expected = np.sort(call(first, second), axis=None)
    containers = CONTAINERS if axis else HAVE_ROW_LABELS
    pairs = itertools.product(containers, containers)
    # Each kind of label meets each container on either side, since 5 is coprime to their number.
    for (one, other), kind in zip(pairs, itertools.cycle([*LABELS, "text", "default"])):
        rows, columns = map(pd.Index, LABELS[kind])
        x = held(one, first, rows, columns)
        for order in np.arange(first.shape[axis]), np.roll(np.arange(first.shape[axis]), 1):
            own = [rows if shape != COLUMNS else None, columns if shape != ROWS else None]
            own[axis] = own[axis][order]
            y = held(other, second.take(order, axis if shape == TABLE else 0), *own)
            try:
                result = np.sort(np.asarray(call(x, y), float), axis=None)
            except ValueError as error:
                assert order[0] != 0 and "labels" in str(error), (one, other, kind, error)
            except TypeError as error:
                assert "cannot be mixed" in str(error) and name in BOTH_AXES, (one, other, kind)
            else:
                assert_allclose(result, expected, 1e-7, err_msg=f"{one}, {other}, {kind}, {order}")


def test_xarray_weights_go_by_the_names_of_their_dimensions():
    square = xr.DataArray(VALUES[:12].repeat(4, 1) * np.arange(1, 13), dims=("t", "k"))
    each = xr.DataArray(RANDOM.uniform(size=(12, 12)), dims=("t", "k"))
    for weights, plain in (each.T, each.data), (each[0], np.tile(each[0], (12, 1))):
        scale = nf.fit(square, "GG", loc=0, fixed={"N": math.inf}, weights=weights).scale
        assert_allclose(scale**2, np.average(square**2, weights=plain), 1e-7)


def test_weights_may_have_names_of_their_own():
    table, weights = pl.DataFrame(VALUES, list("abc")), pl.DataFrame(POSITIVE, list("uvw"))
    fits = nf.fit_many(table, "GG", loc=0, fixed={"N": math.inf}, weights=weights)
    assert_allclose(fits.scale**2, np.average(VALUES**2, 0, POSITIVE), 1e-7)


def test_the_default_names_of_polars_are_labels_too():
    table = pl.DataFrame(VALUES)
    moved = table.select(table.columns[::-1])
    assert_allclose(joint(table).joint().logpdf(moved), joint(VALUES).joint().logpdf(VALUES))
    with pytest.raises(ValueError, match="labels"):
        batch(table).marginal().cdf(moved)


def test_a_batch_from_xarray_takes_a_plain_or_a_transposed_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, expected = held("xarray", VALUES, *LABELS["text"]), batch(VALUES).marginal().cdf(VALUES)
    for fits in batch(table), reloaded(batch(table)):
        assert_allclose(fits.marginal().cdf(VALUES), expected)
        assert_allclose(fits.marginal().cdf(table.T).transpose("t", "k"), expected)
        assert_allclose(fits.score(table.T), batch(VALUES).score(VALUES))


def test_counts_out_of_the_order_of_their_bins_are_refused():
    edges = np.linspace(-9, 9, 10)
    counts = pd.cut(pd.Series(VALUES.ravel()), edges).value_counts()
    with pytest.raises(ValueError, match="do not ascend; sort"):
        nf.fit_histogram(counts, edges, "GG")
    plain = nf.fit_histogram(np.histogram(VALUES, edges)[0], edges, "GG")
    assert nf.fit_histogram(counts.sort_index(), edges, "GG").loglik == plain.loglik


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2020-03-01", periods=K, freq="20D", tz="Europe/Berlin"),
        pd.Index(pd.date_range("1999", periods=K).date),
        pd.period_range("2020-01", periods=K, freq="M"),
        pd.to_timedelta([1, 2, 10**15]),
        pd.Index([0.1, 1 / 3, 1e-300]),
        pd.Index([0.1, 0.2, 0.3], "float32"),
        pd.MultiIndex.from_arrays([list("aab"), [1, 2, 1], pd.date_range("2020", periods=K)]),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_stored_labels_keep_their_type(labels, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(VALUES, columns=labels)
    fits = reloaded(batch(table))
    assert fits.N.index.equals(labels) and fits[labels[1]].scale == batch(VALUES).scale[1]
    assert reloaded(joint(table)).C.columns.equals(labels)
    copula = nf.fit_copula(table.rank() / (T + 1), "GG", fixed={"N": math.inf})
    assert reloaded(copula).labels == tuple(labels)


def test_labels_that_cannot_be_stored_are_refused_with_a_remedy(tmp_path):
    with pytest.raises(ValueError, match=r"rename\(columns=str\)"):
        batch(pd.DataFrame(VALUES, columns=["a", 1.5, None])).save(tmp_path / "fits.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("coords", [{}, {"k": list("abc")}])
def test_a_stored_batch_keeps_the_name_of_its_dimension(coords, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, plain = xr.DataArray(VALUES, coords, ("t", "k")), batch(VALUES)
    levels = xr.DataArray([0.01, 0.05, 0.1], dims="level")
    for fits in batch(table), reloaded(batch(table)):
        assert_allclose(fits.score(table[:K].T), plain.score(VALUES[:K]))
        assert_allclose(fits.marginal().cdf(table.T).T, plain.marginal().cdf(VALUES))
        assert_allclose(fits.marginal().ppf(levels), plain.marginal().ppf(levels.data[:, None]))


@pytest.mark.parametrize("kind", ["zone", "period", "date", "text"])
def test_times_of_another_type_must_run_in_the_same_order(kind):
    days = pd.date_range("2020", periods=T)
    index = {
        "zone": days.tz_localize("Asia/Tokyo"),
        "period": days.to_period(),
        "date": days.date,
        "text": days.strftime("%Y-%m-%d"),
    }[kind]
    values, weights = xr.DataArray(VALUES[:, 0], {"t": days}), pd.Series(POSITIVE[:, 0], index)
    assert_allclose(BOTH_AXES["fit"](values, weights), BOTH_AXES["fit"](values.data, weights))
    with pytest.raises(ValueError, match="labels"):
        nf.fit(values, "GG", weights=weights[::-1])


def test_a_dataset_is_a_table_everywhere():
    x, y = (held("pandas", own, *LABELS["text"]).to_xarray() for own in (VALUES, POSITIVE))
    for name in "fit", "fit_many", "summary", "loglik":
        assert_allclose(BOTH_AXES[name](x, y), BOTH_AXES[name](VALUES, POSITIVE))
    assert_allclose(batch(x).marginal().cdf(x), batch(VALUES).marginal().cdf(VALUES))
    assert_allclose(nf.fit(x, "GG").score(y), nf.fit(VALUES, "GG").score(POSITIVE))
    assert_allclose(nf.logpdf(x, 3.0, scale=y)["b"], nf.logpdf(VALUES, 3.0, scale=POSITIVE)[:, 1])
    assert_allclose(MODEL.marginal().cdf(x)["c"], MODEL.marginal().cdf(VALUES[:, 2]))


def test_lazy_frames_are_computed_or_refused_with_the_remedy():
    u = pd.DataFrame(VALUES).rank() / (T + 1)
    lazy, plain = (nf.fit_copula(t, "GG", fixed=LAPLACE) for t in (dd.from_pandas(u, 2), u))
    assert lazy.loglik == plain.loglik
    given = MODEL.joint(C).conditional({0: 1.0})
    weights = held("dask", POSITIVE[0], None, range(K))
    assert given.portfolio(weights).mean() == given.portfolio(POSITIVE[0]).mean()
    with pytest.raises(TypeError, match="collect"):
        batch(pl.DataFrame(VALUES).lazy())
