"""The notes of a fit that was not told how its values were recorded."""

import re

import dask.array as da
import numpy as np
import pytest
from scipy import signal, stats

import nonstat_fast as nf

SOURCE = np.random.default_rng(0)
SIGNED = SOURCE.standard_t(5, 30_000)
POWER = SOURCE.gamma(4, 1 / 4, 30_000) * SOURCE.exponential(size=30_000)


def advice(fit):
    """The arguments that the notes ask for, as if pasted."""
    found = re.findall(
        r"pass ((?:clipped|truncated)=\(.*?\)|step=[\d.e+-]*\d)", " ".join(fit.notes)
    )
    return eval(f"dict({', '.join(found)})")


@pytest.mark.parametrize(
    ("damaged", "dim", "names"),
    [
        (np.clip(SIGNED, -3, 3), None, {"clipped"}),
        (np.minimum(SIGNED, 2.1).astype(np.float32), None, {"clipped"}),
        (SIGNED[abs(SIGNED) < 4], None, {"truncated"}),
        (np.round(SIGNED / 0.7) * 0.7, None, {"step"}),
        (np.clip(np.round(SIGNED / 0.4) * 0.4, -2, 2), None, {"clipped", "step"}),
        (np.minimum(POWER, 3), 2, {"clipped"}),
        (POWER[POWER < 5], 2, {"truncated"}),
        (POWER[POWER > 0.05], 2, {"truncated"}),
        (np.round(POWER), 2, {"step"}),
    ],
)
def test_the_advice_of_the_notes_gives_the_fit_of_the_true_values(damaged, dim, names):
    family, centre = ("GG", {"dim": dim}) if dim else ("GA", {"loc": 0})
    asked = advice(nf.fit(damaged, family, **centre))
    assert set(asked) == names
    fit = nf.fit(damaged, family, **centre, **asked)
    name, truth = ("N", 8) if dim else ("df_ensemble", 5)
    low, high = fit.interval(name, 0.999)
    assert low < truth < high and not advice(fit)

    summary = nf.Summary(**centre).update(damaged[:10_000]).update(damaged[10_000:])
    others = (
        nf.fit(summary, family),
        nf.fit(da.from_array(damaged, 9000), family, **centre),
        nf.fit_many(damaged[:, None], family, **centre)[0],
    )
    assert all(set(advice(other)) == names for other in others)


def test_a_saved_summary_keeps_its_notes(tmp_path):
    nf.Summary().update(np.clip(SIGNED, -3, 3)).save(tmp_path / "summary.json")
    assert advice(nf.fit(nf.load(tmp_path / "summary.json"), "GG")) == {"clipped": (-3, 3)}


def test_few_sound_samples_get_a_note():
    source, shape = np.random.default_rng(1), (1500, 100)
    volatility = np.exp(signal.lfilter([0.12], [1, -0.98], source.normal(size=shape), axis=0))
    tables = (
        source.normal(size=shape),
        source.logistic(size=shape),
        volatility * source.normal(size=shape),
        stats.norminvgauss(1, 0.3).rvs(shape, random_state=source),
        source.standard_t(3, shape).round(3),
        source.standard_t(4, shape) * (source.random(shape) > 0.05),
    )
    noted = [bool(advice(fit)) for table in tables for fit in nf.fit_many(table, "GA")]
    assert np.mean(noted) < 0.03


def notes_of(*arguments, **options):
    return " ".join(nf.fit(*arguments, **options).notes)


def test_uneven_levels_and_counts_as_weights_point_to_a_histogram():
    assert "fit_histogram" in notes_of(np.round(4 * np.sqrt(POWER)) ** 2, "GG", dim=2)
    counts, edges = np.histogram(SIGNED, 30)
    assert "fit_histogram" in notes_of(edges[1:], "GG", weights=counts)
    assert "fit_histogram" not in notes_of(SIGNED[:30], "GG", weights=counts)


def test_a_histogram_that_cannot_support_its_fit_says_so():
    counts, edges = np.histogram(SIGNED, 20, (-3, 3), density=True)
    assert "not whole" in " ".join(nf.fit_histogram(counts, edges, "GG").notes)
    assert "only 3 bins" in " ".join(nf.fit_histogram([20, 50, 21], [-2, -1, 1, 2], "GG").notes)
    tail = {"loc": 0, "fixed": {"N": np.inf}, "scale": 1.3, "truncated": (4, None)}
    assert "extrapolation" in notes_of(SIGNED, "GA", **tail)


def test_the_notes_on_intensities_speak_of_intensities():
    notes = notes_of(np.append(1 / POWER, np.zeros(500)), "GA", dim=2, fixed={"N": np.inf})
    assert "masked_equal" in notes and "epoch" not in notes


def test_damage_behind_a_few_strays_or_a_jitter():
    clipped = np.clip(SIGNED, -2, 2)
    assert advice(nf.fit(np.append(clipped, [2.5, -2.5]), "GA")) == {"clipped": (-2, 2)}
    assert advice(nf.fit(clipped + 1e-6 * SOURCE.normal(size=clipped.size), "GA"))


def test_the_step_is_the_coarsest_that_the_values_have():
    assert advice(nf.fit(np.round(SIGNED), "GA", step=0.01)) == {"step": 1}
    changes = np.diff(np.round(300 + np.cumsum(0.02 * SIGNED), 2).astype(np.float32))
    assert advice(nf.fit(changes, "GA")) == {"step": 0.01}
    assert not advice(nf.fit(changes, "GA", step=0.01))


@pytest.mark.parametrize(
    ("damaged", "reach", "name"),
    [
        (np.clip(SIGNED, -3, 3), 3, "clipped"),
        (np.clip(SIGNED, -3, 3), 5, "clipped"),
        (SIGNED[abs(SIGNED) < 3], 5, "truncated"),
    ],
)
def test_the_advice_on_a_histogram(damaged, reach, name):
    histogram, student = np.histogram(damaged, 40, (-reach, reach)), {"fixed": {"N": np.inf}}
    asked = advice(nf.fit_histogram(*histogram, "GA", **student))
    fit = nf.fit_histogram(*histogram, "GA", **student, **asked)
    low, high = fit.interval("df_ensemble", 0.999)
    assert set(asked) == {name} and low < 5 < high and not advice(fit)
    assert not advice(nf.fit_histogram(*np.histogram(SIGNED, 40, (-reach, reach)), "GA"))
