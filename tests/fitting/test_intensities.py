"""Fits to intensities, and their log-likelihood."""

import math
import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import nonstat_fast as nf

INF = math.inf


def speckle(size, seed=0, dim=8.8, N=3.0, df=INF, scale=0.25):
    rng = np.random.default_rng(seed)
    texture = rng.chisquare(N, size) / N * (1 if df == INF else (df - 2) / rng.chisquare(df, size))
    return scale * texture * rng.chisquare(dim, size)


def k_logpdf(x, N, scale, dim):
    n, d = N / 2, dim / 2
    z = np.sqrt(2 * n * x / scale)
    log_k = np.log(special.kve(n - d, z)) - z
    return np.log(2 / x) + (n + d) * np.log(z / 2) + log_k - special.gammaln([n, d]).sum()


@pytest.mark.parametrize("dim", [0.1, 2, 8.8, 60])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_maximum_is_that_of_the_textbook_density(dim, weighted):
    x = speckle(3000, dim=dim)
    w = np.random.default_rng(1).uniform(0, 2, x.size) if weighted else None
    fit = nf.fit(x, "GG", dim=dim, weights=w)
    best = optimize.minimize(
        lambda p: -np.sum(k_logpdf(x, *np.exp(p), dim) * (1 if w is None else w)),
        np.log([3, 0.25]),
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9},
    )
    assert fit.converged and not fit.notes and (fit.loc, fit.dim) == (0, dim)
    assert_allclose([fit.model.N, fit.scale], np.exp(best.x), rtol=2e-5)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert fit.radial() == fit.model.radial(dim, fit.scale)


@pytest.mark.parametrize("family", ["GG", "GA", "AA"])
def test_squares_of_amplitudes_give_their_fit(family):
    x = nf.Model(4, 9, 6).marginal(scale=3).rvs(5000, 2)
    signed, fit = nf.fit(x, family, loc=0), nf.fit(x * x, family, dim=1)
    assert_allclose([fit.scale, fit.t_scale], [signed.scale**2, signed.t_scale**2], rtol=1e-7)
    assert fit.loglik == pytest.approx(signed.loglik - np.log(abs(x)).sum(), abs=1e-7)
    assert_allclose(fit.interval("N"), signed.interval("N"), rtol=1e-4)
    assert_allclose(fit.interval("scale"), np.square(signed.interval("scale")), rtol=1e-4)
    assert_allclose(fit.stderr["scale"], 2 * signed.scale * signed.stderr["scale"], rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-310, 1e-150, 1e300])
def test_the_unit_does_not_matter(unit):
    x = speckle(500, df=9)
    plain, fit = nf.fit(x, "GA", dim=8.8), nf.fit(x * unit, "GA", dim=8.8)
    assert_allclose([fit.model.N, fit.scale / unit], [plain.model.N, plain.scale], rtol=1e-6)
    assert fit.loglik == pytest.approx(plain.loglik - x.size * math.log(unit), rel=1e-11)


def test_a_fixed_scale_and_a_tail_without_a_mean():
    x = 2 * 4 * stats.f(4, 1.5).rvs(4000, random_state=0)
    fit = nf.fit(x, "GA", dim=4, fixed={"N": INF})
    _, df, _, scale = stats.f.fit(x, 4, 1.5, f0=4, floc=0, scale=8)
    assert_allclose([fit.model.df_ensemble, 4 * fit.scale], [df, scale], rtol=1e-3)
    assert "no mean" in fit.notes[0]
    x = speckle(2000)
    held = nf.fit(x, "GG", dim=8.8, scale=0.3)
    assert held.loglik == pytest.approx(k_logpdf(x, held.model.N, 0.3, 8.8).sum(), abs=1e-8)


@pytest.mark.parametrize("dim", [1, 2, 8.8])
def test_zeros_are_censored(dim):
    step = dim / 400
    x = np.round(speckle(20_000, dim=dim, N=1.5) / step) * step
    fit, zeros = nf.fit(x, "GG", dim=dim), np.count_nonzero(x == 0)
    assert fit.censored == zeros > 100 and f"{step / 2:.3g}" in fit.notes[0]
    assert abs(fit.model.N - 1.5) < 0.1  # the other values are rounded too
    expected = k_logpdf(x[x > 0], fit.model.N, fit.scale, dim).sum()
    expected += zeros * math.log(fit.radial().cdf(step / 2) / (step / 2))
    assert_allclose([fit.loglik, fit.score(x)], expected, rtol=1e-9)
    assert nf.fit(x, "GG", dim=dim, resolution=step / 2).loglik == pytest.approx(fit.loglik)


