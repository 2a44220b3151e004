"""The files in the format folders are never written again, and must open in every release."""

import json
import math
import os
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import nonstat_fast as nf

KEPT = Path(__file__).parent / "format1"
VALUES = np.array([0.0, 1.5, -0.25, 3.0, -1.0, 0.5, -7.0, 0.75, -0.5, 1.25])
ROWS = pd.DataFrame({"a": VALUES, "b": np.roll(VALUES, 3)})
STUDENT = {"N": math.inf, "df_epoch": 4}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("storage") / "item.json"


def again(item, path):
    item.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    return nf.load(path)


shapes = st.floats(2.001, 1e15) | st.just(math.inf)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(shapes, shapes, st.floats(1e-3, 1e3), st.floats(1e-9, 1e9))
def test_any_model_comes_back_exactly(path, N, df_epoch, df_ensemble, M):
    model = nf.Model(N, df_epoch, df_ensemble, M=M)
    assert again(model, path) == model


@pytest.mark.parametrize("memory", [{"D": np.eye(3) + 0.1}, {"spectrum": [1 / 3, 0, 2, 5]}])
def test_memory_comes_back(path, memory):
    assert again(nf.Model(3, **memory), path) == nf.Model(3, **memory)


@pytest.mark.parametrize("first", [[], [0.0], VALUES])
def test_a_summary_goes_on_where_it_stopped(path, first):
    more = np.random.default_rng(0).standard_t(5, 500)
    summary = nf.Summary().update(first)
    a, b = (nf.fit(s.update(more), "GA") for s in (again(summary, path), summary))
    assert (a.model, a.loglik, a.stderr) == (b.model, b.loglik, b.stderr)


@pytest.mark.parametrize(
    "fitter", [nf.fit, nf.fit_joint, lambda table, family: nf.analyze(table).fits[family]]
)
def test_a_fit_comes_back_whole(path, fitter):
    a = fitter(pd.DataFrame(np.random.default_rng(0).laplace(size=(500, 2)), None, ["x", 7]), "GA")
    b = again(a, path)
    assert type(a) is type(b) and np.array_equal(a.loc, b.loc)
    for name in ("model", "scale", "loglik", "converged", "notes", "family", "count", "stderr"):
        assert getattr(a, name) == getattr(b, name)
    assert a.interval("N", 0.9) == b.interval("N", 0.9)
    if fitter is nf.fit_joint:
        pd.testing.assert_frame_equal(a.C, b.C, check_exact=True)


def test_kept_model():
    assert nf.load(KEPT / "model.json") == nf.Model(2, df_ensemble=1.5, M=3, D=[[1, 0.5], [0.5, 1]])


def test_kept_summary():
    summary = nf.load(KEPT / "summary.json")
    result = nf.fit(summary, "AG", scale=math.sqrt(2), fixed=STUDENT)
    assert (summary.loc, summary.count) == (0.125, 10)
    assert result.loglik == pytest.approx(stats.t.logpdf(VALUES, 4, 0.125).sum(), rel=1e-11)


def test_kept_fit():
    fit = nf.load(KEPT / "fit.json")
    assert (fit.model, fit.loc, fit.count, fit.family) == (nf.Model(**STUDENT), 0.125, 10, "AG")
    expected = stats.t.logpdf(VALUES, 4, 0.125, fit.scale / math.sqrt(2)).sum()
    assert fit.loglik == pytest.approx(expected, rel=1e-11)
    low, high = fit.interval("scale")
    assert 0 < low < fit.scale < high < math.inf


def test_kept_joint_fit():
    fit = nf.load(KEPT / "joint_fit.json")
    pd.testing.assert_frame_equal(fit.C, ROWS.cov(ddof=0), rtol=1e-6)
    pd.testing.assert_series_equal(fit.mean, ROWS.mean(), atol=1e-6)


