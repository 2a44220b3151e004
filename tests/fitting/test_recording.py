"""Fits to clipped, truncated, rounded and binned values, and to intensities of unknown dim."""

import pickle

import dask.array as da
import numpy as np
import pytest
from fitting.samples import draw
from fitting.written_out import INF, gain_near, law_of, log_between, of_histogram, of_values
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import nonstat_fast as nf

SIGNED = 0.5 + draw(2000, 5, 7)
POWER = draw(2000, 5, 7) ** 2 + draw(2000, 5, 7, seed=1) ** 2 + 0.05
RECORDINGS = [
    {"clipped": (0.25, 2.5)},
    {"truncated": (0.25, INF)},
    {"truncated": (-INF, 2.0)},
    {"step": 0.25},
    {"step": 2.0**-12},
    {"clipped": (-INF, 2.5), "truncated": (0.25, 4.0)},
    {"clipped": (-INF, 2.5), "truncated": (0.25, INF), "step": 0.25},
]


def recorded(x, step=None, **_):
    return np.round(x / step) * step if step else x


@pytest.mark.parametrize("recording", RECORDINGS, ids=str)
@pytest.mark.parametrize(("values", "dim"), [(SIGNED, None), (POWER, 3)], ids=["signed", "power"])
def test_the_fit_is_the_maximum_of_the_likelihood_written_out(values, dim, recording):
    x = recorded(values, **recording)
    fit = nf.fit(x, "GA", dim=dim, **recording)

    def likelihood(law):
        return of_values(law, x, **recording)

    assert fit.converged and fit.loglik == pytest.approx(likelihood(law_of(fit)), abs=1e-6)
    assert fit.score(x) == pytest.approx(fit.loglik, abs=1e-6)
    assert (
        gain_near(fit, likelihood, ["N", "df_ensemble", "scale", "loc"][: 3 if dim else 4]) < 0.01
    )


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(RECORDINGS),
    st.sampled_from(["GG", "GA", "AA"]),
    st.sampled_from([None, 0.4, 2, 30]),
    st.sampled_from([None, [0.2, 1, 3]]),
    st.booleans(),
    st.sampled_from([2.0**-40, 1, 2.0**30]),
)
def test_all_options_together(recording, family, dim, spectrum, weighted, unit):
    recording = {name: np.multiply(value, unit) for name, value in recording.items()}
    x = recorded((POWER if dim else SIGNED)[:600] * unit, **recording)
    weights = np.linspace(0, 2, x.size) if weighted else None
    options = {"spectrum": spectrum, "fixed": {"N": 6}}
    centre = {"dim": dim} if dim else {"loc": 0.5 * unit}
    fit = nf.fit(x, family, weights=weights, **centre, **options, **recording)
    written = of_values(law_of(fit), x, **recording, weights=1.0 if weights is None else weights)
    assert fit.loglik == pytest.approx(written, abs=1e-5)

    summary = nf.Summary(**centre, **recording)
    for part in (slice(0, 7), slice(7, 333), slice(333, None)):
        summary.update(x[part], None if weights is None else weights[part])
    many = nf.fit_many(x[:, None], family, weights=weights, **centre, **options, **recording)
    for other in (nf.fit(pickle.loads(pickle.dumps(summary)), family, **options), many[0]):
        assert other.count == fit.count and other.loglik == pytest.approx(fit.loglik, abs=1e-5)


@pytest.mark.parametrize("recording", [RECORDINGS[0], RECORDINGS[-1]], ids=str)
def test_dask_and_a_batch_give_the_same_centre_and_errors(recording):
    x = recorded(SIGNED, **recording)
    fit = nf.fit(x, "GG", **recording)
    batch = nf.fit_many(np.column_stack([x, -x]), "GG", **recording)
    for other in (nf.fit(da.from_array(x, 700), "GG", **recording), batch[0]):
        assert (other.loc, other.model.N) == pytest.approx((fit.loc, fit.model.N), rel=1e-4)
        assert other.stderr == pytest.approx(fit.stderr, rel=1e-3)
    assert batch.to_frame().loc[0, "loc_stderr"] == pytest.approx(fit.stderr["loc"], rel=1e-3)


