"""Tables with more series than rows, against NumPy on the whole K x K matrix."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import nonstat_fast as nf
from nonstat_fast._analysis.statistics import pool
from nonstat_fast._arrays import streaming
from nonstat_fast._cli.main import main


@pytest.mark.parametrize(("T", "K"), [(20, 201), (43, 320), (210, 211)])
def test_the_matrices_are_those_of_numpy(draw_panel, T, K):
    returns = draw_panel(T, 1, K, seed=T)
    analysis, C = nf.analyze(returns), np.corrcoef(returns.T)
    assert_allclose(analysis.correlation, C, atol=1e-12)
    assert_allclose(analysis.covariance, np.cov(returns.T, ddof=0), atol=1e-15)
    assert_allclose(analysis.eigenvalues, np.linalg.eigvalsh(C)[::-1], atol=1e-10)
    assert np.count_nonzero(analysis.eigenvalues) == T - 1
    V = analysis.eigenvectors
    assert_allclose(V.T @ V, np.eye(K), atol=1e-12)
    assert_allclose(V * analysis.eigenvalues @ V.T, C, atol=1e-11)
    of_rows = np.linalg.eigvalsh(np.corrcoef(returns))[::-1]
    assert_allclose(analysis.spectrum, of_rows / of_rows.mean(), rtol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_rotation_is_that_by_whole_matrices(draw_panel, monkeypatch, seed):
    """Only the random basis differs, of the directions that the other rows never moved in."""
    source = np.random.default_rng(seed)
    T, K = 10 * source.integers(3, 8), source.integers(250, 400)
    returns = draw_panel(T, 1, K, df_ensemble=8, seed=seed)
    quick = nf.analyze(returns)
    monkeypatch.setattr(pool, "is_wide", lambda T, K: False)
    whole = nf.analyze(returns)
    a, b = quick.amplitudes, whole.amplitudes
    assert np.mean(a**2) == pytest.approx(1)
    assert_allclose(a[:, 0], b[:, 0], rtol=1e-8)
    # The ranks that the other rows moved in differ by the variance that they share with the rest.
    ratios = (a / b)[:, : 6 * T // 10 - 1]
    assert_allclose(ratios, np.broadcast_to(ratios[0], ratios.shape), rtol=1e-6)
    assert_allclose(np.mean(a**2, axis=1), np.mean(b**2, axis=1), rtol=0.05)
    assert stats.ks_2samp(a.ravel(), b.ravel()).pvalue > 0.01
    assert pytest.approx(whole.fits["GG"].model.N, rel=0.2) == quick.fits["GG"].model.N


def test_the_answer_depends_on_neither_the_pieces_nor_the_units(draw_panel, monkeypatch):
    returns = draw_panel(60, 1, 300)
    expected = nf.analyze(returns)
    monkeypatch.setattr(streaming, "_PIECE", 2000)
    found = nf.analyze(5 + returns * np.linspace(1, 900, 300))
    assert_allclose(found.amplitudes, expected.amplitudes, atol=1e-7)
    assert found.fits["GG"].loglik == pytest.approx(expected.fits["GG"].loglik)


def test_a_dask_array_gives_the_same(draw_panel):
    lazy = pytest.importorskip("dask.array")
    returns = draw_panel(60, 1, 300)
    found = nf.analyze(lazy.from_array(returns, (7, 300))).amplitudes.compute()
    assert_allclose(found, nf.analyze(returns).amplitudes, atol=1e-9)


def test_all_duplicates_are_named_at_once(draw_panel):
    table = pd.DataFrame(draw_panel(30, 1, 400)).add_prefix("S")
    table = table.assign(S17=-2 * table.S3, S250=1 + table.S3, S399=table.S80)
    with pytest.raises(ValueError, match=r"S3, S17, S80, S250, S399 are dupl.*S17,S250,S399"):
        nf.analyze(table)


def test_series_that_a_few_factors_explain_in_full_are_refused(draw_panel):
    loadings = np.random.default_rng(0).normal(size=(4, 300))
    with pytest.raises(ValueError, match=r"linear combinations.*296"):
        nf.analyze(draw_panel(40, 1, 4) @ loadings)


def test_a_constant_series_is_refused(draw_panel):
    returns = draw_panel(30, 1, 300)
    returns[:, 7] = 0.1
    with pytest.raises(ValueError, match="7 is constant"):
        nf.analyze(returns, clean=False)


def test_no_square_matrix_of_the_series_is_made(draw_panel):
    returns = draw_panel(30, 1, 4000)
    tracemalloc.start()
    try:
        nf.analyze(returns, spectrum=True).to_dict()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 4000**2 / 4


def test_the_command_takes_more_series_than_a_matrix_could_hold(draw_panel, tmp_path, capsys):
    np.save(tmp_path / "a.npy", draw_panel(20, 1, 7000).astype(np.float32))
    assert main(["analyze", str(tmp_path / "a.npy"), "--json"]) == 0
    assert '"K": 7000' in capsys.readouterr().out
