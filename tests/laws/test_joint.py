"""The joint law, and the laws derived from it."""

import math
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import nonstat_fast as nf

inf = math.inf
C = np.array([[1.0, 0.6, -0.2], [0.6, 4.0, 0.5], [-0.2, 0.5, 0.5]])
MEAN = np.array([0.5, -1.0, 0.0])
R = np.random.default_rng(0).standard_normal((6, 3)) * 2
MODELS = {
    "GG": nf.Model(2.5),
    "GA": nf.Model(5, df_ensemble=9),
    "AG, free m": nf.Model(5, 12, m=3),
    "AA with D": nf.Model(4, 12, 9, D=[0.2, 0.5, 1, 4]),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
STUDENT = nf.Model(inf, 5, m=5).joint(C, MEAN)


def test_stationary_limits():
    normal, student = stats.multivariate_normal(MEAN, C), stats.multivariate_t(MEAN, C, 5)
    assert_allclose(nf.Model(inf).joint(C, MEAN).logpdf(R), normal.logpdf(R), rtol=1e-12)
    assert_allclose(STUDENT.pdf(R), student.pdf(R), rtol=1e-12)
    assert_allclose(STUDENT.cov(), C * 5 / 3, rtol=1e-14)
    assert_array_equal(STUDENT.mean(), MEAN)


def test_many_rows_and_positions():
    source = np.random.default_rng(1)
    shape, r = np.cov(source.standard_normal((60, 300))), source.standard_normal((2500, 60))
    want = stats.multivariate_t(shape=shape, df=5).logpdf(r)
    assert_allclose(nf.Model(inf, 5, m=5).joint(shape).logpdf(r), want, rtol=1e-12)


def test_shapes_and_types():
    want = stats.multivariate_t(MEAN, C, 5).logpdf(R)
    assert STUDENT.logpdf(R[0].tolist()) == pytest.approx(want[0], rel=1e-12)
    assert_allclose(STUDENT.logpdf(R.reshape(2, 3, 3)), want.reshape(2, 3), rtol=1e-12)
    assert_allclose(STUDENT.logpdf(np.asfortranarray(R)), want, rtol=1e-12)
    assert STUDENT.logpdf(np.empty((0, 3))).shape == (0,)
    assert STUDENT.logpdf(R.astype("f4")).dtype == np.float32
    for out in (np.empty(6), np.empty(12)[::2]):
        assert STUDENT.logpdf(R, out=out) is out
        assert_allclose(out, want, rtol=1e-12)
    with pytest.raises(ValueError, match="rows are observations"):
        STUDENT.logpdf(R.T)


def test_special_rows():
    rows = [[0, 0, 0], [inf, -inf, 0], [np.nan, 0, 0]]
    assert_array_equal(nf.Model(3).joint(C).logpdf(rows), [inf, -inf, np.nan])
    assert_array_equal(nf.Model(3).joint(C).mahalanobis(rows), [0, inf, np.nan])
    assert_array_equal(nf.Model(3).joint(C).cf(rows), [1, 0, np.nan])
    assert_array_equal(nf.Model(3).joint(C).grad_logpdf(rows[0]), [0, 0, 0])


def test_masked_rows_stay_masked():
    rows = np.ma.masked_array(R[:2], [[0, 1, 0], [0, 0, 0]])
    want = stats.multivariate_t(MEAN, C, 5).logpdf(R[1])
    assert STUDENT.logpdf(rows).tolist() == [None, pytest.approx(want, rel=1e-12)]
    assert STUDENT.grad_logpdf(rows).mask.tolist() == [[True] * 3, [False] * 3]


def test_powers_where_q_leaves_the_range_of_doubles():
    tail, pole = nf.Model(4, 5).joint(C), nf.Model(1).joint(C)
    step = 200 * math.log(10)
    assert tail.logpdf(R * 1e300) == pytest.approx(tail.logpdf(R * 1e100) - 8 * step, rel=1e-12)
    assert pole.logpdf(R / 1e300) == pytest.approx(pole.logpdf(R / 1e100) + 2 * step, rel=1e-12)


@pytest.mark.parametrize("small", [1e-10, 1e-300])
def test_badly_scaled_matrix(small):
    joint, root = nf.Model(inf).joint(np.diag([1, small])), math.sqrt(small)
    want = stats.norm.logpdf(1) + stats.norm.logpdf(2 * root, scale=root)
    assert joint.logpdf([1, 2 * root]) == pytest.approx(want, rel=1e-13)


def test_mahalanobis_is_q():
    want = np.einsum("ti,ij,tj->t", R - MEAN, np.linalg.inv(C), R - MEAN)
    assert_allclose(STUDENT.mahalanobis(R), want, rtol=1e-13)


def test_cf():
    wCw = np.einsum("ti,ij,tj->t", R, C, R)
    want = np.exp(1j * R @ MEAN) * (1 + wCw / 3) ** -1.5
    assert_allclose(nf.Model(3).joint(C, MEAN).cf(R), want, rtol=1e-12)


@each_model
def test_gradient_is_the_slope(model):
    joint, step = model.joint(C, MEAN), 1e-4 * np.eye(3)
    want = (joint.logpdf(R[:, None] + step) - joint.logpdf(R[:, None] - step)) / 2e-4
    assert_allclose(joint.grad_logpdf(R), want, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("size", [1e-200, 1, 30, 1e3, 1e5, 1e100])
def test_gradient_at_any_distance(size):
    r = R * size
    pull = -np.linalg.solve(C, r.T).T
    q = -np.sum(r * pull, axis=1, keepdims=True)
    assert_allclose(nf.Model(inf).joint(C).grad_logpdf(r), pull, rtol=1e-8)
    assert_allclose(nf.Model(inf, 5, m=5).joint(C).grad_logpdf(r), pull * 8 / (5 + q), rtol=1e-10)
    # At N = K + 1 the density is exp(-sqrt(N q)).
    root_q = size * np.sqrt(np.sum(R * np.linalg.solve(C, R.T).T, axis=1, keepdims=True))
    assert_allclose(nf.Model(4).joint(C).grad_logpdf(r), 2 * pull / root_q, rtol=1e-8)


@each_model
def test_draws_have_the_derived_laws(model):
    joint, weights = model.joint(C, MEAN), np.array([1, -2, 0.5])
    r = joint.rvs(40_000, random_state=2)
    assert stats.kstest(joint.mahalanobis(r), model.radial(3).cdf).pvalue > 1e-3
    assert stats.kstest(r @ weights, joint.portfolio(weights).cdf).pvalue > 1e-3
    pair = joint.marginal([2, 0]).mahalanobis(r[:, [2, 0]])
    assert stats.kstest(pair, model.radial(2).cdf).pvalue > 1e-3
    assert_allclose(np.cov(r.T), joint.cov(), rtol=0.08, atol=0.03)


def test_one_position():
    want = stats.t(5, -1, 2).logpdf(R[:, 0])
    for law in (STUDENT.marginal(1), STUDENT.marginal([1]), STUDENT.portfolio([0, 1, 0])):
        assert_allclose(law.logpdf(R[:, 0]), want, rtol=1e-12)


def test_conditional_of_student_is_student():
    law, shift = STUDENT.conditional({1: 4.0}), 4.0 - MEAN[1]
    slope = C[[0, 2], 1] / C[1, 1]
    mean = MEAN[[0, 2]] + slope * shift
    shape = (C[::2, ::2] - np.outer(slope, slope) * C[1, 1]) * (5 + shift**2 / C[1, 1]) / 6
    assert law.indices == (0, 2)
    assert_allclose(law.pdf(R[:, :2]), stats.multivariate_t(mean, shape, 6).pdf(R[:, :2]), 1e-12)
    assert_allclose(law.mean(), mean, rtol=1e-13)
    assert_allclose(law.cov(), shape * 6 / 4, rtol=1e-12)


@each_model
def test_conditional_moments_are_integrals(model):
    law, step = model.joint(C, MEAN).conditional({2: -2.0, 0: 1.5}), 0.02
    u = np.arange(-9, 9, step)
    x = np.sinh(u)
    mass = law.pdf(x) * np.cosh(u) * step
    mean = mass @ x
    assert_allclose([1, law.mean()[0], law.cov()[0, 0]], [mass.sum(), mean, mass @ (x - mean) ** 2])


def test_moments_that_do_not_exist():
    joint = nf.Model(5, 1, m=1).joint(C)
    assert np.isinf(joint.mean()).all()
    assert np.isnan(joint.cov()).all()
    assert np.isinf(joint.conditional({0: 1.0}).cov()).all()


def test_labels():
    names = ["a", "b", "c"]
    joint = STUDENT.model.joint(pd.DataFrame(C, names, names), pd.Series(MEAN, names)[::-1])
    frame = pd.DataFrame(R, index=list("uvwxyz"), columns=names)
    want = stats.multivariate_t(MEAN, C, 5).logpdf(R)
    pd.testing.assert_series_equal(joint.logpdf(frame[names[::-1]]), pd.Series(want, frame.index))
    assert joint.grad_logpdf(frame).columns.tolist() == names
    assert joint.conditional({"b": 1.0}) == joint.conditional({1: 1.0})
    assert joint.marginal(["c", "a"]).mean().tolist() == [0, 0.5]
    assert joint.portfolio(pd.Series({"c": 0, "a": 0, "b": 1})).scale == pytest.approx(2)
    array = xr.DataArray(R, dims=("t", "k"), coords={"t": frame.index})
    xr.testing.assert_allclose(joint.logpdf(array), xr.DataArray(want, {"t": frame.index}, "t"))
    with pytest.raises(ValueError, match="labels of the input differ"):
        joint.logpdf(frame.rename(columns={"a": "d"}))


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (np.ones((2, 3)), "square"),
        ([1, 2], "square"),
        ([[1, 0.5], [0.4, 1]], "symmetric"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
        ([[1, 0], [0, 0]], "C[1, 1] = 0"),
        ([[1, 2], [2, 1]], "smallest eigenvalue is -1"),
        (np.cov(R[:3].T), "positive definite"),
    ],
)
def test_bad_matrix(matrix, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        nf.Model(5).joint(matrix)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: STUDENT.marginal([0, 0]), "index 0 is repeated"),
        (lambda: STUDENT.marginal([3]), "index 3 is out of range"),
        (lambda: STUDENT.marginal([-1]), "index -1 is out of range"),
        (lambda: STUDENT.marginal([]), "at least one"),
        (lambda: STUDENT.marginal([True, False, True]), "neither an integer index nor a label"),
        (lambda: STUDENT.conditional({3: 0.0}), "out of range"),
        (lambda: STUDENT.conditional({0: inf}), "must be finite"),
        (lambda: STUDENT.conditional({0: 1, 1: 1, 2: 1}), "leave at least one free"),
        (lambda: nf.Model(1).joint(C).conditional({0: 0.0}), "pole"),
        (lambda: nf.Model(inf).joint(C).conditional({0: 1e9}), "too far in the tail"),
        (lambda: STUDENT.portfolio([1, 2]), "K = 3 entries"),
        (lambda: STUDENT.portfolio([0, 0, 0]), "all weights are zero"),
        (lambda: nf.Model(5).joint(C, mean=[1, 2]), "mean must have K = 3 entries"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("df", [0.7, 5, inf])
def test_a_stressed_portfolio_is_students_with_one_more_df(df):
    labelled = pd.DataFrame(C, list("abc"), list("abc"))
    joint = nf.Model(inf, df, m=df).joint(labelled, MEAN)
    law, w = joint.conditional({"b": -7}), np.array([0.3, -2])
    assert joint.labels == ("a", "b", "c") and law.labels == ("a", "c")
    slope, q = C[[0, 2], 1] / 4, 36 / 4
    spread = w @ (C[::2, ::2] - 4 * np.outer(slope, slope)) @ w
    spread *= (df + q) / (df + 1) if df < inf else 1
    peer = stats.t(df + 1, w @ (MEAN[::2] - 6 * slope), spread**0.5)
    found, x = law.portfolio(w), np.array([-30, -3, 0.5, 4])
    assert_allclose(found.pdf(x), peer.pdf(x), rtol=1e-10)
    assert_allclose(found.cdf(x), peer.cdf(x), rtol=1e-10)
    assert_allclose(found.ppf([0, 1e-9, 0.5, 0.8, 2]), peer.ppf([0, 1e-9, 0.5, 0.8, 2]), rtol=1e-10)
    shortfall = -peer.expect(ub=peer.ppf(0.01)) / 0.01
    assert found.expected_shortfall(0.99) == pytest.approx(shortfall, rel=1e-5)
    whole = law.portfolio(pd.Series({"c": -2, "a": 0.3, "b": 0.5}))
    assert whole.value_at_risk(0.99) == pytest.approx(3.5 - peer.ppf(0.01), rel=1e-10)
