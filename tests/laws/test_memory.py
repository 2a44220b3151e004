"""Laws with a matrix D or a spectrum."""

import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nonstat_fast as nf

X = np.array([1e-6, 0.1, 1, 4, 50])
each_family = pytest.mark.parametrize(
    "df", [(), (math.inf, 5), (7,), (7, 5)], ids=["GG", "GA", "AG", "AA"]
)


def assert_same_law(got, want):
    for name in ("logpdf", "logsf", "cf"):
        assert_allclose(getattr(got, name)(X), getattr(want, name)(X), rtol=1e-10, atol=1e-10)
    assert_allclose(got.ppf([1e-9, 0.3]), want.ppf([1e-9, 0.3]), rtol=1e-10)


@pytest.mark.parametrize("memory", [{"D": np.eye(3)}, {"D": [1, 1, 1]}, {"spectrum": [1] * 7}])
def test_identity_is_no_memory(memory):
    assert nf.Model(3, 5, **memory) == nf.Model(3, 5)


@each_family
@pytest.mark.parametrize("gap", [1e-7, 1e-15])
def test_nearly_equal_eigenvalues(df, gap):
    model, plain = nf.Model(3, *df, D=[1 - gap, 1, 1 + gap]), nf.Model(3, *df)
    assert_same_law(model.marginal(), plain.marginal())
    assert_allclose(model.radial(40).logcdf(X), plain.radial(40).logcdf(X), rtol=1e-10)


@each_family
def test_trace_is_a_variance(df):
    assert_same_law(nf.Model(3, *df, D=[4] * 3).marginal(), nf.Model(3, *df).marginal(scale=2))


@each_family
@pytest.mark.parametrize("small", [0, 1e-60])
def test_zero_eigenvalues_lower_N(df, small):
    model = nf.Model(4, *df, D=[2, small, 2, small])
    assert_same_law(model.marginal(), nf.Model(2, *df).marginal())


def test_infinite_N_leaves_the_mean_eigenvalue():
    model = nf.Model(math.inf, 5, spectrum=[1, 7])
    assert_same_law(model.marginal(), nf.Model(math.inf, 5).marginal(scale=2))


@pytest.mark.parametrize("spectrum", [[0.5, 1.5], [1e-8, 1, 3], [1e-30, 1e-10, 1, 1e10]])
@pytest.mark.parametrize("repeats", [1, 9, 5000])
def test_doubled_eigenvalues_give_a_sum_of_laplace_laws(spectrum, repeats):
    # At N = 2p the cf is prod 1 / (1 + Y w^2 / N), which falls into partial fractions.
    N = 2 * len(spectrum)
    want = sum(
        math.prod(y / (y - other) for other in spectrum if other != y)
        * np.exp(-X * math.sqrt(N / y))
        / 2
        for y in spectrum
    )
    assert_allclose(nf.Model(N, spectrum=spectrum * repeats).marginal().sf(X), want, rtol=1e-10)


@pytest.mark.parametrize(
    ("N", "spectrum"),
    [
        (30, np.linspace(0.1, 3, 100_000)),
        (3000, np.r_[300, np.linspace(0.5, 1.3, 2999)]),
        (8, np.geomspace(1e-3, 1, 3000)),
        (8, np.r_[2, 1 + 1e-13 * np.arange(500)]),
        (1e6, np.array([0.2, 1, 3])),
    ],
    ids=["longest", "one large", "spread", "cluster", "large N"],
)
def test_long_spectrum_has_the_papers_cf(N, spectrum):
    law, step = nf.Model(N, spectrum=spectrum).marginal(), 0.02
    x = np.exp(np.arange(-32, 4.5, step))
    mass = 2 * step * x * law.pdf(x)
    for w in (0, 0.5, 1.5):
        want = np.exp(-N / 2 * np.mean(np.log1p(spectrum * w * w / N)))
        assert mass @ np.cos(w * x) == pytest.approx(want, rel=1e-10)
        assert law.cf(w) == pytest.approx(want, rel=1e-11)
    assert law.cf(math.inf) == 0


def test_no_value_depends_on_the_spectra_that_came_before():
    source = np.random.default_rng(0)
    x, spectrum = source.normal(size=50), source.exponential(size=6)
    first = nf.loglik(x, 3.3, 7, spectrum=spectrum)
    for count in (1, 20):  # the latter is more than are kept
        for other in source.exponential(size=(count, 6)):
            nf.loglik(x, 3.3, 7, spectrum=other)
        nf.loglik(x, 2.2, spectrum=spectrum)
        again = nf.loglik(x, 3.3, 7, spectrum=spectrum)
        assert (again.value, again.grad["N"]) == (first.value, first.grad["N"])


def test_a_spectrum_that_is_changed_in_place_is_read_again():
    spectrum = np.array([0.5, 1.5])
    before = nf.logpdf(X, 3, spectrum=spectrum)
    spectrum *= 4
    assert_allclose(nf.logpdf(2 * X, 3, spectrum=spectrum), before - math.log(2), rtol=1e-11)
    spectrum[0] = -1
    with pytest.raises(ValueError, match="negative eigenvalue"):
        nf.logpdf(X, 3, spectrum=spectrum)


@pytest.mark.parametrize("N", [0.9, 4.5])
@pytest.mark.parametrize("df", [(), (7, 5)], ids=["GG", "AA"])
@pytest.mark.parametrize("spectrum", [[0, 1, 7], np.r_[90, np.linspace(0.8, 1.2, 99)]])
def test_many_points_under_a_new_law_have_the_exact_density(N, df, spectrum):
    x = np.r_[0, np.geomspace(1e-3, 40, 60)]
    want = nf.Model(N, *df, spectrum=spectrum).log_generator(x * x, 1, method="exact")
    got = nf.logpdf(1 + 3 * x, N, *df, loc=1, scale=3, spectrum=spectrum)
    assert_allclose(got + math.log(3), want, rtol=1e-11, atol=1e-11)


def test_singular_matrix():
    model = nf.Model(3, D=np.ones((3, 3)))  # the eigenvalues are 3, 0 and 0
    assert_same_law(model.marginal(), nf.Model(1).marginal())


@pytest.mark.parametrize(
    ("N", "memory", "words"),
    [
        (3, {"D": np.eye(4)}, "N = 3 and the shape of D is (4, 4)"),
        (2.5, {"D": [1, 2]}, "use spectrum="),
        (2, {"D": [[1, 0.5], [0.2, 1]]}, "D must be symmetric"),
        (2, {"D": [[1, 2], [2, 1]]}, "negative eigenvalue -1"),
        (2, {"D": [1, math.nan]}, "D must be finite"),
        (2, {"D": [1, 2], "spectrum": [1, 2]}, "not both"),
        (2, {"spectrum": []}, "list of eigenvalues"),
        (2, {"spectrum": np.eye(2)}, "list of eigenvalues"),
        (2, {"spectrum": [0, 0]}, "all are zero"),
        (2, {"spectrum": [1, 1e-200]}, "set the smallest to zero"),
        (99, {"spectrum": np.arange(100_001)}, "at most 100,000 eigenvalues"),
        (0.01, {"spectrum": np.arange(1000)}, "pass a shorter spectrum"),
        (1e10, {"spectrum": [1, 2]}, "N must be at most 1e9"),
    ],
)
def test_bad_memory(N, memory, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        nf.Model(N, **memory)
