"""The default centre, and the fitted one."""

import math

import dask.array as da
import numpy as np
import pytest
from fitting.samples import INF, draw
from scipy import optimize, stats

import nonstat_fast as nf


def says(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("size", [40, 251, 3000, 70_001])
@pytest.mark.parametrize("shapes", [(INF,), (3,), (5, 5)])
def test_the_mean_stays_where_it_is_sound(size, shapes):
    for seed in range(3):
        x = 7 + draw(size, *shapes, seed=seed)
        result = nf.fit(x, "GA")
        assert result.loc == pytest.approx(x.mean(), rel=1e-15) and not says(
            result, "The centre is"
        )


def test_the_mean_stays_between_the_points_of_a_grid():
    x = np.round(0.5 + 2 * draw(5000, 6))
    assert nf.fit(x, "GG").loc == x.mean()


def cheap_stock(size):
    prices = np.round(2.5 * np.exp(np.cumsum(0.012 * draw(size, 4, 6, seed=4))), 2)
    return np.diff(np.log(prices))


@pytest.mark.parametrize(
    ("x", "tie"),
    [
        (np.round(draw(2000, 5, 7) * 3) / 3, 0),
        (10.1 + np.round(draw(90_000, 5, 7) * 4) / 4, 10.1),
        (cheap_stock(2000), 0),
        (np.where(np.arange(3000) % 15, 0.03 + draw(3000, 4), 0), 0),
        (np.where(np.arange(300) % 3 == 0, draw(300, 4), -1.5), -1.5),
    ],
)
def test_the_centre_lands_exactly_on_a_tie(x, tie):
    result, given = nf.fit(x, "GA"), nf.fit(x, "GA", loc=tie)
    assert (result.loc, result.model, result.loglik) == (tie, given.model, given.loglik)
    assert says(result, "repeated") and result.censored == np.count_nonzero(x == tie)
    assert nf.fit(x, "GA", loc="fit").loc == tie


@pytest.mark.parametrize("df", [0.5, 1, 1.6])
@pytest.mark.parametrize("size", [2000, 30_000])
def test_heavy_tails_get_the_median(df, size):
    x = -4 + 3 * draw(size, INF, df)
    result = nf.fit(x, "AG", fixed={"N": INF})
    assert result.loc == np.median(x) and says(result, "median")
    assert (result.model.df_epoch, result.scale) == pytest.approx((df, 3), rel=0.12)


@pytest.mark.parametrize("wild", [3e3, -1e7, 1e150])
@pytest.mark.parametrize("size", [50, 3000])
def test_one_wild_value_does_not_move_the_centre(wild, size):
    x = np.append(draw(size - 1, 6, 8), wild)
    result = nf.fit(x, "GA")
    assert result.loc == np.median(x) and says(result, "wild")
    assert result.loglik > nf.fit(x, "GA", loc=0).loglik - 3


@pytest.mark.parametrize("N", [0.15, 0.4, 0.8])
def test_a_pole_is_found(N):
    covered = 0
    for seed in range(20):
        result = nf.fit(0.25 + draw(3000, N, seed=seed), "GG")
        low, high = result.interval("N")
        covered += low < N < high
        assert says(result, "The centre is")
    assert covered >= 16


def test_a_fitted_centre_is_students():
    x = 5 + 2 * np.random.default_rng(0).standard_t(4, 1500)
    search = {"x0": [4, 5, 2], "method": "Nelder-Mead", "options": {"xatol": 1e-7}}
    df, loc, scale = optimize.minimize(stats.t.nnlf, args=(x,), **search).x
    result = nf.fit(x, "AG", loc="fit", fixed={"N": INF})
    assert result.loglik >= stats.t.logpdf(x, df, loc, scale).sum() - 1e-5
    assert result.loc == pytest.approx(loc, abs=2e-4)
    # Fisher's information for the centre of Student's t.
    error = scale * math.sqrt((df + 3) / (df + 1) / len(x))
    assert result.stderr["loc"] == pytest.approx(error, rel=0.35)
    assert "loc=" in repr(result)


@pytest.mark.parametrize("shapes", [(0.6,), (1.2,), (2,), (5, 4), (INF, 1)])
def test_the_fitted_centres_interval_covers_and_the_fit_keeps_out_of_the_pole(shapes):
    covered = 0
    for seed in range(40):
        x = 3 + draw(600, *shapes, seed=seed)
        family = "GG" if len(shapes) == 1 else "GA"
        result = nf.fit(x, family, loc="fit")
        low, high = result.interval("loc")
        covered += low < 3 < high
        assert high - low < 0.4 and result.converged
        # On a value, a pole would gain without bound.
        assert result.loglik < nf.fit(x, family, loc=3).loglik + 12
        assert result.loglik > nf.fit(x, family).loglik - 1e-9
    assert covered >= 34


def test_only_a_fitted_centre_has_an_error():
    with pytest.raises(ValueError, match="loc='fit'"):
        nf.fit(draw(100, 4), "GG").interval("loc")
    with pytest.raises(ValueError, match="leave loc out"):
        nf.fit(nf.Summary().update(draw(100, 4)), "GG", loc="fit")


@pytest.mark.parametrize("loc", [None, "fit"])
@pytest.mark.parametrize("shapes", [(4, 6), (INF, 1), (0.4,)])
def test_dask_and_memory_maps_give_the_same_in_a_few_passes(tmp_path, loc, shapes):
    x, reads = 2 + draw(60_000, *shapes).reshape(-1, 4), []
    np.save(tmp_path / "x.npy", x)

    def counted(chunk):
        reads.append(chunk.size)
        return chunk

    lazy = da.from_array(x, (4000, 3)).map_blocks(counted, meta=np.empty((0, 0)))
    expected = nf.fit(x, "GA", loc=loc)
    for values in (lazy, np.load(tmp_path / "x.npy", mmap_mode="r")):
        result = nf.fit(values, "GA", loc=loc)
        assert result.loc == pytest.approx(expected.loc, abs=1e-8)
        assert result.loglik == pytest.approx(expected.loglik, abs=1e-4)
        assert result.stderr == pytest.approx(expected.stderr, rel=1e-3)
    assert sum(reads) <= (9 if loc else 5) * x.size


@pytest.mark.parametrize(("step", "shift"), [(1, 0.27), (2, 0.6), (0.25, 0.1)])
def test_a_fitted_centre_does_not_creep_up_to_a_tie(step, shift):
    for seed in range(40):
        x = np.round((draw(250, 4, 6, seed=seed) + shift) / step) * step
        loc = nf.fit(x, "GA", loc="fit").loc
        assert loc in x or np.abs(x - loc).min() > step / 5


def awkward(seed):
    """Any N from 0.3 and df from 0.5, often with ties or a spike."""
    source = np.random.default_rng(seed)
    size = round(10 * 500 ** source.random())
    N = source.choice([0.3, 0.5, 0.8, 1, 1.5, 3, 10, INF])
    x = draw(size, N, *0.5 * 40 ** source.random(source.integers(3)), seed=seed)
    match seed % 5:
        case 0:
            x = np.round(x * 30) / 30
        case 1:
            x *= np.where(source.random(size) < 0.2, 10 ** -source.uniform(1, 6), 1)
        case 2:
            x[source.random(size) < 0.05] = 0
    return x + source.choice([0, 3])


@pytest.mark.filterwarnings("ignore:The fit did not converge")
@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_fit_is_beaten_by_one_that_it_contains(first):
    for seed in range(first, first + 100):
        x, best_inside = awkward(seed), -INF
        for family in ("GG", "GA", "AA"):
            default, centred = nf.fit(x, family), nf.fit(x, family, loc="fit")
            assert default.loglik >= best_inside - 1 - 1e-6, (seed, family)
            assert centred.loglik >= default.loglik - 1e-6, (seed, family)
            for fit in default, centred:
                assert nf.fit(x, family, loc=fit.loc).loglik <= fit.loglik + 1e-6, (seed, family)
            best_inside = max(best_inside, default.loglik)


def test_a_free_df_does_not_hide_a_pole():
    result = nf.fit(nf.Model(0.5).marginal().rvs(1000, 76), "GA")
    low, high = result.interval("N")
    assert low < 0.5 < high and says(result, "pole")


@pytest.mark.parametrize("seed", range(65, 75))
def test_a_fitted_centre_finds_a_narrow_peak(seed):
    source = np.random.default_rng(seed)
    x = source.normal(size=250) * np.where(source.random(250) < 0.2, 1e-3, 1)
    assert nf.fit(x, "GA", loc="fit").loglik >= nf.fit(x, "GA", loc=np.median(x)).loglik - 1
