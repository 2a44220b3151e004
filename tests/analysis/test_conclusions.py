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


def test_intervals_allow_for_the_thinning_by_the_measured_correlations(draw_panel):
    for seed in range(3):
        panel = draw_panel(1500, 1, K=250, N=1e12, df_epoch=5, seed=seed)
        analysis = nf.analyze(panel)
        student = analysis.baselines["Student t"]
        low, high = student.interval("df_epoch", 0.99)
        assert 3.5 < low < 5 < high and student.model.df_epoch > 5 + 3 * student.stderr["df_epoch"]
    assert "is biased" in repr(analysis)


def test_too_few_rows_to_hold_any_out_get_a_note(draw_panel):
    assert "hold rows out" in nf.analyze(draw_panel(50, 1, K=30)).notes[0]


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
