"""The verdict says what the numbers show, and no more."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nonstat_fast as nf


def gaussian(T, K, seed=0):
    noise = np.random.default_rng(seed).standard_normal((T, K + 1))
    return 0.01 * (noise[:, 1:] + 0.6 * noise[:, :1])


@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(
    st.integers(10, 40),
    st.sampled_from([2, 7, 150]),
    st.sampled_from([0.8, 4, 1e12]),
    st.sampled_from([None, 3, 8]),
    st.sampled_from([None, 5]),
)
def test_any_panel_is_worded_without_contradiction(draw_panel, epochs, K, N, inside, between):
    analysis = nf.analyze(draw_panel(epochs, 10, K, N, inside, between), epoch=10)
    text, verdict = repr(analysis), analysis.verdict
    assert not re.search(r"\b(inf|nan|enough)\b", text)
    assert not ("adds nothing" in verdict and "points to AA" in verdict)
    assert ("points to" in verdict) == ("unresolved" not in analysis.epochs.tails.values())
    for fit in (analysis.fits["GA"], analysis.epochs.fit):
        low, high = fit.interval("df_ensemble")
        assert 2 <= low <= fit.model.df_ensemble <= high
    json.dumps(analysis.to_dict(), allow_nan=False)


def test_an_unresolved_tail_is_not_called_gaussian(draw_panel):
    few = nf.analyze(draw_panel(12, 25, df_epoch=5), epoch=25)
    assert few.epochs.tails == {"df_epoch": "heavy", "df_ensemble": "unresolved"}
    assert "may be heavy or not" in few.verdict
    many = nf.analyze(gaussian(20_000, 6), epoch=25)
    assert set(many.epochs.tails.values()) == {"Gaussian"} and "points to GG" in many.verdict


def test_a_drifting_variance_shows_in_the_neighbours_and_in_the_lengths():
    source = np.random.default_rng(0)
    walk = np.convolve(source.standard_normal(6400), 0.985 ** np.arange(401), "valid")
    analysis = nf.analyze(gaussian(6000, 8) * np.exp(0.12 * walk)[:, None], epoch=25)
    found = analysis.df_epoch_by_length
    assert list(found) == [10, 25, 50, 100] and found[10] > found[50] > found[100]
    assert analysis.swings.neighbours > 0.5 and analysis.swings.size > 1
    assert "depends on the length" in analysis.verdict and "not forecasts" in analysis.verdict


def test_a_true_model_has_nothing_that_does_not_fit(draw_panel):
    analysis = nf.analyze(draw_panel(400, 100, K=4, df_epoch=6), epoch=100)
    assert [1 / df for df in analysis.df_epoch_by_length.values()] == pytest.approx(
        [1 / 6] * 4, abs=0.025
    )
    assert "does not fit" not in analysis.verdict and "depends on" not in analysis.verdict


def test_a_wild_market_among_calm_stocks():
    source = np.random.default_rng(0)
    analysis = nf.analyze(source.standard_normal((4000, 30)) + source.standard_t(4, (4000, 1)))
    assert analysis.largest_eigenvector["Student t"].model.df_epoch == pytest.approx(4, rel=0.25)
    assert "heavier tails than the pool" in analysis.verdict


def test_a_law_that_miscounts_the_tail_is_said_to():
    source = np.random.default_rng(0)
    table = gaussian(6000, 10) * source.choice([1, 3], (6000, 1), p=[0.85, 0.15])
    analysis = nf.analyze(table)
    (expected, x, seen), *_ = re.findall(
        r"expects (\S+) values beyond (\d+) sd and (\S+)", analysis.verdict.replace(",", "")
    )
    assert int(seen) == np.sum(np.abs(analysis.amplitudes) > int(x))
    assert not 3 / 4 < int(seen) / float(expected) < 4 / 3


@pytest.mark.parametrize(("K", "splits"), [(1, 1), (6, 3), (60, 4)])
def test_splits_that_decide_the_answer_are_left_out_of_a_second_one(K, splits):
    returns = gaussian(800, K, seed=1)
    rows = 100 + 150 * np.arange(splits)
    returns[rows, np.arange(splits)] -= np.log(2)
    analysis, clean = nf.analyze(returns), nf.analyze(np.delete(returns, rows, axis=0))
    rest = analysis.without_spikes
    assert analysis.preferred != "Gaussian" == rest.preferred and rest.steps == splits
    assert rest.fits["GG"].loglik == pytest.approx(clean.fits["GG"].loglik)
    assert analysis.verdict.startswith("A few spikes decide") and "row 101" in analysis.notes[0]
    assert analysis.to_dict()["without_spikes"]["preferred"] == "Gaussian"


@pytest.mark.parametrize("seed", range(5))
def test_the_models_own_tails_are_no_spikes(draw_panel, seed):
    analysis = nf.analyze(draw_panel(500, 1, K=20, df_ensemble=4, seed=seed))
    assert analysis.without_spikes is None and not analysis.notes


@pytest.mark.parametrize("size", [30, 1e3, 1e9])
def test_spikes_neither_hide_levels_nor_make_them(size):
    def spiked(table):
        table[[50, 200]] += np.array([[size], [size / 7]]) * table.std(axis=0) * [1, -2, 3]
        return table

    with pytest.warns(UserWarning, match="look like levels"):
        nf.analyze(spiked(gaussian(400, 3).cumsum(axis=0)) + np.eye(400, 3) * size)
    assert "levels" not in " ".join(
        nf.analyze(spiked(gaussian(400, 3)) + np.eye(400, 3) * size).notes
    )


def test_a_narrow_lead_is_not_called_clear():
    for seed in range(19, 28):
        analysis = nf.analyze(np.random.default_rng(seed).standard_normal((1000, 10)))
        assert "clearly worse" not in analysis.verdict
        assert ("evidence is weak" in analysis.verdict) == (analysis.preferred != "Gaussian")


def test_thin_tails_do_not_pass_as_gaussian():
    analysis = nf.analyze(np.random.default_rng(0).random((2500, 3)), epoch=25)
    assert "The Gaussian expects 20 values beyond 3 sd, and 0 were seen" in analysis.verdict
    low, high = analysis.epochs.interval("df_epoch")
    assert 10 < low < 1000 and high == np.inf


def test_options_that_change_the_meaning_are_named(draw_panel):
    panel = draw_panel(80, 25, K=10, df_ensemble=6)
    assert "too narrow" in nf.analyze(panel, block=2).verdict
    assert "not the returns" in nf.analyze(panel, local=13).verdict
    plain = nf.analyze(panel, block=100).verdict
    assert "too narrow" not in plain and "not the returns" not in plain
