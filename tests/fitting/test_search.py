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