def test_a_clipped_gaussian_is_tobits_model():
    x = np.maximum(np.random.default_rng(0).normal(-0.3, 2, 40_000), 0)
    fit = nf.fit(x, "GG", fixed={"N": INF}, clipped=(0, None), loc="fit", block=20)

    def loss(point):
        law = stats.norm(*point)
        return -law.logpdf(x[x > 0]).sum() - (x == 0).sum() * law.logcdf(0)

    best = optimize.minimize(loss, [0, 1], method="Nelder-Mead", options={"xatol": 1e-6}).x
    assert (fit.loc, fit.scale) == pytest.approx(best, abs=1e-4)
    gradient = lambda point: optimize.approx_fprime(point, loss, 1e-4)  # noqa: E731
    covariance = np.linalg.inv(optimize.approx_fprime(best, gradient, 1e-4))
    errors = fit.stderr["loc"], fit.stderr["scale"]
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.06)
    slope = np.array([-1, special.ndtri(0.99)])
    width = np.diff(fit.interval("value_at_risk", at=0.99))[0]
    assert width == pytest.approx(2 * 1.96 * np.sqrt(slope @ covariance @ slope), rel=0.08)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_centre_is_found_where_a_limit_hides_it(unit):
    x = unit * np.random.default_rng(0).standard_t(2, 20_000)
    fit = nf.fit(x, "GA", clipped=(0.25 * unit, None))
    assert abs(fit.loc) < 3 * fit.stderr["loc"] < 0.1 * unit


def test_floats_meet_a_limit_that_they_cannot_hold():
    x = np.clip(SIGNED, -0.7, 1.9)
    fit = nf.fit(x, "GG", loc=0.5, clipped=(-0.7, 1.9))
    floats = x.astype(np.float32)
    batch = nf.fit_many(floats[:, None], "GG", loc=0.5, clipped=(-0.7, 1.9))
    for other in (nf.fit(floats, "GG", loc=0.5, clipped=(-0.7, 1.9)), batch[0]):
        assert other.loglik == pytest.approx(fit.loglik, abs=1e-3)
        assert other.stderr == pytest.approx(fit.stderr, rel=1e-3)


def test_a_limit_just_above_zero_leaves_the_zeros_out():
    x = np.round(POWER)
    assert nf.fit(x, "GG", dim=2, step=1, truncated=(1e-9, None)).count == np.count_nonzero(x)


def test_a_step_far_below_the_values_gives_the_plain_fit():
    x = np.round(SIGNED * 2.0**40) / 2.0**40
    fit, plain = nf.fit(x, "GG", loc=0, step=2.0**-40), nf.fit(x, "GG", loc=0)
    assert pytest.approx(plain.model.N, rel=1e-6) == fit.model.N
    assert fit.loglik == pytest.approx(plain.loglik - x.size * 40 * np.log(2), abs=1e-4)


@pytest.mark.parametrize("dim", [5e4, 1e6])
@pytest.mark.parametrize("N", [8, INF])
def test_zeros_in_many_dimensions(dim, N):
    source = np.random.default_rng(0)
    x = source.chisquare(dim, 500) * (source.chisquare(N, 500) / N if N < INF else 1)
    resolution = np.quantile(x, 0.1)
    fit = nf.fit(np.where(x < resolution, 0, x), "GG", dim=dim, resolution=resolution)
    law = fit.radial()
    terms = np.where(x < resolution, law.logcdf(resolution) - np.log(resolution), law.logpdf(x))
    assert fit.loglik == pytest.approx(terms.sum(), abs=1e-3)


@pytest.mark.parametrize(
    "edges",
    [
        np.linspace(-2, 3, 21),
        np.array([-INF, -1, 0, 0.5, 0.7, 2, INF]),
        np.append(np.geomspace(0.01, 3, 300), INF),
    ],
    ids=["even", "open", "fine"],
)
@pytest.mark.parametrize("dim", [None, 3])
def test_a_histogram_is_fitted_by_its_likelihood(edges, dim):
    values = POWER if dim else SIGNED
    counts = np.histogram(values, edges)[0]
    fit = nf.fit_histogram(counts, edges, "GG", dim=dim)

    def likelihood(law):
        return of_histogram(law, counts, edges)

    assert fit.count == counts.sum()
    assert (fit.loglik, fit.score(values)) == pytest.approx([likelihood(law_of(fit))] * 2, abs=1e-6)
    assert gain_near(fit, likelihood, ["N", "scale", "loc"][: 2 if dim else 3]) < 0.01


def test_the_errors_of_a_histogram_are_those_of_its_information():
    edges, truth = np.linspace(-1, 3, 13), np.array([4.0, 1.0, 0.2])

    def log_shares(point):
        law = nf.marginal(point[0], scale=point[1], loc=point[2])
        return log_between(law, edges[:-1], edges[1:]) - log_between(law, edges[0], edges[-1])

    counts = 1e8 * np.exp(log_shares(truth))
    scores = optimize.approx_fprime(truth, log_shares, 1e-6)
    errors = np.sqrt(np.linalg.inv(scores.T * counts @ scores).diagonal())
    fit = nf.fit_histogram(counts.round(), edges, "GG", loc="fit")
    assert (fit.model.N, fit.scale, fit.loc) == pytest.approx(truth, abs=1e-4)
    assert list(fit.stderr.values()) == pytest.approx(errors, rel=0.01)
    assert np.diff(fit.interval("N"))[0] == pytest.approx(2 * 1.96 * errors[0], rel=0.01)


