"""Joint fits and copulas with factors and gaps, and what other estimators are built from."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from fitting.samples import INF, draw
from hypothesis import given, settings
from hypothesis import strategies as st
from pages import ROOT, examples, run
from scipy import optimize, stats

import nonstat_fast as nf

STUDENT = {"fixed": {"N": INF}}


def panel(T, K, factors=1, gaps=0.0, seed=0, df=5):
    """Student's rows from NumPy alone, with a late start and gaps at random."""
    source = np.random.default_rng(seed)
    B = source.normal(0.5, 0.6, (K, factors))
    rows = source.normal(size=(T, factors)) @ B.T + source.normal(size=(T, K))
    rows = 0.3 + rows / np.sqrt(source.chisquare(df, (T, 1)) / df) * np.linspace(1, 3, K)
    rows[source.random((T, K)) < gaps] = np.nan
    rows[: T // 2 if gaps else 0, 0] = np.nan
    return rows


def student_terms(rows, mean, shape, df):
    """SciPy's log density of each row's observed entries."""
    observed, terms = ~np.isnan(rows), np.zeros(len(rows))
    for seen in np.unique(observed[observed.any(axis=1)], axis=0):
        own = (observed == seen).all(axis=1)
        law = stats.multivariate_t(mean[seen], shape[np.ix_(seen, seen)], df)
        terms[own] = law.logpdf(rows[own][:, seen])
    return terms


def ranks(rows):
    table = pd.DataFrame(rows)
    return (table.rank() / (table.count() + 1)).to_numpy()


def matrix_near(fit, moves):
    K = len(fit.C)
    if fit.factors:
        B = fit.loadings + moves[K:].reshape(K, -1)
        return B @ B.T + np.diag(fit.specific_variance * np.exp(moves[:K]))
    root = np.linalg.cholesky(fit.C)
    root[np.tril_indices(K)] += moves
    return root @ root.T


@pytest.mark.parametrize(("K", "factors", "gaps"), [(3, None, 0.2), (4, 1, 0.1), (5, 2, 0)])
def test_the_fit_is_the_maximum_of_scipys_likelihood(K, factors, gaps):
    rows, weights = panel(300, K, factors or 2, gaps), np.linspace(0.5, 2, 300)
    fit = nf.fit_joint(rows, "GA", factors=factors, weights=weights, **STUDENT)

    def loss(point):
        df = fit.model.df_ensemble * math.exp(point[0])
        shape = matrix_near(fit, point[K + 1 :]) * (1 - 2 / fit.model.df_ensemble)
        return -weights @ student_terms(rows, fit.mean + point[1 : K + 1], shape, df)

    start = np.zeros(1 + K + (K * (factors + 1) if factors else K * (K + 1) // 2))
    assert fit.converged and fit.loglik == pytest.approx(-loss(start), abs=1e-6)
    assert -optimize.minimize(loss, start, options={"maxiter": 8}).fun < fit.loglik + 0.01


@pytest.mark.parametrize(("factors", "gaps"), [(None, 0.2), (1, 0.1), (1, 0)])
def test_the_copula_is_the_maximum_of_scipys_likelihood(factors, gaps):
    u, weights = ranks(panel(300, 4, 1, gaps)), np.linspace(0.5, 2, 300)
    fit = nf.fit_copula(u, "GA", factors=factors, weights=weights, **STUDENT)

    def loss(point):
        df, C = fit.model.df_ensemble * math.exp(point[0]), matrix_near(fit, point[1:])
        z, sizes = stats.t.ppf(u, df), np.sqrt(C.diagonal())
        joint = student_terms(z, np.zeros(4), C / np.outer(sizes, sizes), df)
        return -weights @ (joint - np.nansum(stats.t.logpdf(z, df), axis=1))

    start = np.zeros(9 if factors else 11)
    assert fit.loglik == pytest.approx(-loss(start), abs=1e-5)
    assert fit.loglik == pytest.approx(weights @ fit.copula().logpdf(u, skipna=True), abs=1e-6)
    assert -optimize.minimize(loss, start, options={"maxiter": 5}).fun < fit.loglik + 0.01


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["GG", "GA", "AG", "AA"]),
    st.sampled_from([(None, 0.15), (2, 0), (2, 0.15), ("auto", 0.3)]),
    st.sampled_from([None, [0.5, 1, 2]]),
    st.sampled_from([1e-60, 1, 1e70]),
    st.integers(0, 99),
)
def test_options_together(tmp_path_factory, family, kind, spectrum, unit, seed):
    rows, order = unit * panel(200, 7, 2, kind[1], seed), np.random.default_rng(seed).permutation(7)
    options = {"factors": kind[0], "spectrum": spectrum}
    fit = nf.fit_joint(rows, family, **options)
    if not fit.censored:
        assert fit.loglik == pytest.approx(fit.joint().logpdf(rows, skipna=True).sum(), abs=1e-5)
    assert fit.score(rows) == pytest.approx(fit.loglik, abs=1e-5)
    again = nf.fit_joint(rows[:, order] / unit, family, factors=fit.factors, spectrum=spectrum)
    shift = np.isfinite(rows).sum() * math.log(unit)
    assert again.loglik == pytest.approx(fit.loglik + shift, abs=0.1)

    fit.save(path := tmp_path_factory.mktemp("panel") / "fit.json")
    for back in (nf.load(path), pickle.loads(pickle.dumps(fit))):
        assert (back.stderr, back.factors, repr(back)) == (fit.stderr, fit.factors, repr(fit))
        np.testing.assert_array_equal(back.C, fit.C)


def test_more_series_than_rows():
    fit = nf.fit_joint(panel(120, 600, 3), "GA", factors="auto", **STUDENT)
    low, high = fit.interval("df_ensemble", 0.999)
    assert 3 <= fit.factors <= 5 and low < 5 < high and "K / T = 5" in fit.notes[-1]
    strengths = np.square(fit.loadings).T @ (1 / fit.specific_variance)
    assert (np.diff(strengths) < 0).all()
    np.testing.assert_allclose(
        fit.C, fit.loadings @ fit.loadings.T + np.diag(fit.specific_variance)
    )


def test_intervals_with_gaps_cover():
    fits = (
        nf.fit_joint(panel(400, 5, 1, 0.3, seed), "GA", factors=1, **STUDENT) for seed in range(60)
    )
    low, high = np.transpose([fit.interval("df_ensemble") for fit in fits])
    assert np.sum((low < 5) & (high > 5)) >= 52


def test_holidays_and_a_pole_do_not_capture_the_fit():
    rows = np.sqrt(np.random.default_rng(0).chisquare(3, (1500, 1)) / 3) * panel(
        1500, 8, 1, 0.05, df=1e9
    )
    rows -= np.nanmedian(rows, axis=0)
    clean = nf.fit_joint(rows, "GG", factors=1)
    rows[::50] *= 0
    fit = nf.fit_joint(rows, "GG", factors=1)
    assert fit.converged and fit.censored >= 30 and 0.6 < fit.model.N / clean.model.N <= 1


def test_labels_masks_and_a_start():
    table = pd.DataFrame(panel(300, 6, 2, 0.1), columns=list("abcdef"))
    for fitter, data in ((nf.fit_joint, table), (nf.fit_copula, table.rank() / 301)):
        for factors in (None, 2):
            fit = fitter(data, "GA", factors=factors)
            masked = np.ma.masked_array(data.fillna(0.1).to_numpy(), data.isna().to_numpy())
            assert fitter(masked, "GA", factors=factors).loglik == fit.loglik
            turned = fitter(data[list("fedcba")], "GA", factors=factors, start=fit)
            assert turned.loglik == pytest.approx(fit.loglik, abs=0.02)
            pd.testing.assert_frame_equal(turned.C.iloc[::-1, ::-1], fit.C, rtol=0.02, atol=0.02)
            fewer = fitter(data.iloc[:, 1:], "GA", factors=factors, start=fit)
            assert fewer.loglik == fitter(data.iloc[:, 1:], "GA", factors=factors).loglik
        assert list(fit.loadings.index) == list(fit.specific_variance.index) == list("abcdef")
    whole = panel(300, 4)
    fit = nf.fit_joint(whole, "GA")
    assert nf.fit_joint(whole, "GA", start=nf.fit_joint(whole[9:], "GA")).loglik == pytest.approx(
        fit.loglik
    )
    assert fit.loadings is fit.factors is fit.specific_variance is None


def test_a_copula_with_factors_is_stored_with_its_notes(tmp_path):
    fit = nf.fit_copula(
        pd.DataFrame(ranks(panel(300, 5).round()), columns=list("abcde")), "GA", factors=1
    )
    fit.save(tmp_path / "fit.json")
    back = nf.load(tmp_path / "fit.json")
    assert "tied" in fit.notes[0] and repr(back) == repr(fit) and back.copula() == fit.copula()


@pytest.mark.parametrize("fitter", [nf.fit_joint, nf.fit_copula])
def test_what_cannot_be_determined_is_refused_by_name(fitter):
    table = pd.DataFrame(ranks(panel(100, 4)), columns=list("abcd"))
    short, apart = table.copy(), table.copy()
    short.iloc[3:, 2] = apart.iloc[:50, 1] = apart.iloc[50:, 3] = np.nan
    for factors in (None, 1):
        with pytest.raises(ValueError, match="series 'c' has 3"):
            fitter(short, "GG", factors=factors)
    with pytest.raises(ValueError, match="'b' and series 'd' are never seen together"):
        fitter(apart, "GG")
    assert fitter(apart, "GG", factors=1).converged
    with pytest.raises(ValueError, match="factors"):
        fitter(table, "GG", factors=4)
    with pytest.raises(TypeError, match="start must be"):
        fitter(table, "GG", start=nf.Model(3))


def test_the_density_of_what_is_observed():
    rows, shape = panel(200, 5, 1, 0.4), 0.4 + np.diag(np.linspace(1, 2, 5))
    rows[0], rows[1, 1], rows[2] = np.nan, INF, 1e200 * rows[2]
    joint = nf.Model(INF, 4, m=4).joint(shape, 0.2)
    found = joint.logpdf(rows, skipna=True)
    np.testing.assert_allclose(found[3:], student_terms(rows[3:], np.full(5, 0.2), shape, 4))
    seen = np.flatnonzero(~np.isnan(rows[2]))
    assert found[:3] == pytest.approx([0, -INF, joint.marginal(seen).logpdf(rows[2, seen])])
    np.testing.assert_array_equal(
        joint.logpdf(np.ma.masked_where(np.isnan(rows), rows), skipna=True), found
    )


def test_the_generator_and_the_precision_at_arrays_of_dim():
    q, dims, student = (
        np.array([0, 0.3, 40.0])[:, None],
        np.array([1, 2, 50]),
        nf.Model(INF, 4, m=4),
    )
    np.testing.assert_allclose(student.expected_precision(q, dims), (4 + dims) / (4 + q))
    want = [
        stats.multivariate_t(np.zeros(d), df=4).logpdf(np.sqrt(q / d) * np.ones(d)) for d in dims
    ]
    np.testing.assert_allclose(student.log_generator(q, dims).T, want)
    assert nf.Model(3).expected_precision(0, [1, 2, 5]).tolist() == [INF] * 3
    assert nf.Model(6).expected_precision(0, 2) == pytest.approx(3)  # N / (N - dim - 2)
    assert student.expected_precision(pd.Series([1.0], ["a"]), 2)["a"] == pytest.approx(1.2)
    with pytest.raises(ValueError, match="whole"):
        student.log_generator(q, [1.5, 2, 3])


def test_a_copula_never_ends_below_a_family_inside_it():
    u = ranks(nf.Model(1.1, df_ensemble=8).joint(0.4 + 0.6 * np.eye(5)).rvs(251, 34))
    assert np.diff([nf.fit_copula(u, family).loglik for family in ("GG", "GA", "AA")]).min() > -0.01


def test_a_copula_far_in_a_heavy_tail():
    """For Student's law the tail is a power, so the density there scales as 1 / u."""
    copula = nf.Model(INF, df_ensemble=0.3, M=0.3).copula([[1, 0.7], [0.7, 1]])
    near = copula.logpdf([1e-20, 3e-20])
    assert copula.logpdf([1e-100, 3e-100]) == pytest.approx(near + 80 * math.log(10), abs=1e-8)


def test_filled_holidays_and_a_noisy_matrix_get_notes():
    rows = panel(1000, 5) - 0.3
    assert not nf.fit_copula(ranks(rows), "GA").notes
    rows[::40] = 0
    assert "25 rows are equal" in nf.fit_copula(ranks(rows), "GA").notes[0]
    assert "Pass factors" in nf.fit_joint(panel(150, 30), "GA").notes[-1]


def test_a_batch_has_the_scores_and_intervals_of_its_fits():
    table = pd.DataFrame({"pole": draw(400, 0.7), "t": draw(400, INF, 4), "flat": 1.0})
    fits = nf.fit_many(table, "GA", loc=0, fixed={"N": 0.7}, weights=np.ones(400))
    later = table[["flat", "t", "pole"]].round(1)
    later.iloc[0] = np.nan
    scores, (low, high) = fits.score(later), fits.interval("value_at_risk", at=0.99)
    for name in ("pole", "t"):
        assert scores[name] == fits[name].score(later[name].dropna()) < INF
        assert (low[name], high[name]) == fits[name].interval("value_at_risk", at=0.99)
    with pytest.raises(ValueError, match="no entry for the column 't'"):
        fits.score(table[["pole", "flat"]])


def test_a_stressed_portfolio_of_students_law_is_students():
    law = nf.Model(INF, 4, m=4).joint([[1, 0.5], [0.5, 1]]).conditional({0: -3}).portfolio([2])
    want, x = stats.t(5, -3, 2 * math.sqrt(0.75 * 13 / 5)), np.array([-40, 0.5, 1e6])
    assert isinstance(law, nf.Stressed) and law.isf(0.1) == pytest.approx(want.isf(0.1))
    np.testing.assert_allclose([law.sf(x), law.logpdf(x)], [want.sf(x), want.logpdf(x)], rtol=1e-9)
    assert stats.kstest(law.rvs(3000, 0), want.cdf).pvalue > 1e-3


def test_the_interval_of_a_risk_stays_of_use_after_a_crash():
    x = draw(1000, INF, 5)
    x[940:970] *= 8
    fit = nf.fit(x, "GA", weights=0.5 ** (np.arange(1000)[::-1] / 250))
    assert 1.5 < fit.interval("value_at_risk", at=0.99)[1] / fit.marginal().value_at_risk(0.99) < 10


def test_the_recipes_for_other_estimators(tmp_path):
    checks = """
calm, wild = sorted(states, key=lambda state: state.C[0, 0])
assert abs(shares.min() - 0.3) < 0.05 and abs(wild.C[0, 0] / calm.C[0, 0] / 9 - 1) < 0.3
assert abs(wild.C[0, 1] / wild.C[0, 0] - 0.8) < 0.1 and abs(calm.C[0, 1]) < 0.1
assert abs(each_row[7] - model.joint(matrices[7]).logpdf(rows[7])) < 1e-10
assert abs(rho - 0.5) < 0.04
"""
    run(tmp_path, "-c", "\n".join(examples(ROOT / "docs" / "joint.md")) + checks)


def test_the_risk_job_keeps_its_rate_under_garch(tmp_path):
    checks = """
assert scenarios.shape == (10_000, 30) and scenarios.notna().all(axis=None) and (low < high).all()
later = (returns / volatility_of(returns).shift()).iloc[1250:, 5:]
beyond = later < -fit_stocks(returns.iloc[:1250])[1].marginal().value_at_risk(0.99)
assert 0.008 < beyond.mean(axis=None) < 0.0135
assert beyond.groupby(np.arange(len(beyond)) // 250).mean().mean(axis=1).max() < 0.022
"""
    run(tmp_path, "-c", "\n".join(examples(ROOT / "docs" / "risk.md")) + checks)


def equicorrelated(T, K, rho=0.5):
    return stats.multivariate_t(np.zeros(K), rho + (1 - rho) * np.eye(K), 5).rvs(T, random_state=0)


def test_gaps_add_no_factors_and_a_short_series_takes_none_away():
    ragged, scattered = equicorrelated(1000, 100, 0.3), equicorrelated(1000, 100, 0.3)
    ragged[:850, :70] = scattered[np.random.default_rng(0).random(scattered.shape) < 0.5] = np.nan
    assert [nf.fit_joint(x, "GA", factors="auto").factors for x in (ragged, scattered)] == [1, 1]
    rows = panel(500, 40, 4)
    rows[5:, 0] = np.nan
    with pytest.raises(ValueError, match="series 0 has 5"):
        nf.fit_joint(rows, "GA", factors="auto")


def test_groups_that_never_overlap_each_get_their_correlations():
    rows = equicorrelated(600, 8)
    rows[:300, :4] = rows[300:, 4:] = np.nan
    for fit in (nf.fit_joint(rows, "GA", factors=1), nf.fit_copula(ranks(rows), "GA", factors=1)):
        correlations = fit.C / np.sqrt(np.outer(fit.C.diagonal(), fit.C.diagonal()))
        assert min(correlations[0, 1], correlations[6, 7]) > 0.35
        assert "2 groups" in " ".join(fit.notes)


def test_a_repeated_series_is_named():
    rows = equicorrelated(400, 8)
    rows[:, 1] = rows[:, 0]
    assert "copy series 0, series 1" in " ".join(nf.fit_joint(rows, "GA", factors=1).notes)
    for gap in (np.s_[0, 5], np.s_[:50, 1]):
        rows[gap] = np.nan
        with pytest.raises(ValueError, match="C collapses"):
            nf.fit_joint(rows, "GA")


def test_holidays_on_which_one_series_trades_and_ties_that_are_no_holidays():
    rows = equicorrelated(2000, 12)
    rows[::40, 1:] = 0
    for fit in (nf.fit_joint(rows, "GA"), nf.fit_copula(ranks(rows), "GA")):
        assert "holidays" in " ".join(fit.notes)
    pair = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 3000)
    for tied in (np.maximum(pair, -1.75), np.round(4 * pair)):
        assert "holidays" not in " ".join(nf.fit_copula(ranks(tied), "GA").notes)
