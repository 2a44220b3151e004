"""What a risk job asks of one fit: intervals, a score, notes and plots."""

import math

import numpy as np
import pytest
from fitting.samples import INF, draw
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import nonstat_fast as nf
from nonstat_fast import plots

STUDENT = {"family": "GA", "fixed": {"N": INF}, "loc": 0}


def says(result, words):
    return any(words in note for note in result.notes)


def student_risk(name, df, at):
    z = stats.t.ppf(at, df)
    return z if name == "value_at_risk" else (df + z * z) / (df - 1) * stats.t.pdf(z, df) / (1 - at)


@pytest.mark.parametrize("name", ["value_at_risk", "expected_shortfall", "scale"])
def test_an_interval_ends_where_students_profile_has_fallen(name):
    x = np.random.default_rng(1).standard_t(4, 4000)
    result, df = nf.fit(x, **STUDENT), np.linspace(2.5, 7, 150)[:, None]
    factor = np.sqrt(df / (df - 2)) if name == "scale" else student_risk(name, df, 0.99)
    for end in result.interval(name, at=None if name == "scale" else 0.99):
        profile = stats.t.logpdf(x, df, scale=end / factor).sum(axis=1).max()
        # 1.96, but for the noise and the skew of the blocks. A risk's interval is even in its
        # logarithm, and the wider of those for short and long blocks.
        assert 1.6 < math.sqrt(2 * (result.loglik - profile)) < (2.6 if name == "scale" else 3)


@pytest.mark.parametrize("options", [{}, {"loc": "fit"}, {"scale": 1.0}])
@pytest.mark.parametrize(("name", "at"), [("value_at_risk", 0.95), ("expected_shortfall", 0.99)])
def test_intervals_for_risk_cover(name, at, options):
    truth = student_risk(name, 5, at) * math.sqrt(3 / 5) - 3
    fits = (nf.fit(3 + draw(600, INF, 5, seed=seed), "GA", **options) for seed in range(100))
    low, high = np.transpose([fit.interval(name, at=at) for fit in fits])
    assert 86 <= np.sum((low < truth) & (truth < high)) <= 99


def test_a_law_with_nothing_to_fit_has_only_its_centres_doubt():
    known = {"fixed": {"N": INF}, "scale": 1}
    x, z = draw(400), stats.norm.ppf(0.99)
    assert nf.fit(x, "GG", loc=0, **known).interval("value_at_risk", at=0.99) == pytest.approx(
        (z, z)
    )
    ends = nf.fit(x, "GG", **known).interval("value_at_risk", at=0.99)
    assert ends == pytest.approx(stats.norm.interval(0.95, z - x.mean(), 1 / 20))


def test_risk_with_a_spectrum_and_with_no_mean():
    result = nf.fit(draw(2000, 4), "GG", spectrum=[0.5, 1.5])
    low, high = result.interval("expected_shortfall", at=0.99)
    assert 0.85 * high < result.marginal().expected_shortfall(0.99) < 1.15 * low
    low, high = nf.fit(draw(2000, INF, 0.7), **STUDENT).interval("expected_shortfall", at=0.9)
    assert 0 < low < high == INF


@pytest.mark.parametrize(
    ("name", "at"), [("value_at_risk", None), ("value_at_risk", 99), ("N", 0.9)]
)
def test_the_level_of_a_risk_measure_is_checked(name, at):
    with pytest.raises(ValueError, match="level"):
        nf.fit(draw(100, 4), "GG").interval(name, at=at)


def test_the_scales_interval_is_open_whenever_the_df_may_be_two():
    table, doubtful = np.random.default_rng(0).standard_t(2, (500, 1500))[:, 40:120], 0
    for result in nf.fit_many(table, "GA"):
        if result.model.df_ensemble > 2 >= result.interval("df_ensemble")[0]:
            low, high = result.interval("scale")
            assert 1 < low < min(0.99 * result.scale, 8) and high == INF
            assert says(result, "ill-determined") or result.model.df_ensemble > 3
            doubtful += 1
        assert 0.75 < result.t_scale < 1.6
    assert doubtful > 20