def test_reformatting_does_no_harm(path):
    document = json.loads((KEPT / "model.json").read_text().replace("2.0", "2"))
    path.write_text(json.dumps(document, indent=2, sort_keys=True), encoding="utf-8-sig")
    assert nf.load(path) == nf.load(KEPT / "model.json")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"format": 1', '"format": 2', "later format version 2.*upgrade"),
        ('"M": 3.0', '"M": 4.0', "checksum"),
        ('"M": 3.0', '"M": NaN', "not strict JSON"),
        ('"M": 3.0', '"M": "3"', "content.M is not a number"),
        ('"M": 3.0,', "", "content.M is missing"),
        ('"M": 3.0', '"M": -3.0', "M must be positive"),
        ('"model"', '"other"', "no 'other'"),
        ("nonstat_fast", "other", "not written by save"),
        ("}}", "", "damaged"),
    ],
)
def test_a_changed_file_is_refused_with_the_cause(path, old, new, words):
    path.write_text((KEPT / "model.json").read_text().replace(old, new))
    with pytest.raises(ValueError, match=words):
        nf.load(path)


@pytest.mark.parametrize("name", ["model", "summary", "fit", "joint_fit"])
def test_random_damage_is_refused_or_harmless(path, name):
    source, text = random.Random(0), (KEPT / f"{name}.json").read_text()
    for _ in range(300):
        at = source.randrange(len(text))
        junk = source.choice(["", "7", "-", "[]", "null", '"', "e999", "[", "{}", "true"])
        path.write_text(text[:at] + junk + text[at + source.randrange(6) :])
        try:
            item = nf.load(path)
        except ValueError as error:
            assert path.name in str(error)
        else:
            item.save(path)
            assert json.loads(path.read_text())["content"] == json.loads(text)["content"]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    nf.Model(3).save(tmp_path / "model.json")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        nf.Model(4).save(tmp_path / "model.json")
    assert os.listdir(tmp_path) == ["model.json"]
    assert nf.load(tmp_path / "model.json") == nf.Model(3)


def test_only_a_fitted_centre_needs_format_2(path):
    for loc, version in ((None, 1), ("fit", 2)):
        a = nf.fit(np.random.default_rng(0).laplace(size=300), "GG", loc=loc)
        b = again(a, path)
        assert json.loads(path.read_text())["format"] == version
        assert (a.loc, a.stderr, a.notes) == (b.loc, b.stderr, b.notes)
    assert a.interval("loc") == b.interval("loc")


def test_kept_fit_with_a_fitted_centre():
    fit = nf.load(KEPT.with_name("format2") / "fit.json")
    # A Gaussian's centre is the mean, with the textbook error.
    assert (fit.loc, fit.scale) == pytest.approx((VALUES.mean(), VALUES.std()))
    assert fit.stderr["loc"] == pytest.approx(stats.sem(VALUES))


def test_kept_fits_of_an_analysis():
    """The numbers are those that each file's own release printed."""
    old = nf.load(KEPT / "analysis_fit.json")
    assert old.interval("N") == pytest.approx((2.8731, 5.8911), rel=2e-3)
    new = nf.load(KEPT.with_name("format2") / "analysis_fit.json")
    assert new.interval("df_ensemble") == pytest.approx((2.6128, 7.5165), rel=2e-3)


def test_the_kept_files_of_format_three():
    """VALUES had the weights 0 to 9 in tenths, and the laws were Gaussian about 0."""
    folder, weights = KEPT.with_name("format3"), np.arange(10) / 10
    deviation = math.sqrt(weights @ VALUES**2 / weights.sum())
    summary, fit, fits, copula = (
        nf.load(folder / f"{name}.json") for name in ("summary", "fit", "fits", "copula_fit")
    )
    assert summary.count == fit.count == fits.count["a"] == 9
    again = nf.fit(summary, "GG", fixed={"N": math.inf})
    assert [again.scale, fit.scale, fits.scale["a"]] == pytest.approx([deviation] * 3)
    assert fit.stderr["scale"] == pytest.approx(fits.to_frame().loc["a", "scale_stderr"])
    assert copula.copula().logpdf(ROWS.rank() / 11).sum() == pytest.approx(copula.loglik)


