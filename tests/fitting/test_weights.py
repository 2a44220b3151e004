"""Weights in every kind of fit."""

import json

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from fitting.samples import INF, draw
from numpy.testing import assert_allclose
from scipy import optimize, stats

import nonstat_fast as nf


def numbers(fit):
    model = fit.model
    return np.hstack([1 / model.N, 1 / model.df_epoch, 1 / model.df_ensemble, fit.loc, fit.scale])


def whole(size, seed=0):
    return np.random.default_rng(seed).integers(0, 4, size)


def fading(size, half_life):
    return 0.5 ** (np.arange(size)[::-1] / half_life)


def summary_fit(x, family, weights=None):
    summary = nf.Summary()
    for part in np.array_split(np.arange(len(x)), 3):
        summary.update(x[part], None if weights is None else weights[part])
    return nf.fit(summary, family)


FITTERS = {
    "fit": lambda x, **more: nf.fit(x, "GA", **more),
    "centre": lambda x, **more: nf.fit(x, "GA", loc="fit", **more),
    "dask": lambda x, **more: nf.fit(da.from_array(x, (700, 2)), "GA", **more),
    "many": lambda x, **more: nf.fit_many(x, "GA", **more)[1],
    "summary": lambda x, **more: summary_fit(x, "GA", **more),
    "joint": lambda x, **more: nf.fit_joint(x, "GA", **more),
}
each_fitter = pytest.mark.parametrize("fitter", FITTERS.values(), ids=FITTERS)


@each_fitter
def test_whole_weights_give_the_fit_of_the_repeated_rows(fitter):
    x, w = draw((2000, 3), 8, 6), whole(2000)
    found, expected = fitter(x, weights=w), fitter(np.repeat(x, w, axis=0))
    tolerance = 2e-3 if found.scale == 1 else 1e-4  # the joint fit censors repeats near its mean
    assert_allclose(numbers(found), numbers(expected), atol=tolerance)
    assert found.loglik == pytest.approx(expected.loglik, abs=100 * tolerance)


@pytest.mark.parametrize("size", [301, 3000, 200_000])
@pytest.mark.parametrize("kind", ["heavy", "tied", "pole"])
def test_the_centre_and_the_censoring_follow_the_weights(kind, size):
    x, w = draw(size, *{"heavy": (INF, 1), "tied": (3, 8), "pole": (1,)}[kind]), whole(size)
    if kind == "tied":
        x = np.where(np.arange(size) % 9, np.round(x + 0.05, 2), 0)
    found, expected = nf.fit(x, "GA", weights=w), nf.fit(np.repeat(x, w), "GA")
    assert found.loc == expected.loc
    assert_allclose(numbers(found), numbers(expected), atol=1e-5)
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-4)


def test_weights_for_each_value_leave_gaps_out():
    x, w = draw((500, 4), 8, 6), whole((500, 4))
    gapped = np.where(w > 0, x, np.nan)
    expected = nf.fit(np.repeat(x.ravel(), w.ravel()), "GA")
    for values in gapped, np.asfortranarray(gapped), da.from_array(gapped, (100, 3)):
        found = nf.fit(values, "GA", weights=w)
        assert_allclose(numbers(found), numbers(expected), atol=1e-5)
        assert found.count == np.count_nonzero(w)
    alone = nf.fit(np.repeat(x[:, 2], w[:, 2]), "GA")
    assert_allclose(numbers(nf.fit_many(gapped, "GA", weights=w)[2]), numbers(alone), atol=1e-5)


@each_fitter
@pytest.mark.parametrize("unit", [1e-90, 3.7, 1e90])
def test_nothing_but_the_loglik_depends_on_the_unit(fitter, unit):
    x, w = draw((1500, 3), 4, 6), fading(1500, 300)
    first, second = fitter(x, weights=w), fitter(x, weights=w * unit)
    assert_allclose(numbers(second), numbers(first), atol=1e-6)
    assert second.stderr == pytest.approx(first.stderr, rel=1e-4)
    assert second.interval("scale") == pytest.approx(first.interval("scale"), rel=1e-4)
    assert second.loglik == pytest.approx(unit * first.loglik) and second.notes == first.notes


