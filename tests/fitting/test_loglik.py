"""``loglik`` as users call it. tests/accuracy holds its derivatives to arbitrary precision."""

import math

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fitting.samples import INF, draw
from hypothesis import given, settings
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from scipy import special, stats
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

X = 0.3 + draw(200, 4, 6)


def student(x, df, loc, scale, weights):
    """The terms of the value and of the gradient, with m = df - 2."""
    z, m = (x - loc) / scale, df - 2
    pull = (df + 1) * z / (m + z * z)
    in_df = special.digamma((df + 1) / 2) - special.digamma(df / 2) - np.log1p(z * z / m)
    terms = {"df_epoch": (in_df + (pull * z - 1) / m) / 2, "loc": pull / scale}
    terms["scale"] = (pull * z - 1) / scale
    value = weights * stats.t.logpdf(x, df, loc, scale * np.sqrt(m / df))
    return value, {name: np.broadcast_to(weights * t, value.shape) for name, t in terms.items()}


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(mutually_broadcastable_shapes(num_shapes=5, max_dims=3, min_side=0, max_side=9))
def test_every_argument_broadcasts_and_gets_a_gradient_of_its_shape(shapes):
    source = np.random.default_rng(0)
    x, df, loc, scale, weights = (source.normal(size=shape) for shape in shapes.input_shapes)
    named = {"df_epoch": 2 + np.exp(df), "loc": loc, "scale": np.exp(scale)}
    total = nf.loglik(x, INF, **named, weights=weights)
    value, terms = student(x, *named.values(), weights)
    assert total.value == pytest.approx(value.sum(), rel=1e-11, abs=1e-10)
    for name, argument in named.items():
        expected = np.zeros(np.size(argument))
        places = np.arange(expected.size).reshape(np.shape(argument))
        np.add.at(expected, np.broadcast_to(places, value.shape), terms[name])
        assert np.shape(total.grad[name]) == np.shape(argument)
        np.testing.assert_allclose(np.ravel(total.grad[name]), expected, rtol=1e-9, atol=1e-9)
    assert total.grad["N"] == total.grad["df_ensemble"] == 0


@pytest.mark.parametrize("rows", [3, 30, 3000, 70_000])
def test_shapes_for_each_column_on_every_route(rows):
    source, df = np.random.default_rng(0), np.array([2.5, 6, 50])
    x, scale = source.standard_t(df, (rows, 3)), source.uniform(0.5, 2, (rows, 1))
    total = nf.loglik(x, INF, df, loc=0.1, scale=scale)
    value, terms = student(x, df, 0.1, scale, 1)
    assert total.value == pytest.approx(value.sum(), rel=1e-12)
    for name, axis in ("df_epoch", 0), ("scale", 1), ("loc", None):
        found, expected = np.squeeze(total.grad[name]), terms[name].sum(axis)
        assert (np.abs(found - expected) < 1e-10 * (1 + np.abs(terms[name]).sum(axis))).all()


@pytest.mark.parametrize("spectrum", [None, [0, 0.4, 3]])
@pytest.mark.parametrize("shapes", [(0.5,), (4.3, 9.1, 5.7), (INF, 3), (300, INF, 40)])
def test_the_value_is_the_sum_of_the_models_log_density(shapes, spectrum):
    x = np.append(X, [1e-200, 1e30, 5e-324])
    expected = nf.Model(*shapes, spectrum=spectrum).marginal(0, 1.5).logpdf(x)
    for scale in (1.5, np.full(len(x), 1.5)):
        for part in (slice(200), slice(None) if len(shapes) > 1 else slice(201)):
            own = scale if np.ndim(scale) == 0 else scale[part]
            total = nf.loglik(x[part], *shapes, scale=own, spectrum=spectrum)
            assert total.value == pytest.approx(expected[part].sum(), rel=1e-11)


@pytest.mark.parametrize("copies", [1, 30])
def test_where_the_bulk_of_a_spectrum_gives_way_to_its_largest_eigenvalue(copies):
    """The log density turns too sharply there for a polynomial over a whole octave."""
    x, spectrum = np.geomspace(0.1, 30, 80), np.r_[190, np.ones(3000)]
    exact = nf.Model(11, spectrum=spectrum).log_generator(x * x, 1, method="exact")
    for chosen in np.eye(len(x))[3::4]:
        total = nf.loglik(
            np.tile(x, copies), 11, spectrum=spectrum, weights=np.tile(chosen, copies)
        )
        assert total.value / copies == pytest.approx(exact @ chosen, rel=1e-10)


