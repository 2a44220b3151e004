"""The random matrices, and the amplitudes that are drawn through them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import gammaln

import nonstat_fast as nf

inf = math.inf
C = np.array([[1.0, 0.6, -0.2], [0.6, 4.0, 0.5], [-0.2, 0.5, 0.5]])
each_family = pytest.mark.parametrize(
    "df", [(inf, inf), (inf, 5), (4, inf), (4, 5)], ids=["GG", "GA", "AG", "AA"]
)
each_width = pytest.mark.parametrize("N", [2, 5], ids=["N < K", "N > K"])
each_memory = pytest.mark.parametrize("rho", [0, 0.8], ids=["D = 1", "with D"])


def memory(N, rho):
    return rho ** np.abs(np.subtract.outer(np.arange(N), np.arange(N))) * (1 + rho)


@each_width
@each_memory
def test_gaussian_density(N, rho):
    D, X = memory(N, rho), np.random.default_rng(0).standard_normal((4, 3, N))
    want = stats.matrix_normal(rowcov=C, colcov=D).logpdf(X)
    assert_allclose(nf.Model(N, D=D).ensemble(C).logpdf(X), want, rtol=1e-12)


@each_width
@each_memory
def test_algebraic_density_as_printed(N, rho):
    K, L, M, D = 3, 6.25, 2.5, memory(N, rho)
    X, n = np.random.default_rng(0).standard_normal((K, N)), np.arange(1, N + 1)
    alpha = (2 / M) ** (K * N / 2) / math.sqrt(np.linalg.det(2 * math.pi * np.kron(D, C)))
    alpha *= np.exp(np.sum(gammaln(L - (n - 1) / 2) - gammaln(L - (K + n - 1) / 2)))
    det = np.linalg.det(np.eye(N) + np.linalg.solve(D, X.T) @ np.linalg.solve(C, X) / M)
    got = nf.GA(K=K, N=N, L=L, M=M, D=D).ensemble(C).pdf(X)
    assert got == pytest.approx(alpha / det**L, rel=1e-11, abs=0)


def test_algebraic_density_runs_into_the_gaussian():
    X = np.random.default_rng(0).standard_normal((3, 2))
    got = nf.Model(2, df_ensemble=1e15).ensemble(C).logpdf(X)
    assert got == pytest.approx(stats.matrix_normal(rowcov=C, colcov=np.eye(2)).logpdf(X), 1e-12)


def test_density_at_extreme_matrices():
    X = np.array([0, 1e300, inf, np.nan]).reshape(4, 1, 1)
    got = nf.Model(1, df_ensemble=1, M=1).ensemble([[1]]).logpdf(X)  # Cauchy's law
    assert_allclose(got, np.array([0, -600 * math.log(10), -inf, np.nan]) - math.log(math.pi))


@each_width
@each_memory
@pytest.mark.parametrize("shapes", [{}, {"df_ensemble": 12, "M": 20}], ids=["w_G", "w_A"])
def test_draws_have_the_first_moment(N, rho, shapes):
    D, factor = memory(N, rho), 2 if shapes else 1
    ensemble = nf.Model(N, **shapes, D=D).ensemble(C)
    assert_allclose(ensemble.mean(), C * (1 + rho) * factor, rtol=1e-13)
    X = ensemble.rvs(40_000, random_state=1)
    got = np.einsum("ski,slj->kilj", X, X) / len(X) / factor
    assert_allclose(got.reshape(3 * N, 3 * N), np.kron(C, D), rtol=0.03, atol=0.1)


@each_width
def test_draws_follow_the_density(N):
    # The ratio of two densities has the mean 1 under the second.
    light, heavy = (nf.Model(N, inf, df, M=df, D=memory(N, 0.5)).ensemble(C) for df in (9, 6))
    X = heavy.rvs(30_000, random_state=1)
    assert np.exp(light.logpdf(X) - heavy.logpdf(X)).mean() == pytest.approx(1, abs=0.012)


@each_family
@each_width
@each_memory
def test_amplitudes_follow_the_analytic_laws(df, N, rho):
    model, weights = nf.Model(N, *df, D=memory(N, rho)), np.array([1, -2, 0.5])
    r = model.simulate(C, epochs=30_000, epoch_length=2, random_state=3)[::2]
    joint = model.joint(C)
    assert stats.kstest(joint.mahalanobis(r), model.radial(3).cdf).pvalue > 1e-3
    assert stats.kstest(r @ weights, joint.portfolio(weights).cdf).pvalue > 1e-3


@each_family
def test_amplitudes_at_infinite_N(df):
    model = nf.Model(inf, *df)
    r = model.simulate(C, epochs=30_000, epoch_length=1, random_state=3)
    assert stats.kstest(model.joint(C).mahalanobis(r), model.radial(3).cdf).pvalue > 1e-3


def test_an_epoch_shares_one_matrix():
    panel = nf.Model(2, 5, 5).simulate(C, epochs=4, epoch_length=10, random_state=0)
    assert panel.shape == (40, 3)
    assert np.linalg.matrix_rank(panel.reshape(4, 10, 3), tol=1e-9).tolist() == [2] * 4
    assert np.linalg.matrix_rank(panel[5:15], tol=1e-9) == 3
    assert_array_equal(panel, nf.Model(2, 5, 5).simulate(C, 4, 10, np.random.RandomState(0)))


def test_first_moment_that_does_not_exist():
    assert np.isinf(nf.Model(2, df_ensemble=2, M=1).ensemble(C).mean()).all()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: nf.Model(2.5).ensemble(C), "integer N"),
        (lambda: nf.Model(inf).ensemble(C), "integer N"),
        (lambda: nf.Model(2.5).simulate(C), "integer N"),
        (lambda: nf.Model(3, spectrum=[1, 2]).ensemble(C), "exactly N = 3 eigenvalues"),
        (lambda: nf.Model(2).ensemble(C).logpdf(np.ones((2, 3))), "K x N = 3 x 2"),
        (lambda: nf.Model(2, D=[0, 2]).ensemble(C).logpdf(np.ones((3, 2))), "D is singular"),
        (lambda: nf.Model(2).simulate(C, epoch_length=0), "epoch_length must be"),
        (lambda: nf.Model(2).simulate(-C), "positive definite"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(ValueError, match=words):
        call()
