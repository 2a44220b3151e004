import math

import numpy as np
import pytest
from fitting.samples import draw
from scipy import optimize, special, stats
from threadpoolctl import threadpool_limits

import nonstat_fast as nf

INF = math.inf


def bessel_loglik(x, N, scale):
    z, n = np.sqrt(N) * np.abs(x) / scale, N / 2
    constant = (1 - n) * np.log(2) + np.log(n / np.pi) / 2 - special.gammaln(n) - np.log(scale)
    return np.sum(constant + (n - 0.5) * np.log(z) + np.log(special.kve(0.5 - n, z)) - z)


def test_gg_agrees_with_a_search_on_the_closed_form():
    x = 3 * draw(3000, 3)
    search = optimize.minimize(
        lambda p: -bessel_loglik(x, *p), [3, 3], method="Nelder-Mead", options={"xatol": 1e-7}
    )
    result = nf.fit(x, "GG", loc=0)
    assert result.converged
    assert (result.model.N, result.scale) == pytest.approx(search.x, rel=1e-5)
    assert result.loglik == pytest.approx(bessel_loglik(x, result.model.N, result.scale), abs=1e-8)


@pytest.mark.parametrize("df", [0.7, 1.5, 5])
def test_infinite_n_gives_students_fit_at_any_df(df):
    x = 2 * np.random.default_rng(1).standard_t(df, 4000)
    expected, _, scale = stats.t.fit(x, floc=0)
    result = nf.fit(x, "AG", loc=0, fixed={"N": INF})
    assert result.model.df_epoch == pytest.approx(expected, rel=1e-3)
    assert result.loglik >= stats.t.logpdf(x, expected, 0, scale).sum() - 1e-8
    deviation = math.sqrt(expected / (expected - 2)) if df > 2 else 1
    assert result.scale == pytest.approx(scale * deviation, rel=1e-3)
    assert any("no variance" in note for note in result.notes) == (df < 2)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("GG", {"N": 0.6}),
        ("GA", {"N": 4, "df_ensemble": 7}),
        ("AG", {"N": 4, "df_epoch": 7}),
        ("AA", {"N": 3, "df_epoch": 9, "df_ensemble": 4}),
    ],
)
def test_intervals_hold_the_truth_and_loglik_is_the_sum(family, truth):
    x = 5 + 0.01 * draw(300_000, *truth.values())
    result = nf.fit(x, family, loc=5)
    for name, value in {**truth, "scale": 0.01}.items():
        low, high = result.interval(name, 0.999)
        assert low < value < high
    low, high = result.interval("N")
    assert high < 1.5 * low
    assert result.loglik == pytest.approx(result.marginal().logpdf(x).sum(), rel=1e-12)


@pytest.mark.parametrize("family", ["GG", "GA", "AG", "AA"])
def test_thin_tails_give_infinity(family):
    x = np.random.default_rng(0).uniform(-1, 1, 2000)
    result = nf.fit(x, family)
    assert result.converged and result.model == nf.Model(INF)
    assert (result.loc, result.scale) == pytest.approx((x.mean(), x.std()), rel=1e-7)
    assert result.stderr["N"] == result.interval("N")[1] == INF


def test_ga_and_ag_are_one_fit_and_aa_is_never_worse():
    for seed in range(4):
        x = draw(3000, 5, 6, seed=seed)
        gg, ga, ag, aa = (nf.fit(x, family, loc=0) for family in ("GG", "GA", "AG", "AA"))
        assert (ga.loglik, ga.model.df_ensemble) == (ag.loglik, ag.model.df_epoch)
        assert gg.loglik <= ga.loglik <= aa.loglik + 1e-8


def test_an_optimum_on_the_diagonal_is_found_exactly():
    # More extreme in the tails than any AA with unequal df can be.
    result = nf.fit(draw(200_000, 8, 12, 12, 12), "AA", loc=0, scale=1)
    assert result.converged and result.model.df_epoch == result.model.df_ensemble < INF
    assert 0 < result.stderr["df_ensemble"] < INF


def test_fixed_parameters_stay():
    x = draw(5000, 4, 7)
    result = nf.fit(x, "AA", loc=0, scale=1.1, fixed={"N": 5, "df_epoch": 30})
    assert (result.model.N, result.model.df_epoch, result.scale) == (5, 30, 1.1)
    assert result.stderr["N"] == 0 and result.interval("N") == (5, 5)
    nothing_free = nf.fit(x, "GG", loc=0, scale=1, fixed={"N": 3})
    assert nothing_free.loglik == pytest.approx(bessel_loglik(x, 3, 1), abs=1e-8)


def test_zeros_are_censored_and_do_not_send_the_fit_to_the_pole():
    x = draw(50_000, 2.5)
    rounded = np.round(x / 0.08) * 0.08
    result = nf.fit(rounded, "GG", loc=0)
    assert result.censored == np.count_nonzero(rounded == 0) > 1500
    assert abs(result.model.N / nf.fit(x, "GG", loc=0).model.N - 1) < 0.03
    assert "censored within the resolution 0.04 " in result.notes[0]


def test_a_censored_value_counts_with_the_mean_density_of_its_cell():
    x = np.append(draw(100, 2), 0.0)
    result = nf.fit(x, "GG", loc=0, scale=1, fixed={"N": 2}, resolution=0.1)
    laplace = stats.laplace(scale=math.sqrt(0.5))  # GG at N = 2
    cell = math.log((2 * laplace.cdf(0.1) - 1) / 0.2)
    assert result.loglik == pytest.approx(laplace.logpdf(x[:-1]).sum() + cell, abs=1e-8)


