"""A loc and a scale for each row or column, in tables of any shape, order and type."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

STUDENT = nf.Model(math.inf, 9, m=9)
SHAPES = [(3001, 2), (700, 13), (41, 300), (19, 1025), (2, 3001), (90, 3, 5), (3, 70, 20)]
LAYOUTS = {
    "by rows": np.ascontiguousarray,
    "by columns": np.asfortranarray,
    "sliced": lambda x: np.concatenate([x, x], axis=-1)[..., : x.shape[-1]],
    "reversed": lambda x: np.flip(np.flip(x).copy()),
    "integers": lambda x: np.concatenate([x, x], axis=-1).astype(np.int32)[..., : x.shape[-1]],
}


def along(axis, shape, values):
    return values(shape[axis]).reshape([n if a == axis else 1 for a, n in enumerate(shape)])


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_value_is_the_same_in_any_table(shape, layout):
    source = np.random.default_rng(0)
    x = layout(source.integers(-9, 9, shape).astype(float))
    for loc_axis, scale_axis in np.ndindex(len(shape), len(shape)):
        loc = along(loc_axis, shape, lambda n: source.integers(-2, 2, n))
        scale = along(scale_axis, shape, lambda n: source.uniform(0.5, 3, n))
        flat = [np.broadcast_to(a, shape).astype(float).ravel() for a in (x, loc, scale)]
        for method in ("logpdf", "cdf"):
            function = getattr(STUDENT.marginal(loc, scale), method)
            found, out = function(x), np.empty((*shape[:-1], shape[-1] + 1))[..., 1:]
            assert_allclose(found, getattr(stats.t, method)(x, 9, loc, scale), rtol=1e-11)
            with threadpool_limits(1):
                assert_array_equal(function(x, out=out), found)
            in_line = getattr(STUDENT.marginal(*flat[1:]), method)(flat[0])
            assert_array_equal(found.ravel(), in_line)


@pytest.mark.parametrize("method", ["logpdf", "pdf", "logsf"])
@pytest.mark.parametrize("scale", [2.0, np.linspace(1, 2, 7)], ids=["one", "each"])
def test_centres_gaps_and_extremes_leave_their_neighbours_alone(method, scale):
    function = getattr(nf.Model(math.inf, 9, m=9).marginal(0, scale), method)
    plain = np.random.default_rng(0).standard_normal((300, 7))
    x = plain.copy()
    x[::3, 1], x[::5, 2], x[200, 3], x[100, 4] = 0, np.nan, np.inf, 5e-324
    first = function(x)
    assert_allclose(first, getattr(stats.t(9, 0, scale), method)(x), rtol=1e-11)
    assert_array_equal(first[x == plain], function(plain)[x == plain])
    assert_array_equal(function(x, out=x), first)


@pytest.mark.parametrize("method", ["logpdf", "cdf"])
@pytest.mark.parametrize("x", [0.0, np.nan, np.inf])
@pytest.mark.parametrize(("loc", "scale"), [(0, -1), (0, 0), (0, np.inf), (np.inf, 1)])
def test_an_invalid_place_is_reported_at_the_centre_and_in_a_gap(method, x, loc, scale):
    STUDENT.marginal().logpdf([0.0, 1.0])
    with pytest.warns(RuntimeWarning):
        found = getattr(STUDENT.marginal([0, loc], [1, scale]), method)([[1, x]] * 50)
    assert_array_equal(np.isnan(found), [[False, True]] * 50)


def test_every_half_precision_number_is_read_exactly():
    x = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    law = STUDENT.marginal(0, np.full(len(x), 1e-6))
    assert_array_equal(law.logcdf(x), law.logcdf(x.astype(float)))
