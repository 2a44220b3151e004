"""What the analysis concludes about panels whose truth is known."""

import math

import numpy as np
import pytest

import nonstat_fast as nf


@pytest.mark.parametrize(("df", "length"), [(5, 25), (5, 55), (10, 25), (None, 25), (None, 55)])
def test_epochs_give_df_epoch_without_bias(draw_panel, df, length):
    epochs = nf.analyze(draw_panel(400, length, 8, df_epoch=df), epoch=length).epochs
    assert abs(1 / epochs.df_epoch - 1 / (df or math.inf)) < 0.02
    assert (epochs.count, epochs.length) == (400, length)


def test_epochs_may_be_shorter_than_the_number_of_series(draw_panel):
    epochs = nf.analyze(draw_panel(400, 25, 60, df_epoch=6), epoch=25).epochs
    assert abs(1 / epochs.df_epoch - 1 / 6) < 0.02


@pytest.mark.parametrize(("family", "heavy"), [("GA", "df_ensemble"), ("AG", "df_epoch")])
def test_only_the_epochs_tell_ga_from_ag(draw_panel, family, heavy):
    analysis = nf.analyze(draw_panel(4000, 25, 4, N=3, **{heavy: 7}), epoch=25)
    assert analysis.preferred == "GA/AG" and analysis.epochs.family == family
    assert "cannot be told apart" in analysis.verdict and "AA adds nothing" in analysis.verdict
    low, high = analysis.epochs.interval("N", 0.99)
    assert low < 3 < high


@pytest.mark.parametrize(
    ("truth", "law"),
    [({"N": 1e12}, "Gaussian"), ({"N": 1e12, "df_epoch": 5}, "Student t"), ({"N": 2}, "GG")],
)
def test_the_simplest_true_law_is_preferred(draw_panel, truth, law):
    assert nf.analyze(draw_panel(20_000, 1, **truth)).preferred == law


def test_the_verdict_says_when_no_law_fits():
    skewed = np.random.default_rng(0).exponential(size=(3000, 1))
    assert nf.analyze(skewed).verdict.startswith("No law here describes the data")


def test_the_criterion_is_akaikes_for_independent_values(draw_panel):
    analysis = nf.analyze(draw_panel(200_000, 1, K=1, N=20), block=200)
    penalty = analysis.fits["GG"].loglik - analysis.scores["GG"].criterion
    assert penalty == pytest.approx(1, abs=0.2)


def test_intervals_cover_with_epochs(draw_panel):
    """A quick form of the study in bench/; errors for independent values would cover half."""
    held = 0
    for seed in range(40):
        low, high = nf.analyze(draw_panel(300, 10, seed=seed)).fits["GG"].interval("N")
        held += low < 4 < high and high < 2.5 * low
    assert held >= 34


@pytest.mark.parametrize(("T", "K"), [(500, 100), (250, 400)])
def test_many_series_do_not_thin_the_tails(draw_panel, T, K):
    panels = (draw_panel(T, 1, K, N=5, df_ensemble=6, seed=seed) for seed in range(12))
    fits = [nf.analyze(panel).fits["GA"] for panel in panels]
    assert np.mean([1 / fit.model.df_ensemble for fit in fits]) == pytest.approx(1 / 6, abs=0.035)
    intervals = [fit.interval("df_ensemble") for fit in fits]
    assert sum(low < 6 < high for low, high in intervals) >= 10
    assert all(low < fit.model.df_ensemble for fit, (low, _) in zip(fits, intervals, strict=True))


def test_the_papers_rotation_thins_them_and_says_so(draw_panel):
    panel = draw_panel(1500, 1, K=250, N=1e12, df_epoch=5)
    analysis = nf.analyze(panel, rotation="paper")
    assert analysis.baselines["Student t"].interval("df_epoch")[0] > 5
    assert analysis.biased and "thinner than they are" in analysis.verdict
    with pytest.raises(ValueError, match=r"T = 200 .* K = 250 .* held-out"):
        nf.analyze(panel[:200], rotation="paper")
    with pytest.raises(ValueError, match="one of 'auto', 'held-out', 'paper', not 'none'"):
        nf.analyze(panel, rotation="none")


