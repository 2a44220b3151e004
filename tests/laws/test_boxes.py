"""The probability of a box."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import boxes
from scipy import integrate, linalg, stats
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

inf = math.inf
SHAPES = {
    "normal": {"N": inf},
    "GG": {"N": 3.5},
    "GA": {"N": 6, "df_ensemble": 4.5},
    "AG": {"N": inf, "df_epoch": 7},
    "AA": {"N": 1.5, "df_epoch": 9, "df_ensemble": 5},
    "GG with D": {"N": 6, "spectrum": [0.4, 1.6]},
    "AA with D": {"N": 5, "df_epoch": 6, "df_ensemble": 8, "spectrum": [0.5, 2.0]},
}
each_shape = pytest.mark.parametrize("shapes", SHAPES.values(), ids=SHAPES)
C = np.array([[1.0, 1.2, -0.1], [1.2, 4.0, 0.4], [-0.1, 0.4, 0.25]])
ORTHANT = 1 / 8 + np.arcsin([0.6, -0.2, 0.4]).sum() / (4 * math.pi)
JOINT = nf.Model(4, 6).joint(C)


def check(law, want, upper, lower=None, rtol=1e-3):
    p, error = law.cdf(upper, lower, rtol, random_state=0, return_error=True)
    assert abs(p - want) <= error <= rtol * p


def in_blocks(shapes, *blocks):
    """The law, the true probability, and the limits, of blocks ``(loadings, lower, upper)``."""
    matrix = linalg.block_diag(*(boxes.one_factor_matrix(f) for f, _, _ in blocks))
    _, lower, upper = np.hstack([np.broadcast_arrays(*block) for block in blocks])
    want = boxes.probability(boxes.variance_weights(**shapes), *blocks)
    return nf.Model(**shapes).joint(matrix), want, upper, lower


@each_shape
@pytest.mark.parametrize(("K", "limit"), [(2, -6), (20, 1), (20, -6), (100, -4)])
def test_equal_correlations(shapes, K, limit):
    check(*in_blocks(shapes, (np.full(K, 0.7), -inf, limit)))


@each_shape
def test_several_factors_and_every_kind_of_limit(shapes):
    first = np.array([0.9, -0.5, 0.7, 0.3]), [-inf, 1, -3, -inf], [-2, inf, -1, inf]
    second = np.array([0.8, 0.85, 0.6]), [2, 1.5, 0.5], [inf, 9, 0.501]
    check(*in_blocks(shapes, first, second))


@pytest.mark.parametrize(("size", "limit"), [(5, -3.5), (25, -1.8)])
def test_joint_tail_of_four_sectors(size, limit):
    law, want, upper, _ = in_blocks(SHAPES["GA"], *[(np.full(size, 0.75), -inf, limit)] * 4)
    assert want < 2e-8
    check(law, want, upper, rtol=1e-2)


@pytest.mark.parametrize("shapes", [SHAPES["normal"], SHAPES["AA"]])
@pytest.mark.parametrize("K", [4, 30, 140])
def test_random_walk_stays_below_its_start(shapes, K):
    # Sparre Andersen's theorem, on a matrix with no factor structure.
    steps = np.arange(1.0, K + 1)
    law = nf.Model(**shapes).joint(np.minimum.outer(steps, steps))
    check(law, math.comb(2 * K, K) / 4**K, 0, rtol=1e-2)


@pytest.mark.parametrize("limit", [-5, 0.5, 4.5])
@pytest.mark.parametrize("name", ["normal", "GA"])
def test_the_estimate_covers_the_error(name, limit):
    blocks = (np.array([0.95, 0.9]), -inf, limit), (np.array([0.5, -0.6, 0.7]), -inf, limit + 1)
    law, want, upper, _ = in_blocks(SHAPES[name], *blocks)
    source = np.random.default_rng(1)
    p, error = np.transpose([law.cdf(upper, None, 1e-2, source, True) for _ in range(100)])
    assert (np.abs(p - want) > error).sum() <= 1
    assert abs(p.mean() - want) < error.mean() / 5  # no bias


@pytest.mark.parametrize(
    "model",
    [
        nf.Model(0.001),
        nf.Model(4, 0.01, m=1),
        nf.Model(1e30),
        nf.Model(1e9, 1e10, 1e13),
        nf.Model(3, 5, 5, m=1e200, M=1e200),
        nf.Model(3, 1e12, spectrum=[0, 1e-9, 2]),
    ],
    ids=repr,
)
def test_extreme_models(model):
    check(model.joint(C), ORTHANT, 0)
    for limit in (-1e250, -30, -1e-100, 2):
        check(model.joint(C), model.marginal(scale=2).cdf(limit), [inf, limit, inf])


@pytest.mark.parametrize("rho", [-1 + 1e-10, -0.5, 1 - 1e-10])
def test_quadrant_at_any_correlation(rho):
    check(nf.Model(3, 5).joint([[1, rho], [rho, 1]]), math.acos(-rho) / (2 * math.pi), 0)


def test_tight_tolerance():
    check(JOINT, ORTHANT, 0, rtol=2e-6)


def test_a_tiny_box_is_its_density_times_its_volume():
    lower = np.array([1.0, -2.0, 0.5])
    upper = lower + 1e-11
    want = stats.multivariate_t(shape=C, df=5).pdf(lower) * np.prod(upper - lower)
    check(nf.Model(inf, 5, m=5).joint(C), want, upper, lower)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(2, 8), st.sampled_from(list(SHAPES)))
def test_the_parts_of_a_box_add_up(seed, K, name):
    source = np.random.default_rng(seed)
    matrix, mean = np.cov(source.standard_normal((K, K + 3))), source.standard_normal(K)
    cdf = partial(nf.Model(**SHAPES[name]).joint(matrix, mean).cdf, rtol=3e-3, return_error=True)
    lower, upper = np.sort(3 * source.standard_normal((2, 1, K)), axis=0).repeat(3, axis=1)
    lower[:, source.random(K) < 0.5] = -inf
    upper[1, 0] = lower[2, 0] = max(upper[0, 0] - 1, (lower[0, 0] + upper[0, 0]) / 2)
    p, error = cdf(upper, lower, random_state=source)
    assert abs(p[0] - p[1] - p[2]) <= error.sum()


def test_general_matrix_against_draws():
    source = np.random.default_rng(2)
    matrix, mean = np.cov(source.standard_normal((6, 9))), source.standard_normal(6)
    normal = source.multivariate_normal(np.zeros(6), matrix, 200_000)
    r = mean + normal * np.sqrt(source.chisquare(3, (len(normal), 1)) / 3)
    lower, upper = mean + np.array([[-1, -inf, 0, -2, -inf, -1], [1, 0.5, inf, 1, 1, 3]])
    share = ((r > lower) & (r < upper)).all(axis=1).mean()
    p = nf.Model(3).joint(matrix, mean).cdf(upper, lower, random_state=0)
    assert abs(p - share) < 4 * math.sqrt(share / len(r))


def test_conditional_of_student():
    # Given one position, it is Student's t with one more df and a wider scale.
    f, value = np.array([0.6, 0.6, 0.6]), -7.0
    matrix = boxes.one_factor_matrix(np.append(f, 0.8))
    law = nf.Model(inf, 5, m=5).joint(matrix).conditional({3: value})
    rest = 1 - (0.6 * 0.8) ** 2
    scale = math.sqrt(rest * (5 + value**2) / (6 - 2))
    block = f * math.sqrt((1 - 0.8**2) / rest), -inf, (-30 - 0.48 * value) / scale
    check(law, boxes.probability(boxes.variance_weights(inf, 6), block), -30)


@each_shape
def test_conditional_is_the_integral_of_its_density(shapes):
    law = nf.Model(**shapes).joint(C, [0.1, 0.2, 0.3]).conditional({0: 2.5, 2: -1.0})
    check(law, integrate.quad(law.pdf, -inf, -5, epsabs=0)[0], -5)


def test_trivial_boxes():
    upper = [[inf, inf, inf], [1, -inf, 1], [1, 1, 0], [1, np.nan, 1], [-1e300, 0, 0]]
    p, error = JOINT.cdf(upper, [[-inf] * 3] * 2 + [[0] * 3] * 2 + [[-inf] * 3], return_error=True)
    assert_array_equal([p, error], [[1, 0, 0, np.nan, 0], [0, 0, 0, np.nan, 0]])


def test_a_box_depends_on_its_seed_alone():
    upper = np.random.default_rng(3).standard_normal((2, 7, 3))
    with threadpool_limits(1, "openmp"):
        want = JOINT.cdf(upper, -4, 1e-4, 5)
    with threadpool_limits(3, "openmp"):
        assert_array_equal(JOINT.cdf(upper, -4, 1e-4, 5), want)
        assert JOINT.cdf(upper[1, 2], -4, 1e-4, 5) == want[1, 2]
    assert want.shape == (2, 7)
    assert JOINT.cdf(upper[1, 2], -4, 1e-4, 6) != want[1, 2]
    assert JOINT.cdf(np.empty((0, 3))).shape == (0,)


def test_labels_masks_and_types():
    names, upper = ["a", "b", "c"], np.array([[0.5, -1.0, 2.0], [1.0, 2.0, 0.0]])
    cdf = partial(JOINT.model.joint(pd.DataFrame(C, names, names)).cdf, random_state=0)
    want, frame = cdf(upper, [-1, -2, -3]), pd.DataFrame(upper, ["x", "y"], names)
    lower = pd.Series({"c": -3, "a": -1, "b": -2})
    pd.testing.assert_series_equal(cdf(frame[names[::-1]], lower), pd.Series(want, frame.index))
    assert_array_equal(cdf(xr.DataArray(frame[names[::-1]]), lower), want)
    assert cdf(np.ma.masked_less(upper, 0), lower).tolist() == [None, want[1]]
    assert cdf(upper.astype("f4")).dtype == np.float32
    with pytest.raises(ValueError, match="labels of lower differ"):
        cdf(upper, lower.rename({"a": "d"}))
    with pytest.raises(ValueError, match="different row labels"):
        cdf(frame, frame[::-1] - 9)
    assert_allclose(JOINT.marginal(0).cdf([-1, 2]), JOINT.model.marginal().cdf([-1, 2]), 1e-3)


def test_a_missed_tolerance_is_reported():
    with pytest.warns(RuntimeWarning, match="did not reach rtol = 1e-12"):
        p, error = nf.Model(inf).joint([[1]]).cdf(-2, None, 1e-12, 0, True)
    assert abs(p - stats.norm.cdf(-2)) <= error < 1e-6 * p


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0, 0, 0], [-1, 1, -1]), "lower = 1 exceeds upper = 0 at position 1"),
        (([0, 0],), "K = 3 entries"),
        ((np.ones((2, 3)), np.zeros((4, 3))), "do not broadcast"),
        ((0, None, 0), "rtol must lie between 0 and 1"),
        ((0, None, np.nan), "rtol must be a number"),
        ((0, None, 1e-3, "seed"), "random_state must be"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        JOINT.cdf(*arguments)


@pytest.mark.parametrize("gap", [1e-8, 1e-10, 1e-13])
@pytest.mark.parametrize("upper", [[-1.4, 1.8, 0.2], [-9, -3, 2]])
def test_series_that_are_all_but_equal(gap, upper):
    found = nf.Model(2).joint(1 - gap + gap * np.eye(3)).cdf(upper, random_state=0)
    assert found == pytest.approx(np.exp(2**0.5 * upper[0]) / 2, rel=1e-3)  # Laplace's law


@pytest.mark.parametrize("digits", [4, 6])
def test_series_beside_their_rounded_mean(digits):
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(4), 0.4 + 0.6 * np.eye(4), 500)
    C = np.cov(np.column_stack([rows, rows.mean(axis=1).round(digits)]).T)
    source, upper = np.random.default_rng(1), [0.5, 1, -0.2, 2, -0.5]
    draws = source.multivariate_normal(np.zeros(5), C, 400_000)
    inside = (draws * np.sqrt(source.chisquare(5, (400_000, 1)) / 5) < upper).all(axis=1)
    assert nf.Model(5).joint(C).cdf(upper, random_state=0) == pytest.approx(
        inside.mean(), abs=0.003
    )