def test_the_t_scale_is_students():
    x = 3 * np.random.default_rng(0).standard_t(5, 2000)
    assert nf.fit(x, **STUDENT).t_scale == pytest.approx(stats.t.fit(x, floc=0)[2], rel=1e-3)


def test_notes_on_few_values_and_on_levels():
    assert says(nf.fit([0.01, 0.012], "AA"), "too few")
    returns = draw((250, 60), 1.5, 4) * np.exp(np.cumsum(draw((250, 60), seed=1) / 20, axis=0))
    prices = 100 * np.exp(np.cumsum(draw((250, 60), 4, 6) / 100, axis=0))
    assert not any(
        says(fit, "prices") or says(fit, "too few") for fit in nf.fit_many(returns, "GG")
    )
    assert np.mean([says(fit, "prices") for fit in nf.fit_many(prices, "GG")]) > 0.95
    assert says(nf.fit(prices[:, :3], "GG"), "prices")
    assert says(nf.fit_joint(prices[:, :3], "GG"), "prices")


def test_the_score_censors_as_the_fit_did(tmp_path):
    x = np.round(draw(3000, 0.7) * 50) / 50
    result = nf.fit(x, "GG")
    result.save(tmp_path / "fit.json")
    for fit in result, nf.load(tmp_path / "fit.json"), nf.fit_many(x[:, None], "GG")[0]:
        assert fit.score(x) == pytest.approx(result.loglik, rel=1e-10)
    laplace = nf.fit(x, "GG", fixed={"N": 2}, loc=0, scale=2**0.5)
    assert laplace.score([0, 3]) == pytest.approx(math.log(-math.expm1(-0.01) / 0.02 / 2) - 3)
    with pytest.raises(ValueError, match="values"):
        result.score([np.nan])


@pytest.mark.parametrize("zeros", [0, 40])
def test_the_score_of_rows(zeros):
    rows = draw((800, 3), 2, 6) @ np.triu(np.ones((3, 3))) / 50
    rows[:zeros] = 0
    result = nf.fit_joint(rows, "GA")
    assert result.score(rows) == pytest.approx(result.loglik, rel=1e-8)


def test_too_few_rows_are_warned_of_before_the_work():
    with pytest.raises(RuntimeWarning, match="too near"):  # the tests turn warnings into errors
        nf.fit_joint(draw((500, 498), 4), "GA")


def test_the_plots_of_one_fit():
    x = 5 + draw(101) / 100
    result = nf.fit(x, "GG", fixed={"N": INF})
    peer = stats.norm(x.mean(), x.std())
    fitted, observed = plots.qq(result, Figure().subplots(), values=x).lines[-1].get_data()
    assert_allclose(np.sort(x)[np.round(peer.cdf(fitted) * 101 - 0.5).astype(int)], observed)
    ax = plots.densities(result, Figure().subplots(), values=x)
    at, density = ax.lines[0].get_data()
    assert_allclose(density, peer.pdf(at), rtol=1e-6)
    heights, edges, _ = ax.patches[0].get_data()
    assert np.abs(heights * np.diff(edges) * 101 - np.histogram(x, edges)[0]).max() < 1.001
    with pytest.raises(TypeError, match="one column"):
        plots.qq(nf.fit_many(x[:, None], "GG"))


def test_a_plot_without_the_values_comes_from_the_summary():
    x = draw(20_000, 2)
    result = nf.fit(x, "GG", loc=0)
    fitted, observed = plots.qq(result, Figure().subplots()).lines[-1].get_data()
    inner = (np.abs(fitted) > 0.1) & (np.abs(fitted) < 4)
    expected = np.quantile(np.append(x, -x), result.marginal().cdf(fitted))
    assert_allclose(observed[inner], expected[inner], rtol=0.05)
    assert plots.densities(result, Figure().subplots()).lines
