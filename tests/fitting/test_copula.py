"""The copula and its fit, beside SciPy's Student and Gaussian laws."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fitting.samples import INF
from numpy.testing import assert_allclose
from scipy import optimize, stats

import nonstat_fast as nf

R = np.array([[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]])
U = np.random.default_rng(0).random((20, 3))


def student_logpdf(u, df, C):
    z = stats.t.ppf(u, df)
    return stats.multivariate_t(shape=C, df=df).logpdf(z) - stats.t.logpdf(z, df).sum(axis=-1)


def uniforms(N, df, C, size, seed=0):
    """Ranks of draws that NumPy's samplers make."""
    source = np.random.default_rng(seed)
    variance = source.chisquare(N, size) if N < INF else np.ones(size)
    variance /= source.chisquare(df, size) if df < INF else 1
    rows = source.multivariate_normal(np.zeros(len(C)), C, size, method="cholesky")
    rows *= np.sqrt(variance)[:, None]
    return stats.rankdata(rows, axis=0) / (size + 1)


@pytest.mark.recent_scipy
def test_students_copula_in_any_unit():
    copula = nf.Model(INF, 4).copula(R * np.outer([1, 5, 0.1], [1, 5, 0.1]))
    assert_allclose(copula.logpdf(U), student_logpdf(U, 4, R), rtol=1e-9)
    assert_allclose(copula.pdf(U[0]), np.exp(student_logpdf(U[0], 4, R)), rtol=1e-9)
    assert pickle.loads(pickle.dumps(copula)) == copula


@pytest.mark.parametrize("model", [nf.Model(0.7), nf.Model(4, 6), nf.Model(3, 9, 1.5, M=1)])
def test_draws_and_probabilities(model):
    copula = model.copula(R)
    u = copula.rvs(40_000, random_state=0)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-3
    at = [0.2, 0.3, 0.9]
    assert copula.cdf(at, random_state=0) == pytest.approx((u < at).all(axis=1).mean(), abs=0.006)
    assert copula.cdf([1, 0.3, 1]) == pytest.approx(0.3, rel=2e-3)
    orthant = 0.25 + np.arcsin(0.6) / (2 * np.pi)  # as for any elliptical law
    assert copula.cdf([0.5, 0.5, 1]) == pytest.approx(orthant, rel=2e-3)


@pytest.mark.parametrize("bad", [0, 1, -0.01, 2.5])
def test_what_is_no_probability_is_refused(bad):
    u = np.where(np.arange(3) == 1, bad, U)
    for call in nf.Model(4).copula(R).logpdf, lambda u: nf.fit_copula(u, "GG"):
        with pytest.raises(ValueError, match="ranks"):
            call(u)


def test_a_constant_column_is_refused():
    with pytest.raises(ValueError, match="column 1 of u is constant"):
        nf.fit_copula(np.where(np.arange(3) == 1, 0.5, U), "GA")


def test_the_fit_is_at_least_students_maximum():
    u, upper = uniforms(INF, 4, R, 600), np.triu_indices(3, 1)

    def loss(p):
        C = np.eye(3)
        C[upper] = C[upper[::-1]] = p[1:]
        return -student_logpdf(u, p[0], C).sum()

    search = optimize.minimize(loss, [4, *R[upper]], method="Nelder-Mead", tol=1e-5)
    result = nf.fit_copula(u, "GA")
    assert result.converged and -search.fun - 1e-2 < result.loglik < -search.fun + 3
    assert_allclose(result.C[upper], search.x[1:], atol=0.01)


@pytest.mark.parametrize(("N", "df", "size"), [(0.7, INF, 1501), (4, 6, 3000), (INF, INF, 300)])
def test_the_shapes_are_recovered_and_no_family_ends_below_one_inside_it(N, df, size):
    u = uniforms(N, df, C := 0.4 + 0.6 * np.eye(8), size)
    GG, GA, AG, AA = fits = [nf.fit_copula(u, family) for family in ("GG", "GA", "AG", "AA")]
    assert all(fit.converged for fit in fits)
    assert GG.loglik < GA.loglik + 1e-2 < AA.loglik + 2e-2 and AG.loglik == pytest.approx(GA.loglik)
    assert (1 / GA.model.N, 1 / GA.model.df_ensemble) == pytest.approx((1 / N, 1 / df), 0.15, 0.12)
    assert_allclose(GA.C, C, atol=0.2)


def test_labels_and_storage(tmp_path):
    u = pd.DataFrame(uniforms(3, 8, R, 400), columns=list("abc"))
    result = nf.fit_copula(u, "GA")
    result.save(tmp_path / "copula.json")
    again = nf.load(tmp_path / "copula.json")
    assert again.C.equals(result.C) and again.copula() == result.copula()
    assert again.copula().logpdf(u[list("cab")]).sum() == pytest.approx(result.loglik)
    assert again.copula().labels == ("a", "b", "c") and repr(again) == repr(result)