@pytest.mark.filterwarnings("ignore:The fit did not converge")
@pytest.mark.parametrize("loc", [None, "fit"])
def test_the_choice_of_the_centre_ignores_the_unit(loc):
    for seed in range(60):
        x, w = draw(250, 0.6, seed=seed), fading(250, 200)
        found = [nf.fit(x, "GA", loc=loc, weights=w * unit).loc for unit in (2.0**-12, 1, 2.0**12)]
        assert found == pytest.approx([found[1]] * 3, rel=1e-6), seed


def test_fading_weights_against_a_direct_search():
    x, w = 2 * np.random.default_rng(0).standard_t(4, 3000), fading(3000, 200)
    search = optimize.minimize(
        lambda p: -w @ stats.t.logpdf(x, p[0], 0, p[1]), [4, 2], method="Nelder-Mead", tol=1e-8
    )
    result = nf.fit(x, "GA", fixed={"N": INF}, loc=0, weights=w)
    assert (result.model.df_ensemble, result.t_scale) == pytest.approx(search.x, rel=1e-5)
    assert result.loglik == pytest.approx(-search.fun)


def test_a_few_heavy_weights_in_a_long_sample_set_the_centre():
    x, w = draw(100_000, INF, 1), fading(100_000, 100)
    x[-3000:] += 50
    assert nf.fit(x, "GA", weights=w).loc == pytest.approx(50, abs=0.4)


def test_intervals_cover_under_fading_weights():
    truth, w = -stats.t.ppf(0.01, 6) * (4 / 6) ** 0.5, fading(2000, 200)
    fits = nf.fit_many(draw((2000, 150), INF, 6), "GA", weights=w)
    low, high = np.transpose([fit.interval("value_at_risk", at=0.99) for fit in fits])
    assert 0.89 < np.mean((low < truth) & (truth < high)) < 0.995


@each_fitter
@pytest.mark.parametrize(
    ("bad", "cause"), [(-1, "negative"), (np.nan, "NaN"), (INF, "largest"), (None, "zero")]
)
def test_bad_weights_are_refused_by_name(fitter, bad, cause):
    w = np.zeros(60) if bad is None else np.append(np.ones(59), bad)
    with pytest.raises(ValueError, match=f"weights.*{cause}|{cause}.*weights"):
        fitter(draw((60, 3), 4), weights=w)


def test_weights_must_suit_the_values():
    x = pd.Series(draw(50, 4))
    with pytest.raises(ValueError, match=r"weights.*\(50,\).*\(49,\)"):
        nf.fit(x, "GG", weights=np.ones(49))
    with pytest.raises(ValueError, match="labels"):
        nf.fit(x, "GG", weights=pd.Series(1.0, x.index[::-1]))


@pytest.mark.parametrize("name", ["fit", "many", "joint"])
def test_a_weighted_fit_is_stored_whole(tmp_path, name):
    x = np.round(draw((400, 3), 4, 6), 1)
    result = FITTERS[name](x, weights=fading(400, 150))
    result.save(path := tmp_path / "fit.json")
    again = nf.load(path)
    assert json.loads(path.read_text())["format"] == 3
    assert (again.count, again.censored, again.notes) == (
        result.count,
        result.censored,
        result.notes,
    )
    assert again.stderr == result.stderr and again.interval("N") == result.interval("N")


def test_a_weighted_summary_is_stored_and_goes_on(tmp_path):
    x, w = draw(900, 4), np.append(whole(600), np.ones(300, int))
    nf.Summary().update(x[:600], w[:600]).save(path := tmp_path / "summary.json")
    summary = nf.load(path).update(x[600:])
    expected = nf.fit(np.repeat(x, w), "GG", loc=0)
    assert summary.count == np.count_nonzero(w)
    assert_allclose(numbers(nf.fit(summary, "GG")), numbers(expected), atol=1e-6)
