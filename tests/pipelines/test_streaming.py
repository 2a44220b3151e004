"""Dask arrays on a cluster of local processes, and memory maps, against arrays in memory."""

import os
import signal
import tracemalloc

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import nonstat_fast as nf

SOURCE = np.random.default_rng(0)
PANEL = SOURCE.standard_t(6, (12_000, 6)) @ (np.eye(6) + 0.3)
PANEL *= np.repeat(np.sqrt(SOURCE.chisquare(4, (480, 1))), 25, axis=0)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 100}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as local, Client(local):
        yield


def assert_same_fit(a, b):
    assert a.loglik == pytest.approx(b.loglik, rel=1e-12)
    assert (a.model.N, a.scale) == pytest.approx((b.model.N, b.scale), rel=1e-5)
    assert a.stderr == pytest.approx(b.stderr, rel=1e-3)


def test_logpdf_stays_lazy(cluster):
    def explode(chunk):
        raise RuntimeError("computed")

    law = nf.Model(np.inf, df_epoch=4, m=4).marginal()
    lazy = law.logpdf(da.ones(10, dtype=np.float32).map_blocks(explode, meta=np.ones(0, "f4")))
    assert isinstance(lazy, da.Array) and lazy.dtype == np.float32
    values = law.logpdf(da.from_array(PANEL, (5000, 4))).compute()
    np.testing.assert_allclose(values, stats.t.logpdf(PANEL, 4), rtol=1e-12)


@pytest.mark.parametrize("chunks", [(700, 4), ((0, 1, 11_999), 6)])
def test_fit(cluster, chunks):
    assert_same_fit(nf.fit(da.from_array(PANEL, chunks), "GA"), nf.fit(PANEL, "GA"))


def test_fit_with_unknown_chunk_sizes(cluster):
    lazy = da.from_array(PANEL[:, 0], 3000)
    assert_same_fit(nf.fit(lazy[lazy > -4], "GG"), nf.fit(PANEL[PANEL[:, 0] > -4, 0], "GG"))


def test_analyze(cluster, monkeypatch):
    prices = np.exp(PANEL.cumsum(axis=0) / 300)
    prices[[5, 4000], 2] = np.nan
    options = {"prices": True, "epoch": 25, "horizon": 2}
    expected = nf.analyze(prices, **options)
    monkeypatch.setattr("nonstat_fast._arrays.streaming._PIECE", 9000)
    found = nf.analyze(da.from_array(prices, (1100, 4)), **options)
    assert found.notes == expected.notes and isinstance(found.amplitudes, da.Array)
    np.testing.assert_allclose(found.correlation, expected.correlation, atol=1e-13)
    np.testing.assert_allclose(found.amplitudes.compute(), expected.amplitudes, atol=1e-9)
    assert found.epochs.df_epoch == pytest.approx(expected.epochs.df_epoch, rel=1e-9)
    assert_same_fit(found.fits["GA"], expected.fits["GA"])


def test_a_worker_killed_in_mid_run_changes_nothing(cluster, tmp_path):
    mark = tmp_path / "killed"

    def die_once(chunk, block_id=None):
        if block_id[0] == 6 and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return chunk

    lazy = da.from_array(PANEL, (1000, 6)).map_blocks(die_once, meta=np.ones((0, 0)))
    assert_same_fit(nf.fit(lazy, "GA", loc=0), nf.fit(PANEL, "GA", loc=0))
    assert mark.exists()


def test_nan_in_a_chunk_is_refused(cluster):
    with pytest.raises(ValueError, match="NaN"):
        nf.fit(da.from_array(np.append(PANEL, np.nan), 20_000), "GG", loc=0)


def test_a_memory_map_is_streamed(tmp_path, monkeypatch):
    values = np.tile(PANEL.astype(np.float32), (8, 10)) + SOURCE.random((96_000, 60), np.float32)
    np.save(tmp_path / "panel.npy", values)
    mapped = np.load(tmp_path / "panel.npy", mmap_mode="r")
    expected = nf.fit(values, "GG"), nf.analyze(values).fits["GG"]
    monkeypatch.setattr("nonstat_fast._arrays.streaming._PIECE", 1 << 17)
    tracemalloc.start()
    found = nf.fit(mapped, "GG"), nf.analyze(mapped).fits["GG"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes  # a float64 copy would be twice that
    for pair in zip(found, expected, strict=True):
        assert_same_fit(*pair)
