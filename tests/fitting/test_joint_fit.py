import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import nonstat_fast as nf

C = np.array([[4.0, 1.0, 0.0], [1.0, 1.0, -0.2], [0.0, -0.2, 0.25]])
MEAN = np.array([1.0, -2.0, 0.0])


def rows(count, N, df=math.inf, seed=0):
    source = np.random.default_rng(seed)
    variance = source.chisquare(N, (count, 1)) / N
    if df < math.inf:
        variance *= (df - 2) / source.chisquare(df, (count, 1))
    return MEAN + np.sqrt(variance) * source.multivariate_normal(np.zeros(3), C, count)


def test_the_gaussian_limit_is_the_sample_mean_and_covariance():
    x = rows(500, 8)
    result = nf.fit_joint(x, "GG", fixed={"N": math.inf})
    np.testing.assert_allclose(result.mean, x.mean(axis=0), atol=1e-6)
    np.testing.assert_allclose(result.C, np.cov(x.T, ddof=0), atol=1e-6)


def test_student_agrees_with_a_search_on_scipys_density():
    x = rows(400, 1e9, 5)[:, :2]

    def cost(p):
        root = np.array([[p[2], 0], [p[3], p[4]]])
        return -stats.multivariate_t.logpdf(x, p[:2], root @ root.T, p[5]).sum()

    search = optimize.minimize(cost, [1, -2, 1.5, 0.4, 0.7, 5])
    result = nf.fit_joint(x, "AG", fixed={"N": math.inf})
    assert result.loglik == pytest.approx(-search.fun, abs=1e-3)
    assert result.model.df_epoch == pytest.approx(search.x[5], rel=5e-3)


@pytest.mark.parametrize(("family", "N", "df"), [("GG", 1.0, math.inf), ("GA", 5, 7)])
def test_the_truth_comes_back_also_with_a_pole(family, N, df):
    x = rows(20_000, N, df)
    result = nf.fit_joint(x, family)
    assert result.converged and abs(result.model.N - N) < 3.5 * result.stderr["N"] < N / 4
    np.testing.assert_allclose(result.mean, MEAN, atol=0.04)
    np.testing.assert_allclose(result.C, C, rtol=0.06, atol=0.03)
    if N > 3:
        assert result.loglik == pytest.approx(result.joint().logpdf(x).sum(), rel=1e-10)


def test_repeated_rows_at_the_centre_do_not_capture_the_fit():
    x = rows(5000, 4)
    x[::40] = MEAN
    result = nf.fit_joint(x, "GG")
    assert result.censored >= 125 and 2.5 < result.model.N < 4.5


def test_labels_are_kept():
    result = nf.fit_joint(pd.DataFrame(rows(300, 5), columns=list("abc")), "GG")
    assert list(result.mean.index) == list(result.C.index) == list(result.C.columns) == list("abc")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (np.ones(10), "table"),
        (rows(4, 5), "more rows"),
        (np.full((30, 2), np.nan), "finite"),
        (rows(100, 5)[:, [0, 1, 1]], "series"),
        (rows(100, 5) * [1, 1, 0], "series"),
    ],
)
def test_bad_tables_are_refused(table, words):
    with pytest.raises(ValueError, match=words):
        nf.fit_joint(table, "GG")


def test_few_rows_for_many_series_get_a_note():
    source = np.random.default_rng(3)
    x = source.standard_normal((200, 30)) / np.sqrt(source.chisquare(4, (200, 1)))
    options = {"family": "GA", "fixed": {"N": math.inf}}
    assert "too near K = 30" in nf.fit_joint(x[:45], **options).notes[-1]
    assert "too near" not in " ".join(nf.fit_joint(x, **options).notes)


def test_the_units_do_not_matter_while_c_is_within_range():
    x, units = rows(400, 5, 7), np.array([1e-140, 3.0, 1e145])
    plain, scaled = nf.fit_joint(x, "GG"), nf.fit_joint(x * units, "GG")
    np.testing.assert_allclose(scaled.C / np.outer(units, units), plain.C, rtol=1e-5, atol=1e-6)
    assert scaled.loglik + 400 * np.log(units).sum() == pytest.approx(plain.loglik, abs=1e-5)
    for unit in (1e-200, 1e170):
        with pytest.raises(ValueError, match="beyond the range of doubles"):
            nf.fit_joint(x * unit, "GG")


@pytest.mark.parametrize(("K", "step"), [(1, 0.5), (2, 0.5), (3, 0.25)])
def test_rounded_rows_do_not_become_a_peak(K, step):
    x = (rows(4000, 4, 7) - MEAN)[:, :K]
    plain, rounded = nf.fit_joint(x, "GG"), nf.fit_joint(np.round(x / step) * step, "GG")
    assert pytest.approx(plain.model.N, rel=0.2) == rounded.model.N
