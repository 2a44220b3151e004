"""Cutting the data into any chunks leaves a fit the same, and so does saving and loading."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import nonstat_fast as nf

ROWS = 3000
STEPS = np.arange(ROWS)
WEIGHTS = {
    "none": None,
    "fading to subnormal numbers": 0.5 ** (STEPS[::-1] / 2.8),
    "fading": 0.5 ** (STEPS[::-1] / 60),
    "rising": 0.5 ** (STEPS / 60),
    "a window": ((STEPS > 1200) & (STEPS < 2100)).astype(float),
    "huge": np.full(ROWS, 1e149),
    "tiny": np.where(STEPS < 1500, 1e-310, 1e-149),
}
OPTIONS = [{}, {"clipped": (-2, 3)}, {"truncated": (-3, 3)}, {"step": 0.25}, {"dim": 2}]


def numbers(fit):
    return 1 / fit.model.N, fit.scale, fit.count


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    cuts=st.lists(st.integers(1, ROWS - 1), max_size=8, unique=True),
    weights=st.sampled_from(list(WEIGHTS)),
    options=st.sampled_from(OPTIONS),
    columns=st.sampled_from([1, 3]),
    masked=st.booleans(),
)
def test_any_chunks_give_the_fit_of_the_whole(
    tmp_path_factory, cuts, weights, options, columns, masked
):
    random, w = np.random.default_rng(len(cuts)), WEIGHTS[weights]
    x = random.standard_t(5, (ROWS, columns))
    x = x**2 if "dim" in options else np.round(x * 4) / 4 if "step" in options else x
    if masked:
        x = np.ma.masked_array(x, (random.random(x.shape) < 0.1) | (STEPS < 400)[:, None])
    centre = {} if "dim" in options else {"loc": 0}
    whole = nf.fit(x, "GG", weights=w, **centre, **options)

    edges = [0, *sorted(cuts), ROWS]
    lazy = da.from_array(x, (tuple(np.diff(edges)), 2), asarray=False)
    path = tmp_path_factory.mktemp("chunks") / "summary.json"
    running, parts = nf.Summary(**options), []
    for rows in map(slice, edges, edges[1:]):
        own = None if w is None else w[rows]
        running.update(x[rows], own).save(path)
        running = nf.load(path)
        parts.append(pickle.loads(pickle.dumps(nf.Summary(**options).update(x[rows], own))))
    for fit in (
        nf.fit(lazy, "GG", weights=w, **centre, **options),
        nf.fit(running, "GG"),
        nf.fit(sum(parts), "GG"),
    ):
        assert_allclose(numbers(fit), numbers(whole), 1e-5, 1e-6)
        assert_allclose(fit.loglik, whole.loglik, 1e-8)


def test_fading_weights_in_chunks_keep_the_standard_errors():
    x, w = np.random.default_rng(0).standard_normal(20_000), 0.5 ** (np.arange(20_000)[::-1] / 25)
    summary = nf.Summary()
    for rows in np.split(np.arange(20_000), 20):
        summary.update(x[rows], w[rows])
    scale = np.average(x**2, weights=w) ** 0.5
    error = np.linalg.norm(w * (x**2 - scale**2)) / w.sum() / (2 * scale)  # the sandwich
    for values, more in (summary, {}), (da.from_array(x, 1000), {"weights": w, "loc": 0}):
        fit = nf.fit(values, "GG", fixed={"N": np.inf}, **more)
        assert_allclose(fit.scale, scale, 1e-7)
        assert_allclose(fit.stderr["scale"], error, 0.2)


@pytest.mark.parametrize(("weight", "cause"), [(0.0, "all weights are zero"), (1e-200, "unit")])
def test_too_little_weight_is_refused_only_of_the_whole_sample(weight, cause):
    x = np.random.default_rng(0).standard_normal(100)
    summary = nf.Summary().update(x, np.full(100, weight))
    with pytest.raises(ValueError, match=cause):
        nf.fit(summary, "GG")
    assert_allclose(nf.fit(summary.update(x), "GG", fixed={"N": np.inf}).scale ** 2, x @ x / 100)


def test_a_pickled_fit_of_a_batch_holds_its_own_column_alone():
    table = np.random.default_rng(0).standard_t(4, (200, 300))
    fit = nf.fit_many(table, "GG", weights=np.abs(table[::-1]))[7]
    data = pickle.dumps(fit)
    assert len(data) < 4 * table[:, 7].nbytes
    alone = nf.fit(table[:, 7], "GG", weights=np.abs(table[::-1, 7]))
    assert_allclose(pickle.loads(data).interval("N"), alone.interval("N"), 1e-5)