def test_a_bin_far_in_a_light_tail_keeps_its_probability():
    edges, counts = np.array([-1, 0, 1, 3000, 3001.0]), np.array([500, 500, 0, 1])
    fit = nf.fit_histogram(counts, edges, "GG", loc=0, scale=1, fixed={"N": INF})
    assert fit.loglik == pytest.approx(of_histogram(stats.norm, counts, edges), rel=1e-11)


def test_limits_open_and_drop_the_bins_of_a_histogram():
    counts, edges = np.histogram(np.clip(SIGNED, -9, 2), 22, (-3.5, 2))
    fit = nf.fit_histogram(counts, edges, "GG", clipped=(None, 2), truncated=(-1.1, None))
    same = nf.fit_histogram(counts[10:], [*edges[10:-1], INF], "GG")
    assert (fit.model, fit.loglik) == (same.model, same.loglik)


@pytest.mark.parametrize("looks", [0.4, 6.3, 200])
def test_a_fitted_dim_of_pure_speckle_is_that_of_the_gamma_law(looks):
    x = np.random.default_rng(0).gamma(looks, 3, 20_000)
    fit = nf.fit(x, "GG", dim="fit", fixed={"N": INF}, block=10)
    shape, _, scale = stats.gamma.fit(x, floc=0)
    assert (fit.dim, fit.scale) == pytest.approx((2 * shape, scale / 2), rel=1e-4)
    error = 2 / np.sqrt(x.size * (special.polygamma(1, shape) - 1 / shape))
    assert fit.stderr["dim"] == pytest.approx(error, rel=0.06) and fit.stderr["N"] == 0
    assert np.diff(fit.interval("dim"))[0] == pytest.approx(2 * 1.96 * error, rel=0.08)


@pytest.mark.parametrize("options", [{}, {"clipped": (0, 3.0)}, {"step": 0.25}], ids=str)
def test_a_fitted_dim_with_texture(options):
    x = recorded(POWER, **options)
    fit = nf.fit(x, "GA", dim="fit", fixed={"N": 8}, spectrum=[1, 2], **options)
    written = options | {"clipped": (-INF, 3.0)} if "clipped" in options else options
    names = ["dim", "df_ensemble", "scale"]
    assert abs(gain_near(fit, lambda law: of_values(law, x, **written), names)) < 0.01
    batch = nf.fit_many(x[:, None], "GA", dim="fit", fixed={"N": 8}, spectrum=[1, 2], **options)
    assert (batch.dim[0], batch.N[0]) == pytest.approx((fit.dim, 8), rel=1e-5)
    assert batch.radial().cdf(1.0)[0] == pytest.approx(fit.radial().cdf(1.0), rel=1e-5)
    assert batch.to_frame().loc[0, "dim_stderr"] == pytest.approx(fit.stderr["dim"], rel=1e-3)


def test_dim_and_N_change_places():
    fit = nf.fit(POWER, "GG", dim="fit", fixed={"N": 9})
    swapped = nf.fit(POWER, "GG", dim=9)
    assert (fit.dim, fit.loglik) == pytest.approx((swapped.model.N, swapped.loglik), rel=1e-5)
    assert fit.interval("dim") == pytest.approx(swapped.interval("N"), rel=1e-3)


def test_censored_data_of_scipy_may_have_a_df_below_two():
    x = stats.t(1.5).rvs(300, random_state=0)
    low, high = np.where(x < -9, -INF, np.minimum(x, 9)), np.where(x > 9, INF, np.maximum(x, -9))
    low[:20], high[:20] = np.floor(x[:20]), np.floor(x[:20]) + 1
    data = stats.CensoredData.interval_censored(low, high)
    assert nf.stats.ga.fit(data, fN=INF)[1:] == pytest.approx(stats.t.fit(data), abs=0.01)


