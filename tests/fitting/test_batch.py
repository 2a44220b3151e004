"""The result of ``fit_many`` as one object."""

import pickle
import pydoc

import numpy as np
import pandas as pd
import pytest
from fitting.samples import INF, draw
from scipy import stats

import nonstat_fast as nf

TABLE = pd.DataFrame(
    {
        "calm": draw(300, INF, 8),
        "wild": 5 + draw(300, INF, 1.2, seed=1),
        "flat": 1.0,
        "gaps": np.where(np.arange(300) < 50, np.nan, draw(300, INF, 4, seed=2)),
    }
)


@pytest.fixture(scope="module")
def fits():
    return nf.fit_many(TABLE, "GA", fixed={"N": INF}, loc="fit")


def test_one_law_serves_all_columns_without_a_warning(fits):
    law, peer = fits.marginal(), stats.t(fits.df_ensemble, fits.loc, fits.t_scale)
    expected = pd.Series(-peer.ppf(0.01), TABLE.columns)
    pd.testing.assert_series_equal(law.value_at_risk(0.99), expected, rtol=1e-9)
    pd.testing.assert_frame_equal(law.cdf(TABLE), TABLE * 0 + peer.cdf(TABLE), rtol=1e-9)
    assert law.expected_shortfall(0.99).isna().tolist() == [False, False, True, False]
    assert np.isnan(law.rvs((5, 4), random_state=0)).sum() == 5
    assert pickle.loads(pickle.dumps(fits)).marginal().std().isna()["flat"]


def test_the_frame_has_each_fits_numbers_and_notes(fits):
    frame = fits.to_frame()
    for name in "calm", "wild", "gaps":
        alone = nf.fit(TABLE[name].dropna(), "GA", fixed={"N": INF}, loc="fit")
        row = frame.loc[name]
        assert (row["t_scale"], row["loc"]) == pytest.approx((alone.t_scale, alone.loc))
        assert {n: row[f"{n}_stderr"] for n in alone.stderr} == pytest.approx(
            alone.stderr, rel=1e-4
        )
        assert row["notes"] == " ".join(alone.notes)
    assert "no spread" in frame.loc["flat", "notes"] and not frame.loc["flat", "converged"]


def test_what_a_batch_shows(fits):
    assert "calm" in fits and "flat" in fits and 3 in fits and "AAPL" not in fits and 4 not in fits
    assert f"{sum(bool(fits[i].notes) for i in (0, 1, 3))} with notes" in repr(fits)
    assert "_problem" not in pydoc.render_doc(nf.FitManyResult)


def test_a_saved_batch_opens_without_its_table(fits, tmp_path):
    fits.save(path := tmp_path / "fits.json")
    again = nf.load(path)
    pd.testing.assert_frame_equal(again.to_frame(), fits.to_frame(), check_exact=True)
    assert again.errors == fits.errors and repr(again) == repr(fits)
    assert again.marginal().ppf(0.01).equals(fits.marginal().ppf(0.01))
    assert again["wild"].stderr == fits["wild"].stderr
    assert again["calm"].score(TABLE["calm"]) == pytest.approx(fits.loglik["calm"])
    with pytest.raises(ValueError, match="does not hold"):
        again["calm"].interval("scale")
    again.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == path.read_text()


@pytest.mark.parametrize("options", [{}, {"scale": [1, np.nan] * 20, "spectrum": [1, 1]}])
def test_the_file_is_smaller_than_the_table(tmp_path, options):
    table = draw((100, 40), 1.2, 5)
    fits = nf.fit_many(table, "GG", **options)
    fits.save(path := tmp_path / "fits.json")
    assert path.stat().st_size < table.nbytes
    assert [(f.model, f.stderr) for f in nf.load(path)] == [(f.model, f.stderr) for f in fits]


@pytest.mark.parametrize(("old", "new"), [('"notes": [[', '"notes": [[99, '), ('"nan"', '"none"')])
def test_a_damaged_file_is_refused(fits, tmp_path, old, new):
    fits.save(path := tmp_path / "fits.json")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match="damaged"):
        nf.load(path)
