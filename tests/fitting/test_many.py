import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fitting.samples import draw
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

TABLE = draw((300, 6), 4, 6) * np.arange(1, 7) + np.arange(6)
TABLE[:40, 1] = TABLE[::7, 4] = np.nan
NAMES = ("N", "df_epoch", "df_ensemble", "loc", "scale", "loglik", "converged", "count")


def numbers(fits):
    return np.array([getattr(fits, name) for name in NAMES], float)


@pytest.mark.parametrize("family", ["GG", "GA", "AG", "AA"])
@pytest.mark.parametrize(
    "options", [{}, {"loc": 0.5, "fixed": {"N": 3}}, {"loc": "fit", "block": 20}, {"scale": 4}]
)
def test_each_column_gets_the_fit_of_its_values(family, options):
    fits = nf.fit_many(TABLE, family, **options)
    assert len(fits) == 6 and fits.converged.all() and not fits.errors
    for i, (column, fit) in enumerate(zip(TABLE.T, fits, strict=True)):
        alone = nf.fit(column[~np.isnan(column)], family, **options)
        assert (fit.count, fit.notes, fit.family) == (alone.count, alone.notes, family)
        assert (fits.loc[i], fits.loglik[i]) == pytest.approx((alone.loc, alone.loglik), rel=1e-9)
        assert (fits.N[i], fits.scale[i]) == (fit.model.N, fit.scale)
        assert fit.stderr == pytest.approx(alone.stderr, rel=1e-3)
    assert fits[-1].interval("scale") == pytest.approx(alone.interval("scale"), rel=1e-3)


@pytest.mark.parametrize(
    "table",
    [
        np.asfortranarray(TABLE),
        TABLE.astype(">f8"),
        np.repeat(TABLE, 2, axis=1)[:, ::-1][:, ::-2],
        np.ma.masked_array(np.nan_to_num(TABLE, nan=1e9), np.isnan(TABLE)),
        da.from_array(TABLE, (100, 4)),
        pd.DataFrame(TABLE).astype("Float64"),
        TABLE.tolist(),
    ],
)
def test_the_container_does_not_matter(table):
    fits, expected = nf.fit_many(table, "GG"), nf.fit_many(TABLE, "GG")
    np.testing.assert_array_equal(numbers(fits), numbers(expected))
    assert fits[4].stderr == expected[4].stderr


def test_labels_are_kept_and_matched():
    frame = pd.DataFrame(TABLE, columns=list("abcdef"))
    locs = pd.Series([5, 4, np.nan, 2, 1, 0], list("fedcba"))
    fits = nf.fit_many(frame, "GG", loc=locs)
    assert fits.loc.to_dict() == {**locs, "d": frame["d"].to_numpy().mean()}
    assert fits["c"].scale == fits[2].scale == fits.scale["c"]
    with pytest.raises(KeyError, match="no columns"):
        fits["z"]
    with pytest.raises(ValueError, match="no entry for the column 'a'"):
        nf.fit_many(frame, "GG", loc=locs[:5])
    array = xr.DataArray(TABLE, {"asset": list("abcdef")}, ("time", "asset"))
    assert nf.fit_many(array, "GG", loc=locs).N.sel(asset="c") == fits.N["c"]


def test_a_column_that_fails_is_flagged_and_stops_no_other():
    frame = pd.DataFrame({"good": TABLE[:, 0], "flat": 0.1, "empty": np.nan, "text": "x"})
    frame["infinite"] = np.append(TABLE[1:, 0], np.inf)
    frame["limit"] = 10.0 ** np.linspace(-150, 150, 300) * (-1) ** np.arange(300)
    fits = nf.fit_many(frame, "GG", loc=[0, np.nan, 0, 0, 0, 0])
    causes = {"flat": "no spread", "empty": "at least 2", "text": "text", "infinite": "infinity"}
    assert fits.converged.to_dict() == {name: name == "good" for name in frame}
    assert fits.loglik["good"] == pytest.approx(nf.fit(TABLE[:, 0], "GG", loc=0).loglik)
    assert "limit of the search" in fits.errors["limit"] and not fits["limit"].converged
    for name, words in causes.items():
        assert words in fits.errors[name] and words in repr(fits) and np.isnan(fits.N[name])
        with pytest.raises(ValueError, match=words):
            fits[name]


def test_threads_and_progress_change_no_bit():
    table, results, calls = draw((80, 300), 3), [], []
    for threads in (1, 2, 3):
        with threadpool_limits(threads):
            results.append(numbers(nf.fit_many(table, "GA")))
    results.append(numbers(nf.fit_many(table, "GA", progress=lambda *call: calls.append(call))))
    assert all(np.array_equal(result, results[0]) for result in results)
    assert len(calls) > 1 and calls == sorted(calls) and calls[-1] == (300, 300)


def test_a_changed_table_keeps_its_estimates_and_refuses_their_errors():
    table = TABLE.copy()
    fits = nf.fit_many(table, "GG")
    kept = pickle.loads(pickle.dumps(fits[0]))
    table[5, 0] += 1e-9
    assert fits[0].model == kept.model and kept.stderr["N"] > 0
    with pytest.raises(ValueError, match="table has changed"):
        fits[0].interval("N")


@pytest.mark.parametrize(
    ("table", "options", "error", "words"),
    [
        (TABLE[:, 0], {}, ValueError, "for one series use fit"),
        (TABLE + 0j, {}, TypeError, "complex"),
        (TABLE, {"family": "XX"}, ValueError, "one of GG"),
        (TABLE, {"loc": [0, 1]}, ValueError, "each of the 6 columns"),
        (TABLE, {"scale": [1, 1, 1, 1, 1, 0]}, ValueError, "scale must be positive"),
        (TABLE, {"block": 100}, ValueError, "fewer than 5 blocks"),
        (TABLE, {"progress": True}, TypeError, "function"),
    ],
)
def test_bad_options_are_refused_at_once(table, options, error, words):
    with pytest.raises(error, match=words):
        nf.fit_many(table, **{"family": "GG", **options})


def test_no_columns_give_no_fits():
    assert nf.fit_many(np.empty((10, 0)), "GG").N.shape == (0,)


@pytest.mark.parametrize("options", [{}, {"loc": "fit"}, {"scale": [1.0, np.nan] * 20}])
def test_the_frame_has_each_fits_own_errors(options):
    table = draw((250, 40), 4, 6)
    table[:, 3] = 1
    fits = nf.fit_many(table, "AA", **options)
    errors = fits.to_frame().filter(like="_stderr")
    assert errors.loc[3].isna().all()
    for i in errors.index.drop(3):
        assert errors.loc[i].to_dict() == {f"{n}_stderr": e for n, e in fits[i].stderr.items()}


def test_the_error_of_two_equal_df_reaches_the_farther_end_of_their_interval():
    fits = nf.fit_many(nf.Model(8, 6, 6).marginal().rvs((2000, 20), random_state=0), "AA")
    tied = [fit for fit in fits if fit.model.df_epoch == fit.model.df_ensemble < np.inf]
    assert tied
    for fit in tied:
        for name in ("df_epoch", "df_ensemble"):
            reach = np.abs(np.subtract(fit.interval(name, 0.682689492137), fit.model.df_epoch))
            assert fit.stderr[name] == pytest.approx(reach.max(), rel=1e-6)