@pytest.mark.parametrize("dim", [1, 2, 8.8])
@pytest.mark.parametrize("floor", [1e-20, 1e-300])
def test_a_floor_under_the_zeros_changes_nothing(dim, floor):
    x = np.r_[speckle(500, dim=dim), np.zeros(8)]
    fit, plain = (nf.fit(own, "GG", dim=dim) for own in (x.clip(floor), x))
    assert fit.censored == 8
    assert_allclose([fit.model.N, fit.scale], [plain.model.N, plain.scale], rtol=1e-9)
    assert_allclose([fit.loglik, fit.score(x.clip(floor))], plain.loglik, rtol=1e-9)


def test_a_tiny_intensity_is_no_zero():
    x = np.r_[1e-27, speckle(15, dim=2, N=0.5)]
    fit = nf.fit(x, "GG", dim=2)
    assert fit.censored == 0
    assert fit.loglik == pytest.approx(k_logpdf(x, fit.model.N, fit.scale, 2).sum())


def test_intervals_cover_the_truth():
    fits = nf.fit_many(speckle((1000, 200)), "GG", dim=8.8)
    for name, truth in (("N", 3), ("scale", 0.25)):
        ends = np.array([fit.interval(name) for fit in fits])
        assert 0.9 <= np.mean((ends[:, 0] < truth) & (truth < ends[:, 1])) <= 0.99
    assert np.mean(fits.to_frame().scale_stderr) == pytest.approx(np.std(fits.scale), rel=0.15)


def test_every_source_gives_the_same_fit():
    x = speckle((4000, 2), df=9)
    fit = nf.fit(x[:, 0], "GA", dim=8.8)
    summary = sum(nf.Summary(dim=8.8).update(part) for part in np.split(x[:, 0], 4))
    fits = nf.fit_many(x, "GA", dim=8.8)
    lazy = nf.fit(da.from_array(x[:, 0], 900), "GA", dim=8.8)
    for other in (nf.fit(summary, "GA"), nf.fit(summary, "GA", dim=8.8), fits[0], lazy):
        assert other.dim == 8.8 and other.loglik == pytest.approx(fit.loglik, rel=1e-12)
        assert other.stderr["N"] == pytest.approx(fit.stderr["N"], rel=0.5)
    assert_allclose(fits.radial().isf(1e-6), [f.radial().isf(1e-6) for f in fits], rtol=1e-11)
    assert fits.t_scale[0] == pytest.approx(fit.t_scale)


def test_they_are_stored_as_intensities(tmp_path):
    x = speckle((500, 2))
    fit, summary = nf.fit(x, "GG", dim=8.8), nf.Summary(dim=8.8).update(x)
    fits = nf.fit_many(x, "GG", dim=8.8)

    def saved(item):
        item.save(tmp_path / "item.json")
        return nf.load(tmp_path / "item.json")

    for copy in (saved, lambda item: pickle.loads(pickle.dumps(item))):
        assert copy(fit).radial() == fit.radial() and copy(fit).interval("N") == fit.interval("N")
        assert copy(fits).radial() == fits.radial()
        assert nf.fit(copy(summary), "GG").loglik == pytest.approx(fit.loglik)