@pytest.mark.parametrize("place", [{"loc": 0.2}, {"dim": 3}])
@pytest.mark.parametrize("scale", [1.7, np.linspace(1, 2, 60)], ids=["one", "each"])
def test_the_gradient_there_is_that_of_the_single_values(place, scale):
    x = np.geomspace(0.3, 30, 60) ** (2 if "dim" in place else 1)
    law = {"N": 11, "df_epoch": 200, "spectrum": np.r_[190, np.ones(3000)], **place}
    total = nf.loglik(x, scale=scale, **law)
    singles = [nf.loglik(v, scale=s, **law) for v, s in np.broadcast(x, scale)]
    assert total.value == pytest.approx(sum(one.value for one in singles), rel=1e-11)
    for name, slope in total.grad.items():
        want = sum(one.grad[name] for one in singles)
        assert np.sum(slope) == pytest.approx(want, rel=1e-8, abs=1e-9)


@pytest.mark.parametrize("others", [0, 200])
def test_a_kink_and_a_pole(others):
    x = np.append(X[:others], 0.25)
    kink = nf.loglik(x, 2, loc=0.25)  # Laplace's law
    assert kink.value == pytest.approx(stats.laplace.logpdf(x, 0.25, math.sqrt(0.5)).sum())
    assert kink.grad["loc"] == pytest.approx(math.sqrt(2) * np.sign(x - 0.25).sum(), abs=1e-9)
    pole = nf.loglik(x, 0.8, loc=0.25)
    assert pole.value == INF and math.isnan(pole.grad["N"]) and math.isnan(pole.grad["scale"])
    assert pole.grad["loc"] == pytest.approx(nf.loglik(x[:-1], 0.8, loc=0.25).grad["loc"])


@pytest.mark.parametrize("size", [3, 200])
@pytest.mark.parametrize("each", [False, True])
def test_gaps_are_nan_unless_masked_or_of_weight_zero(size, each):
    x, scale = np.append(X[:size], math.nan), np.ones(size + 1) if each else 1
    assert math.isnan(nf.loglik(x, 3, 7, scale=scale).value)
    assert nf.loglik(np.append(X[:size], INF), 3, 7, scale=scale).value == -INF
    expected = nf.loglik(X[:size], 3, 7)
    for total in (
        nf.loglik(np.ma.masked_invalid(x), 3, 7, scale=scale),
        nf.loglik(x, 3, 7, scale=scale, weights=~np.isnan(x)),
    ):
        assert total.value == pytest.approx(expected.value)
        assert {k: np.sum(v) for k, v in total.grad.items()} == pytest.approx(expected.grad)


def test_labels_are_kept():
    table, names = X.reshape(50, 4), list("abcd")
    N, scale = np.array([2.0, 3, 4, 5]), np.linspace(1, 2, 50)
    plain = nf.loglik(table, N, scale=scale[:, None])
    frame = nf.loglik(pd.DataFrame(table, columns=names), pd.Series(N, names), scale=scale[:, None])
    pd.testing.assert_series_equal(frame.grad["N"], pd.Series(plain.grad["N"], names))
    x, by_time = xr.DataArray(table, dims=("time", "asset")), xr.DataArray(scale, dims="time")
    named = nf.loglik(x, xr.DataArray(N, dims="asset"), scale=by_time)
    xr.testing.assert_equal(named.grad["scale"], by_time.copy(data=plain.grad["scale"][:, 0]))
    with pytest.raises(ValueError, match="different labels"):
        nf.loglik(pd.DataFrame(table, columns=names), pd.Series(N, names[::-1]))


def test_long_arrays_in_any_container_and_on_any_threads():
    x = draw(150_000, 4, 6).astype(np.float32)
    results = []
    for threads in (1, 3):
        with threadpool_limits(threads):
            results.append(nf.loglik(x.astype(float), 4, 7))
    assert results[0] == results[1] == nf.loglik(x, 4, 7)
    for other in (nf.loglik(da.from_array(x, 40_000), 4, 7), nf.loglik(x, 4, 7, scale=x**0)):
        assert other.value == pytest.approx(results[0].value, rel=1e-13)
        assert other.grad["N"] == pytest.approx(results[0].grad["N"], abs=1e-7)


