"""The search finds the global maximum."""

import math

import numpy as np
import pytest
from fitting.samples import FAMILIES, RELEASED, draw, untidy
from scipy import optimize, special

import nonstat_fast as nf


@pytest.mark.filterwarnings("ignore:The fit did not converge")
@pytest.mark.parametrize("family", FAMILIES)
def test_it_reaches_the_maxima_of_the_first_release(family):
    maxima = np.loadtxt(RELEASED, delimiter=",")[:, FAMILIES.index(family)]
    cases = map(untidy, range(len(maxima)))
    found = np.array([nf.fit(x, family, **options).loglik for x, options in cases])
    assert len(found) == 300
    # That release knew the term of a censored value to 1e-9.
    assert not np.flatnonzero(~(found >= maxima - 1e-6 - 1e-11 * np.abs(maxima))).tolist()


def best_on_a_grid(x):
    """GG's closed form, over N and the scale."""
    N, z = np.geomspace(0.2, 40, 50)[:, None, None], np.abs(x) / np.sqrt(np.mean(x**2))
    z = np.sqrt(N) * z / (ratio := np.geomspace(0.6, 2, 25)[:, None])
    n, scale = N / 2, ratio * np.sqrt(np.mean(x**2))
    constant = (1 - n) * np.log(2) + np.log(n / np.pi) / 2 - special.gammaln(n) - np.log(scale)
    return (constant + (n - 0.5) * np.log(z) + np.log(special.kve(0.5 - n, z)) - z).sum(2).max()


def test_a_second_maximum_at_a_pole_is_found():
    poles = 0
    for seed in range(60):
        source = np.random.default_rng(seed)
        x = source.standard_normal(source.integers(10, 31))
        x[:2] *= 10 ** -source.uniform(2, 5, 2)
        result = nf.fit(x, "GG", loc=0)
        assert result.loglik >= best_on_a_grid(x) - 1e-9
        poles += result.model.N < 1
    assert 10 < poles < 60


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spectrum", [None, [0.2, 0.7, 2.1]])
def test_no_other_search_climbs_higher_from_it(seed, spectrum):
    x = draw(400, 3, 9, 5, seed=seed)
    result = nf.fit(x, "AA" if spectrum is None else "GA", loc=0, spectrum=spectrum)
    model = result.model
    start = np.log(
        np.minimum([model.N, model.df_epoch - 2, model.df_ensemble - 2, result.scale], 1e5)
    )

    def cost(p):
        N, m, M, scale = np.exp(p)
        m = m if spectrum is None else math.inf
        total = nf.loglik(x, N, m + 2, M + 2, scale=scale, spectrum=spectrum)
        slopes = [total.grad[name] for name in ("N", "df_epoch", "df_ensemble", "scale")]
        return -total.value, -np.exp(p) * slopes

    search = optimize.minimize(cost, start + 0.2, jac=True, bounds=[(-3, 14)] * 4)
    assert -0.01 < -search.fun - result.loglik < 1e-7


def numbers(fits):
    return np.array([fits.N, fits.df_epoch, fits.df_ensemble, fits.scale, fits.loglik])


@pytest.mark.parametrize("options", [{"loc": 0}, {"fixed": {"N": 3.3}}, {"spectrum": [0.5, 1.5]}])
def test_a_fit_depends_on_neither_earlier_fits_nor_other_columns(options):
    table = draw((250, 6), 4, 7, seed=1)
    table[:5, ::2] = 0
    first = numbers(nf.fit_many(table, "GA", **options))
    # Each dim has nodes of its own, and together they overflow the cache.
    for dim in np.linspace(1, 2, 100):
        nf.fit(table[:, 0] ** 2, "AA", dim=dim)
    alone = [numbers(nf.fit_many(table[:, [i]], "GA", **options)) for i in reversed(range(6))]
    np.testing.assert_array_equal(np.hstack(alone[::-1]), first)


@pytest.mark.parametrize("zeros", [0, 10])
def test_no_shapes_held_fixed_fit_better(zeros):
    """These lie on AA's diagonal, on its faces and between them."""
    table = draw((1000, 40), 12, 10, 4, seed=2)
    table[:zeros] = 0
    free = nf.fit_many(table, "AA", loc=0)
    assert 0 < np.sum(free.df_epoch == free.df_ensemble) < 40
    rivals = [{"df_epoch": df} for df in (6, 8, 12, 30)] + [{"N": N} for N in (8, 30, math.inf)]
    for fixed in rivals:
        assert np.all(nf.fit_many(table, "AA", loc=0, fixed=fixed).loglik < free.loglik + 1e-8)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_maximum_is_that_of_the_exact_likelihood(family):
    table = draw((250, 20), 5, 10, 6, seed=3)
    fits = nf.fit_many(table, family, loc=0)
    for i, x in enumerate(table.T):
        result = fits[i]
        total = result.marginal().logpdf(x).sum()
        assert result.loglik == pytest.approx(total, abs=1e-9)
        # A scale that was off by 1e-7 would tilt these by 5e-9.
        up, down = (result.model.marginal(scale=result.scale * f) for f in np.exp([1e-4, -1e-4]))
        assert abs(up.logpdf(x).sum() - down.logpdf(x).sum()) < 2e-9