X = speckle(100)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nf.fit(X - 0.5, "GG", dim=2), "some are negative"),
        (lambda: nf.fit(da.from_array(X - 0.5), "GG", dim=2), "some are negative"),
        (lambda: nf.Summary(dim=2).update(X - 0.5), "some are negative"),
        (lambda: nf.loglik(X - 0.5, 3, dim=2), "some are negative"),
        (lambda: nf.loglik(-1.0, 3, dim=2), "some are negative"),
        (lambda: nf.fit(X, "GG", dim=2).score(-X), "some values are negative"),
        (lambda: nf.fit_many(-X[:, None], "GG", dim=2)[0], "some are negative"),
        (lambda: nf.fit(X, "GG", dim=2, loc=0), "leave loc out"),
        (lambda: nf.fit(X, "GG", dim=2, loc="fit"), "leave loc out"),
        (lambda: nf.fit_many(X[:, None], "GG", dim=2, loc=[1]), "leave loc out"),
        (lambda: nf.Summary(1, dim=2), "leave loc out"),
        (lambda: nf.loglik(X, 3, dim=2, loc=1), "leave loc out"),
        (lambda: nf.fit(X, "GG", dim=0), "dim must be from 0.01"),
        (lambda: nf.loglik(X, 3, dim=0), "dim must be from 0.01"),
        (lambda: nf.fit(0 * X, "GG", dim=2), "all intensities are 0"),
        (lambda: nf.fit(nf.Summary().update(X), "GG", dim=2), "give dim to Summary"),
        (lambda: nf.Summary(dim=2) + nf.Summary(), "the same dim"),
        (lambda: nf.fit(X, "GG", dim=2).marginal(), "radial"),
        (lambda: nf.fit(X, "GG").radial(), "pass dim"),
        (lambda: nf.fit(X, "GG", dim=2).interval("value_at_risk", at=0.99), "has N, scale, not"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_a_negative_value_of_weight_0_is_left_out():
    x, w = np.r_[X, -999], np.r_[np.ones(100), 0]
    assert nf.fit(x, "GG", dim=2, weights=w).loglik == pytest.approx(nf.fit(X, "GG", dim=2).loglik)
    expected = k_logpdf(X, 3, 1, 2).sum()
    assert nf.loglik(x, 3, dim=2, weights=w).value == pytest.approx(expected)


def test_magnitudes_fitted_about_0_get_a_note(tmp_path):
    x = np.sqrt(speckle(1000, dim=2))
    nf.Summary().update(x).save(tmp_path / "summary.json")
    summary = nf.load(tmp_path / "summary.json")
    batch = nf.fit_many(x[:, None], "GG", loc=0)
    for fit in (nf.fit(x, "GG", loc=0), nf.fit(summary, "GG"), batch[0]):
        assert "pass dim" in fit.notes[0]
    assert not nf.fit(summary.update([-1.0]), "GG").notes
    assert not nf.fit(100 + nf.Model(4).marginal().rvs(1000, 0), "GG").notes


@pytest.mark.parametrize("rows", [1, 10, 300, 40_000])
@pytest.mark.parametrize("each", [None, "N", "scale", "dim"])
def test_loglik_and_its_gradient(rows, each):
    rng = np.random.default_rng(rows)
    x, w = speckle(rows, rows), rng.uniform(0, 2, rows)
    given = {"N": 3.3, "df_epoch": 7.0, "df_ensemble": 11.0, "scale": 0.4, "dim": 8.8}
    if each:
        given[each] = given[each] * rng.uniform(0.2, 2, rows)
    value, grad = nf.loglik(x, **given, weights=w)
    assert value == pytest.approx(w @ nf.radial(**given).logpdf(x), rel=1e-11)
    assert set(grad) == set(given) - {"dim"}
    for name, found in grad.items():
        up, down = (nf.radial(**given | {name: given[name] * f}) for f in (1 + 1e-5, 1 - 1e-5))
        each_one = w * (up.logpdf(x) - down.logpdf(x)) / (2e-5 * given[name])
        assert_allclose(found, each_one if name == each else each_one.sum(), rtol=2e-6, atol=2e-7)


@pytest.mark.parametrize("rows", [1, 100])
def test_loglik_at_zero(rows):
    x, w = np.r_[0, np.ones(rows - 1)], np.r_[1, np.zeros(rows - 1)]
    value, grad = nf.loglik(x, 6, scale=2, dim=2, weights=w)  # the density is N / (N - 2) / 2 scale
    assert_allclose([value, grad["N"], grad["scale"]], [math.log(1.5 / 4), 1 / 6 - 1 / 4, -0.5])
    assert [nf.loglik(x, 6, dim=dim, weights=w).value for dim in (1, 3)] == [INF, -INF]
    assert nf.loglik(x, 1, dim=3, weights=w).value == INF
    # At N = 2 the density is df / (df - 2) / (dim - 2) / scale.
    value, grad = nf.loglik(x, 2, 6, scale=2, dim=7, weights=w)
    found = [value, grad["df_epoch"], grad["scale"], grad["N"]]
    assert_allclose(found, [math.log(1.5 / 5 / 2), 1 / 6 - 1 / 4, -0.5, np.nan])


@pytest.mark.parametrize("values", [None, X])
def test_plots_show_intensities(values):
    from matplotlib.figure import Figure

    fit = nf.fit(X, "GG", dim=8.8)
    fitted, observed = nf.plots.qq(fit, Figure().subplots(), values=values).lines[-1].get_data()
    assert_allclose(np.median(observed), np.median(X), rtol=0.15)
    assert_allclose(np.median(fitted), np.median(X), rtol=0.15)
    for scale in ("linear", "log", "loglog"):
        ax = nf.plots.densities(fit, Figure().subplots(), scale, values=values)
        x, density = ax.lines[0].get_data()
        assert_allclose(density, fit.radial().pdf(x), rtol=1e-9)
        assert min(x) >= 0