@pytest.mark.parametrize("x", [X, X.tolist()])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("N", bad) for bad in (0, -1, math.nan)],
        *[("df_epoch", bad) for bad in (2, -3)],
        ("df_ensemble", math.nan),
        *[("scale", bad) for bad in (0, INF)],
        ("loc", INF),
        ("m", -1),
        ("M", 3),
        ("weights", math.nan),
        ("spectrum", [-1, 2]),
    ],
)
def test_a_parameter_outside_its_domain_is_named(x, name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        nf.loglik(x, **{"N": 3, "df_epoch": 5, name: value})


@pytest.mark.parametrize("name", ["N", "df_epoch", "scale"])
def test_an_invalid_entry_gives_nan_there_and_one_warning(name):
    with pytest.warns(RuntimeWarning, match=f"{name} must") as caught:
        total = nf.loglik(X.reshape(50, 4), **{"N": 3, name: np.array([3, -1, 4, 0])})
    assert len(caught) == 1 and math.isnan(total.value)
    assert np.isnan(total.grad[name]).tolist() == [False, True, False, True]


def test_shapes_that_do_not_broadcast_are_named():
    with pytest.raises(ValueError, match=r"\(3,\).*\(200,\)"):
        nf.loglik(X, [1, 2, 3])


@pytest.mark.parametrize(
    ("x", "N", "df"),
    [(1e-280, 1, 5), (1e-300, 1.02, 2.5), (3e12, 4, INF), (1e18, 4, INF), (1e200, 0.5, INF)],
)
def test_a_spectrum_far_from_the_bulk(x, N, df):
    spectrum = [0.3, 0.6, 2.1]
    expected = nf.Model(N, df, spectrum=spectrum).marginal().logpdf(x)
    total = nf.loglik(x, N, df, spectrum=spectrum)
    assert total.value == pytest.approx(expected, rel=1e-9)
    if x > 1:  # the log density goes as -x sqrt(N)
        assert 2 * N * total.grad["N"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("copies", [1, 100])
@pytest.mark.parametrize("x", [1e200, 1e262, 1e304, 1e306])
def test_the_end_of_a_light_tail(x, copies):
    total, rate = nf.loglik([x] * copies, 2), math.sqrt(2)  # Laplace's law
    found = total.value, -total.grad["scale"], -total.grad["loc"] * x, 4 * total.grad["N"]
    assert found == pytest.approx([-copies * rate * x] * 4, rel=1e-11)


@pytest.mark.parametrize("others", [0, 100])
@pytest.mark.parametrize("N", [1 + 1e-13, 1 + 1e-9, 1 + 1e-5, 1.03])
def test_the_centre_just_short_of_a_pole(N, others):
    expected = special.gammaln((N - 1) / 2) - special.gammaln(N / 2) + math.log(N / 4 / math.pi) / 2
    x = np.append(0, X[:others])
    assert nf.loglik(x, N, weights=x == 0).value == pytest.approx(expected, abs=1e-12)
    assert nf.logpdf(x, N)[0] == pytest.approx(expected, abs=1e-12)


def test_masked_dask_values_are_gaps():
    masked = da.ma.masked_greater(da.from_array(X, 70), 1)
    assert nf.loglik(masked, 4).value == pytest.approx(nf.loglik(X[X <= 1], 4).value)
    assert nf.fit(masked, "GG").loglik == pytest.approx(nf.fit(X[X <= 1], "GG").loglik)


@pytest.mark.parametrize("copies", [1, 23, 24, 2048, 40_000])
@pytest.mark.parametrize(("x", "scale"), [(1e200, 1e-150), (-1e20, 1e-300), (1e90, 1.0)])
def test_the_slope_in_loc_where_the_distance_in_scales_overflows(x, scale, copies):
    total = nf.loglik([x] * copies, 4, INF, 5, scale=scale)  # the density goes as scale^5 / x^6
    found = total.grad["loc"] * x, total.grad["scale"] * scale
    assert found == pytest.approx((6 * copies, 5 * copies), rel=1e-10)


@pytest.mark.parametrize("copies", [23, 24])
@pytest.mark.parametrize("df", [1e5, 1e8, 1e12])
def test_narrow_peaks_that_lie_far_apart(df, copies):
    """Far out, each value is Student's times the moment E[Q^(df / 2)]. Each has its own octave."""
    x, k = 1e145 * 4.0 ** np.arange(copies), df / 2
    moment = special.gammaln(2 + k) - k * math.log(2)  # at N = 4
    constant = k * math.log(df - 2) - special.betaln(k, 0.5) + moment
    total = nf.loglik(x, 4, INF, df)
    assert total.value == pytest.approx(np.sum(constant - (df + 1) * np.log(x)), rel=1e-12)
    assert total.grad["scale"] == pytest.approx(copies * df, rel=1e-7)


@pytest.mark.parametrize("copies", [1, 23, 24, 2048])
@pytest.mark.parametrize(("x", "scale"), [(1e-60, 1.0), (-1e-200, 1.0), (3.0, 1e150)])
def test_the_slope_in_loc_very_near_a_kink(x, scale, copies):
    slope = math.copysign(math.sqrt(2), x)  # Laplace's law
    total = nf.loglik([x] * copies, 2, scale=scale)
    assert total.grad["loc"] * scale == pytest.approx(copies * slope, rel=1e-10)
