"""Each step of the paper's technique, against NumPy and pandas."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import nonstat_fast as nf
from nonstat_fast._arrays import streaming


@pytest.fixture(autouse=True, params=[1 << 21, 700], ids=["whole", "in pieces"])
def piece_size(request, monkeypatch):
    monkeypatch.setattr(streaming, "_PIECE", request.param)


def rotated(returns):
    values, vectors = np.linalg.eigh(np.corrcoef(returns.T))
    return (stats.zscore(np.asarray(returns)) @ vectors / np.sqrt(values))[:, ::-1]


def assert_amplitudes(analysis, returns):
    assert analysis.amplitudes.index.equals(returns.index)
    np.testing.assert_allclose(np.abs(analysis.amplitudes), np.abs(rotated(returns)), atol=1e-9)


def test_prices_to_amplitudes(price_table):
    price_table.iloc[[100, 101, 500], 2] = np.nan
    returns = np.log(price_table).diff().dropna()
    analysis = nf.analyze(price_table, prices=True, rotation="paper")
    assert (analysis.T, analysis.K, analysis.series) == (994, 6, list("ABCDEF"))
    assert analysis.notes == ("Dropped 5 incomplete rows of 999.",)
    assert_amplitudes(analysis, returns)
    pd.testing.assert_frame_equal(analysis.correlation, returns.corr(), atol=1e-13)
    pd.testing.assert_frame_equal(analysis.covariance, returns.cov(ddof=0), atol=1e-16)
    V = analysis.eigenvectors.to_numpy()
    np.testing.assert_allclose(V * analysis.eigenvalues @ V.T, returns.corr(), atol=1e-13)


@pytest.mark.parametrize("prices", [True, False])
def test_a_horizon_takes_returns_without_overlap(price_table, prices):
    table = price_table if prices else np.log(price_table).diff().dropna()
    returns = np.log(price_table).iloc[::7].diff().dropna()
    assert_amplitudes(nf.analyze(table, prices=prices, horizon=7, rotation="paper"), returns)


def test_local_normalisation(price_table):
    returns = np.log(price_table).iloc[::2].diff().dropna()
    window = returns.rolling(13)
    expected = ((returns - window.mean()) / window.std(ddof=0)).dropna()
    analysis = nf.analyze(price_table, prices=True, horizon=2, local=13, rotation="paper")
    assert_amplitudes(analysis, expected)


def test_position_series(draw_panel):
    returns = draw_panel(epochs=12)
    analysis, D = nf.analyze(returns), np.corrcoef(returns)
    np.testing.assert_allclose(analysis.position_correlation(), D, atol=1e-12)
    expected = np.cov(returns[110:130], ddof=0)
    np.testing.assert_allclose(analysis.position_covariance(110, 130), expected, atol=1e-16)
    top = np.linalg.eigvalsh(D)[::-1][:5]
    np.testing.assert_allclose(analysis.spectrum, top / top.mean(), rtol=1e-10)


def test_fits_and_goodness_of_fit_are_those_of_the_amplitudes(draw_panel):
    analysis = nf.analyze(draw_panel(df_epoch=5))
    x = analysis.amplitudes
    for family, fit in analysis.fits.items():
        law, score = fit.marginal(), analysis.scores[family]
        assert fit.loglik == pytest.approx(law.logpdf(x).sum(), rel=1e-12)
        assert score.distance == pytest.approx(stats.kstest(x.ravel(), law.cdf)[0], abs=2e-4)
    assert analysis.observed == {n: np.sum(np.abs(x) > n) for n in (3, 5, 10)}
    assert analysis.baselines["Gaussian"].loglik == pytest.approx(stats.norm.logpdf(x).sum())
    assert analysis.scores["Gaussian"].expected[5] == pytest.approx(2 * x.size * stats.norm.sf(5))


@pytest.mark.parametrize("spectrum", [False, True])
def test_ag_is_what_a_fit_of_its_own_would_give(draw_panel, tmp_path, spectrum):
    analysis = nf.analyze(draw_panel(df_epoch=5, K=3), spectrum=spectrum)
    fit = analysis.fits["AG"]
    alone = nf.fit(analysis.amplitudes, "AG", loc=0, scale=1, spectrum=fit.model.spectrum)
    assert (fit.family, fit.model.family) == ("AG", "AG")
    assert fit.model.df_epoch == pytest.approx(alone.model.df_epoch, rel=1e-5)
    fit.save(tmp_path / "fit.json")
    stored = nf.load(tmp_path / "fit.json")  # which finds its errors and intervals for itself
    assert (fit.stderr, fit.interval("df_epoch")) == (stored.stderr, stored.interval("df_epoch"))


def test_each_eigenvector_and_each_window_alone(draw_panel):
    analysis = nf.analyze(draw_panel(epochs=40), window=400)
    x, rolling = analysis.amplitudes, analysis.rolling
    alone = [nf.fit(column, "GG", loc=0, scale=1).model.N for column in x.T]
    assert [fit.model.N for fit in analysis.fit_eigenvectors()] == pytest.approx(alone, rel=1e-5)
    assert rolling.end[-1] == 999
    windows = [nf.fit(x[end - 399 : end + 1], "GG", loc=0).model.N for end in rolling.end]
    np.testing.assert_allclose(rolling.N, windows, rtol=1e-4)


def held_out(returns):
    z, T = stats.zscore(returns), len(returns)
    tenth = np.searchsorted(np.arange(11) * T // 10, np.arange(T), "right") - 1
    projected = np.empty_like(z)
    for fold in range(5):
        apart = np.abs(tenth - (2 * fold + 0.5))
        others = z[np.minimum(apart, 10 - apart) > 2]
        others -= others.mean(axis=0)
        projected[tenth // 2 == fold] = z[tenth // 2 == fold] @ np.linalg.svd(others, False)[2].T
    variances = optimize.isotonic_regression((projected**2).mean(axis=0), increasing=False).x
    return projected / np.sqrt(variances)


@pytest.mark.recent_scipy
def test_the_held_out_rotation(draw_panel):
    returns = draw_panel(403, 1, K=12, df_ensemble=6)
    analysis = nf.analyze(returns)
    assert (analysis.rotation, analysis.biased) == ("held-out", False)
    np.testing.assert_allclose(np.abs(analysis.amplitudes), np.abs(held_out(returns)), atol=1e-9)
    # The common movement keeps its sign from fold to fold.
    assert np.corrcoef(analysis.amplitudes[:, 0], stats.zscore(returns).mean(axis=1))[0, 1] > 0.99


def test_more_series_than_steps_give_one_answer_however_they_are_rounded(draw_panel):
    returns = draw_panel(60, 1, K=90)
    a, b = nf.analyze(returns), nf.analyze(returns * (1 + 1e-3 * np.arange(90)))
    np.testing.assert_allclose(a.amplitudes, b.amplitudes, atol=1e-7)
    assert np.mean(a.amplitudes**2) == pytest.approx(1)
    assert np.count_nonzero(a.eigenvalues) == 59


def test_the_largest_eigenvector_and_the_swings_of_the_variance(draw_panel):
    analysis = nf.analyze(draw_panel(24, 50, df_epoch=6)[:-7])
    x = analysis.amplitudes
    alone = nf.fit(x[:, 0], "GA", loc=0, scale=1)
    assert analysis.largest_eigenvector["GA"].loglik == pytest.approx(alone.loglik)
    variances = (x[: 47 * 25].reshape(47, 25, -1) ** 2).mean(axis=1)
    logs = np.log(variances + 1e-3) - np.log(variances + 1e-3).mean(axis=0)
    neighbours = (logs[1:] * logs[:-1]).sum(axis=0) / (logs**2).sum(axis=0)
    expected = 25, np.median(stats.variation(variances)), np.sqrt(2 / 25), np.median(neighbours)
    assert analysis.swings == pytest.approx(expected)


@pytest.mark.parametrize("steps", [10, 75])
def test_the_statistic_of_a_pair(steps):
    x = np.random.default_rng(0).standard_t(3, (2, steps, 4)) + 5
    x[1, :, 2] = 0.3  # constant in one epoch
    found = nf._core.mean_log_radii(x, x, 1)
    assert np.isnan(found).tolist() == [[False] * 4, [False, False, True, True]]
    for epoch, k in np.argwhere(np.isfinite(found)):
        pair = x[epoch][:, [k, k - 1]] - x[epoch][:, [k, k - 1]].mean(axis=0)
        radii = np.einsum("si,ij,sj->s", pair, np.linalg.inv(pair.T @ pair / steps), pair)
        assert found[epoch, k] == pytest.approx(np.log1p(radii / 4).mean(), rel=1e-13)