def test_a_fit_under_a_spectrum():
    source, spectrum = np.random.default_rng(0), np.array([2.5, 0.4, 0.1])
    Q = source.chisquare(2, (100_000, 3)) @ spectrum / 6
    result = nf.fit(np.sqrt(Q) * source.standard_normal(len(Q)), "GG", loc=0, spectrum=spectrum)
    assert abs(result.model.N - 6) < 3.5 * result.stderr["N"] < 1


def test_errors_allow_for_dependence_within_rows_and_over_time():
    x = draw(20_000, 4)
    alone = nf.fit(x, "GG", loc=0).stderr["N"]
    assert nf.fit(np.tile(x[:, None], 9), "GG", loc=0).stderr["N"] == pytest.approx(alone, 1e-3)
    assert nf.fit(np.repeat(x, 9), "GG", loc=0).stderr["N"] == pytest.approx(alone, rel=0.3)


def test_the_error_of_a_gaussian_scale_is_the_textbook_one():
    result = nf.fit(draw(200_000), "GG", loc=0, fixed={"N": INF}, block=200)
    assert result.stderr["scale"] == pytest.approx(1 / math.sqrt(400_000), rel=0.08)


def test_a_fit_that_cannot_converge_says_so():
    x = np.random.default_rng(0).standard_cauchy(2000) * 1e-4
    with pytest.warns(RuntimeWarning, match="did not converge"):
        result = nf.fit(x, "AG", loc=0, scale=1e4, fixed={"N": INF})
    assert not result.converged


def test_a_fit_whose_scores_overflow_has_infinite_errors():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        result = nf.fit(draw(50, 4), "GG", loc=0, scale=1e-200)
    assert result.stderr["N"] == INF


@pytest.mark.parametrize("unit", [1e-250, 1e250])
def test_the_unit_does_not_matter(unit):
    x = draw(3000, 4, 6)
    plain, scaled = nf.fit(x, "GA", loc=0), nf.fit(x * unit, "GA", loc=0)
    assert abs(scaled.model.N / plain.model.N - 1) < 1e-3
    assert scaled.loglik + len(x) * math.log(unit) == pytest.approx(plain.loglik, abs=1e-5)


def test_the_thread_count_changes_no_bit():
    x, results = draw(600_000, 4, 6), []
    for threads in (1, 2, 3):
        with threadpool_limits(threads):
            result = nf.fit(x, "AA")
        results.append((result.model, result.loc, result.scale, result.loglik, result.stderr))
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize(
    ("values", "options", "error", "words"),
    [
        ([1, math.nan, 2], {}, ValueError, "NaN"),
        ([1, math.nan, 2], {"loc": 0}, ValueError, "NaN"),
        ([1, INF, 2], {"loc": 0}, ValueError, "infinity"),
        ([], {}, ValueError, "at least 2"),
        ([3.0], {"loc": 0}, ValueError, "at least 2"),
        ([3, 3, 3], {}, ValueError, "no spread"),
        ([0.1] * 1000, {}, ValueError, "no spread"),
        ([0.1 + 0.2, 0.3] * 50, {}, ValueError, "no spread"),
        ([0.7] * 1000, {"loc": np.mean([0.7] * 1000)}, ValueError, "no spread"),
        ([1, 2], {"loc": "median"}, TypeError, "None or 'fit'"),
        ([1j, 2], {}, TypeError, "complex"),
        (["1", "2"], {}, TypeError, "text"),
        ([1, 2], {"family": "GX"}, ValueError, "one of GG"),
        ([1, 2], {"scale": 0}, ValueError, "scale must be positive"),
        ([1, 2], {"fixed": {"df_epoch": 5}}, ValueError, "GA has only N, df_ensemble"),
        ([1, 2], {"fixed": {"N": -1}}, ValueError, "N must be positive"),
        ([1, 2], {"fixed": {"df_ensemble": 2}, "scale": 1}, ValueError, "leave the scale free"),
        ([1, 2], {"block": 1}, ValueError, "fewer than 5 blocks"),
        ([1, 2], {"spectrum": [1, -1]}, ValueError, "negative eigenvalue"),
    ],
)
def test_bad_input_is_refused(values, options, error, words):
    with pytest.raises(error, match=words):
        nf.fit(values, **{"family": "GA", **options})


@pytest.mark.parametrize("values", [[1.0, 2.0], [3.0, 5.0, 9.0], [-1.0, 1.0] * 8, draw(7, 3)])
@pytest.mark.parametrize("family", ["GG", "AA"])
def test_a_few_values_show_their_ignorance(values, family):
    result = nf.fit(values, family)
    low, high = result.interval("N")
    assert low < 8 and high == INF
    # No law knows its scale better than a Gaussian does.
    assert result.stderr["scale"] > 0.5 * result.scale / math.sqrt(2 * len(values))
    low, high = result.interval("scale")
    assert high > 1.3 * low


def test_subnormal_values_are_fitted_as_they_are():
    x = np.round(draw(500, 4) * 2**20)
    plain, tiny = nf.fit(x, "GG", loc=0), nf.fit(x * 5e-324, "GG", loc=0)
    assert pytest.approx(plain.model.N, rel=1e-6) == tiny.model.N


@pytest.mark.parametrize(("N", "df"), [(0.05, INF), (1.0, 3), (1.3, INF), (30, 8)])
@pytest.mark.parametrize("resolution", [1e-9, 0.05, 4])
def test_the_central_cell_holds_the_laws_probability(N, df, resolution):
    model, fixed = nf.Model(N, df), {"N": N, "df_epoch": df}
    result = nf.fit([0.0, 1.0], "AG", loc=0, scale=1, fixed=fixed, resolution=resolution)
    cell = model.radial(1).logcdf(resolution**2) - math.log(2 * resolution)
    assert result.loglik == pytest.approx(model.marginal().logpdf(1.0) + cell, abs=1e-9)