@pytest.mark.parametrize("shape", [(2000,), (500, 4)])
def test_masked_values_are_gaps(shape):
    gaps = np.random.default_rng(0).random(shape) < 0.2
    masked = np.ma.masked_array(np.where(gaps, 1e9, SIGNED.reshape(shape)), gaps)
    plain = nf.fit(masked.compressed(), "GG")
    for fit in (nf.fit(masked, "GG"), nf.fit(nf.Summary(plain.loc).update(masked), "GG")):
        assert (fit.count, fit.loglik) == pytest.approx((plain.count, plain.loglik), abs=1e-6)
    weights = np.linspace(1, 2, shape[0])
    spelt_out = (weights * ~gaps.T).T
    assert nf.fit(masked, "GG", weights=weights).loglik == pytest.approx(
        nf.fit(masked.data, "GG", weights=spelt_out).loglik
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nf.fit(SIGNED, "GG", clipped=(1, -1)), "clipped must be .* low < high"),
        (lambda: nf.Summary(truncated=(1, 1)), "truncated must be .* low < high"),
        (lambda: nf.fit(SIGNED, "GG", clipped=(0, 1), truncated=(2, 3)), "no range"),
        (lambda: nf.fit(SIGNED, "GG", clipped=(0, 1), truncated=(0, 3)), "share a limit"),
        (lambda: nf.fit(SIGNED, "GG", clipped=(50, 60)), "no value lies between"),
        (lambda: nf.fit(SIGNED, "GG", truncated=(50, 60)), "at least 2 values"),
        (lambda: nf.fit(SIGNED, "GG", step=0.1), "not a multiple of step=0.1"),
        (lambda: nf.fit(SIGNED, "GG", step=0), "step must be positive"),
        (lambda: nf.fit(np.ones(9), "GG", step=1), "one step"),
        (lambda: nf.fit([1, 2, np.nan], "GG", loc=0, clipped=(0, 9)), "NaN"),
        (lambda: nf.fit([1, 2, INF], "GG", loc=0, clipped=(0, None), step=1), "infinity"),
        (lambda: nf.fit([-1, 2, 3], "GG", dim=2, step=1), "negative"),
        (lambda: nf.fit([1, 2, 3], "GG", step=1, resolution=1), "leave resolution out"),
        (lambda: nf.fit(POWER, "GG", dim="fit"), "only where N is held"),
        (lambda: nf.fit(nf.Summary().update(SIGNED), "GG", step=1), "to Summary alone"),
        (lambda: nf.Summary(step=1) + nf.Summary(), "same step"),
        (lambda: nf.fit_histogram([1, -2, 3], [0, 1, 2, 3], "GG"), "counts must not be negative"),
        (lambda: nf.fit_histogram([1, 2, 3], [0, 2, 1, 3], "GG"), "edges must ascend"),
        (lambda: nf.fit_histogram([1, 2, 3], [0, 1, 2], "GG"), "one more entry"),
        (lambda: nf.fit_histogram([0, 9, 0], [0, 1, 2, 3], "GG"), "at least 2 bins"),
        (lambda: nf.fit_histogram([5, 9], [-1, 0, 1], "GG", dim=2), "below 0"),
    ],
)
def test_bad_input_is_refused_by_name(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("recording", [*RECORDINGS, None], ids=str)
@pytest.mark.parametrize("dim", [None, 2])
def test_the_plots_of_a_true_law_follow_its_values(recording, dim):
    figure = pytest.importorskip("matplotlib.figure")
    x = draw(40_000, 5) + 0.5 if not dim else draw(40_000) ** 2 + draw(40_000, seed=1) ** 2
    if recording is None:
        fit = nf.fit_histogram(*np.histogram(x, 30, (0, 3)), "GG", dim=dim)
    else:
        fit = nf.fit(x := recorded(x, **recording), "GG", dim=dim, **recording)
    for values in (None, x):
        ax = nf.plots.qq(fit, figure.Figure().subplots(), values=values)
        fitted, observed = ax.lines[-1].get_data()
        np.testing.assert_allclose(fitted[35:-35], observed[35:-35], rtol=0.06, atol=0.2)
        ax = nf.plots.densities(fit, figure.Figure().subplots(), "linear", values=values)
        assert np.isfinite(ax.lines[0].get_ydata()).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_window_does_not_pull_the_centre_to_its_middle(seed):
    x = np.random.default_rng(seed).normal(0.2, 1, 500)
    fit = nf.fit(x, "GG", fixed={"N": INF}, truncated=(-1, 1))
    gain = gain_near(fit, lambda law: of_values(law, x, truncated=(-1, 1)), ["scale", "loc"])
    assert gain < 0.01


def test_a_centre_beside_a_limit_is_no_worse_than_the_true_one():
    x = np.maximum(np.round(2 * (0.3 + draw(4000, 1.5, 3))) / 2, 0)
    options = {"step": 0.5, "clipped": (0, None), "truncated": (None, 2.5)}
    assert nf.fit(x, "GA", **options).loglik > nf.fit(x, "GA", loc=0.3, **options).loglik - 0.01


def test_limits_that_miss_the_grid():
    x = np.round(SIGNED, 1)
    fit = nf.fit(np.clip(x, -1.33, 2.33), "GG", step=0.1, clipped=(-1.33, 2.33))
    assert fit.loglik == pytest.approx(
        nf.fit(x, "GG", step=0.1, clipped=(-1.4, 2.4)).loglik, abs=0.01
    )
    counts, edges = np.histogram(SIGNED, np.linspace(-3, 3, 61))
    assert nf.fit_histogram(counts, edges, "GG", truncated=(-1.1, 1.1)).count == counts[19:41].sum()