def test_the_kept_intensities():
    """The squares of VALUES plus 1, under the exponential law, whose scale is half their mean."""
    summary, fit, fits = (
        nf.load(KEPT.with_name("format3") / f"intensity_{name}.json")
        for name in ("summary", "fit", "fits")
    )
    again = nf.fit(summary, "GG", fixed={"N": math.inf})
    means = [again.radial().mean(), fit.radial().mean(), *fits.radial().mean()]
    assert means == pytest.approx([np.mean(VALUES**2) + 1] * 3) and summary.dim == fit.dim == 2


def test_the_kept_files_of_format_four():
    """The squares of VALUES plus 1: clipped at 5 under the exponential law, and with a free dim."""
    names = "summary", "fit", "fits", "dim_fit", "dim_fits", "histogram_fit"
    summary, fit, fits, dim_fit, dim_fits, histogram = (
        nf.load(KEPT.with_name("format4") / f"{name}.json") for name in names
    )
    x = VALUES**2 + 1
    again = nf.fit(summary, "GG", fixed={"N": math.inf})
    means = [again.radial().mean(), fit.radial().mean(), *fits.radial().mean()]
    assert means == pytest.approx([np.minimum(x, 5).sum() / (x < 5).sum()] * 3)
    assert fit.score(x) == pytest.approx(fit.loglik)
    dim = 2 * stats.gamma.fit(x, floc=0)[0]
    assert [dim_fit.dim, *dim_fits.dim] == pytest.approx([dim] * 2, rel=1e-4)
    assert dim_fit.stderr["dim"] == pytest.approx(dim_fits[0].stderr["dim"])
    # 159 of 1,000 values lay beyond each of -1 and 1.
    assert histogram.scale == pytest.approx(1 / stats.norm.isf(0.159)) and histogram.count == 1000
    assert histogram.interval("loc")[0] < 0 < histogram.interval("loc")[1]


@pytest.mark.parametrize(
    "options",
    [{"clipped": (-1, 2)}, {"truncated": (-2, None), "step": 0.25}, {"step": 2.0**-10, "loc": 1}],
)
def test_a_recording_comes_back_whole(path, options):
    x = np.round(np.random.default_rng(0).standard_t(5, 500) * 4) / 4
    fit = nf.fit(x, "GG", weights=np.linspace(1, 2, 500), **options)
    back = again(fit, path)
    assert (repr(back), back.stderr, back.score(x)) == (repr(fit), fit.stderr, fit.score(x))
    summary = nf.Summary(**options).update(x)
    assert repr(nf.fit(again(summary, path) + summary, "GG")) == repr(
        nf.fit(summary + summary, "GG")
    )
    fits = nf.fit_many(x[:, None], "GG", **options)
    assert again(fits, path)[0].score(x) == fits[0].score(x)


def test_the_kept_fits_with_gaps_and_factors():
    """Gaussian fits of ROWS and a third series, with one gap."""
    rows = ROWS.assign(c=VALUES + np.roll(VALUES, 1))
    rows.iloc[0, 0] = np.nan
    full, factors, copula = (
        nf.load(KEPT.with_name("format4") / f"{name}_fit.json")
        for name in ("joint", "factor", "copula")
    )
    assert full.mean["b"] == pytest.approx(VALUES.mean(), abs=1e-3)
    for fit in (full, factors):
        assert fit.joint().logpdf(rows, skipna=True).sum() == pytest.approx(fit.loglik)
        assert 0 < fit.stderr["scale"] < 1
    assert factors.loadings.shape == copula.loadings.shape == (3, 1)
    assert copula.copula().logpdf(rows.rank() / 11, skipna=True).sum() == pytest.approx(
        copula.loglik
    )


def test_the_kept_batch_whose_labels_are_dates():
    """Gaussian fits of VALUES and their doubles, from xarray, with the further names a and b."""
    fits = nf.load(KEPT.with_name("format4") / "dated_fits.json")
    assert fits[pd.Timestamp("2020-01-02")].scale == pytest.approx(2 * VALUES.std())
    scores = fits.score(pd.DataFrame({"b": 2 * VALUES, "a": VALUES}))
    assert scores.to_numpy() == pytest.approx(fits.loglik.to_numpy())