@pytest.mark.parametrize(
    ("epochs", "length", "K", "rotation"),
    [(20_000, 1, 10, "paper"), (40, 500, 10, "held-out"), (1000, 1, 50, "held-out")],
)
def test_auto_takes_the_papers_rotation_only_where_c_is_well_measured(epochs, length, K, rotation):
    panel = nf.Model(12, df_ensemble=8).simulate(np.eye(K) + 0.5, epochs, length, 0)
    analysis = nf.analyze(panel)
    assert (analysis.rotation, analysis.to_dict()["rotation"]) == (rotation, rotation)
    assert f"{rotation} rotation" in repr(analysis) and not analysis.biased


def test_epochs_of_low_rank_that_straddle_the_folds():
    """21 matrices of rank 4 leave C singular, yet no series depends on the others for good."""
    panels = (nf.Model(4).simulate(np.eye(100) + 0.5, 21, 25, seed)[13:513] for seed in range(8))
    found = [1 / nf.analyze(panel).fits["GG"].model.N for panel in panels]
    assert np.mean(found) == pytest.approx(1 / 4, abs=0.02)


def test_no_direction_is_learnt_from_the_fold_itself():
    """Not even through the mean, whose direction would get three times the variance."""
    panels = (nf.Model(4).simulate(np.eye(300), 10, 25, seed) for seed in range(6))
    variances = np.mean([nf.analyze(panel).amplitudes.var(axis=0) for panel in panels], axis=0)
    assert variances == pytest.approx(1, abs=0.4)


def test_near_twins_do_not_make_the_folds_differ():
    source = np.random.default_rng(0)
    series = source.standard_normal((250, 200))
    analysis = nf.analyze(np.hstack([series, series + source.normal(0, 0.01, series.shape)]))
    assert analysis.fits["GG"].model.N > 50 and analysis.stretches == 50


def test_intervals_allow_for_wilder_epochs_than_were_seen():
    """Errors from the blocks alone hold this df in two tables of three."""
    model, held = nf.Model(5, df_ensemble=6), 0
    for seed in range(40):
        analysis = nf.analyze(model.simulate(np.eye(30) + 0.5, 50, 25, seed)[11:])
        low, high = analysis.fits["GA"].interval("df_ensemble")
        held += low < 6 < high
    assert held >= 34


@pytest.mark.parametrize(("epochs", "length"), [(15, 60), (300, 20), (2000, 1)])
def test_too_few_independent_stretches_are_named(draw_panel, epochs, length):
    analysis = nf.analyze(draw_panel(epochs, length, K=20))
    assert analysis.stretches == pytest.approx(min(epochs, epochs * length / 5), rel=0.4)
    assert ("too few to support an interval" in analysis.verdict) == (epochs < 30)


def test_the_second_step_carries_the_error_of_the_first(draw_panel):
    analysis = nf.analyze(draw_panel(4000, 10, K=2, N=1e12, df_epoch=6, df_ensemble=6), epoch=10)
    steps = analysis.epochs
    low, high = steps.interval("df_ensemble")
    for df in steps.interval("df_epoch"):
        fixed = nf.fit(analysis.amplitudes, "AA", loc=0, scale=1, fixed={"df_epoch": df})
        assert low < fixed.model.df_ensemble < high
    known = nf.fit(analysis.amplitudes, "AA", loc=0, fixed={"df_epoch": steps.df_epoch})
    assert steps.fit.stderr["df_ensemble"] > known.stderr["df_ensemble"]
    narrow = steps.interval("df_ensemble", 0.5)
    assert low < narrow[0] < steps.df_ensemble < narrow[1] < high


def test_a_crisis_shows_in_n_through_time(draw_panel):
    calm, wild = draw_panel(2000, 1, N=30), draw_panel(2000, 1, N=1.5, seed=1)
    rolling = nf.analyze(np.vstack([calm, wild]), window=500).rolling
    assert rolling.N[rolling.end < 2000].min() > 10
    assert rolling.N[rolling.end >= 2500].max() < 2


def test_the_measured_spectrum_feeds_the_fit(draw_panel):
    analysis = nf.analyze(draw_panel(40, K=4), spectrum=True)
    fit = analysis.fits["GG"]
    np.testing.assert_array_equal(fit.model.spectrum, analysis.spectrum)
    assert fit.loglik == pytest.approx(fit.marginal().logpdf(analysis.amplitudes).sum(), rel=1e-11)
