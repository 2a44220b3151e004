"""The sentence for each finding, and the words for each stage."""

from __future__ import annotations

from typing import Any

from .._analysis import findings as analysis
from .._analysis import pipeline
from .._analysis.epochs import MIN_EPOCHS
from .._tables import findings as screening
from .._tables.messages import MOST_SERIES, listed
from .._tables.screening import MIN_STEPS
from .voice import Voice

_STAGES = {
    pipeline.SCREENING: "screening the table",
    pipeline.CORRELATIONS: "measuring correlations",
    pipeline.POOLING: "rotating and pooling",
    pipeline.EPOCHS: "measuring inside the epochs",
}
_FAULTS = {
    "overflow": "overflow when squared; rescale or drop",
    "constant": "is constant, or its returns are; drop it",
    "duplicate": "are duplicates, up to a factor; drop one",
    "dependent": "are linear combinations of each other; drop one",
}


def _law(name: str) -> str:
    return "the long interval" if name == pipeline.SECOND_STEP else name


def stage_name(stage: str) -> str:
    return _STAGES.get(stage, f"fitting {_law(stage)}")


def _series(names: list[Any], most: int | None = MOST_SERIES) -> str:
    return listed(names, most, quote=False)


def _drop(names: list[Any], voice: Voice) -> str:
    shown = ",".join(map(str, names[:MOST_SERIES]))
    return voice.aside("drop", shown + ",..." * (len(names) > MOST_SERIES))


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def worded(finding: analysis.Finding, voice: Voice) -> str:
    """A note is a full sentence; a refusal is the message of an error."""
    match finding:
        case screening.DroppedSeries(names, share):
            return (
                f"Dropped {len(names)} series with more than {_percent(share)} gaps "
                f"({voice.option('max_missing')}): {_series(names, None)}."
            )
        case screening.DroppedRows(lost, steps):
            hint = f" A lower max_missing{voice.aside('max_missing')} drops series instead."
            return f"Dropped {lost:,} incomplete rows of {steps:,}.{hint * (lost > steps / 4)}"
        case analysis.NotHeldOut():
            return (
                "C is too poorly measured to hold rows out, so the tails seem thinner than they "
                "are, and the intervals do not allow for that; use more rows or fewer series."
            )
        case analysis.Levels(autocorrelation, may_be_prices):
            mend = "analyse their changes instead"
            if may_be_prices:
                mend = f"if they are prices, pass prices=True{voice.aside('prices')}"
            return (
                f"The series look like levels, not returns (autocorrelation {autocorrelation:.3f}),"
                f" so this answer may mean little: {mend}."
            )
        case analysis.Spikes(spikes):
            places = [f"{name} ({size:.0f} sd at {row})" for name, size, row in spikes]
            return (
                f"A few huge spikes carry much of the variance of {_series(places, 5)}, and can "
                "drive the fit: check them for typing errors or unadjusted splits, and mend them "
                f"or drop the series{voice.aside('drop')}."
            )
        case analysis.NotConverged(law):
            return f"The fit of {_law(law)} did not converge; do not rely on its parameters."
        case analysis.Censored(amplitudes):
            return f"{amplitudes:,} amplitudes lie at the centre and count as censored."
        case analysis.SkippedEpochs(skipped):
            return f"Skipped {skipped} epochs with no usable pair."
        case analysis.NoVarianceInEpochs(df):
            return f"The second step needs a variance, and uses df_epoch = {df}."

        case screening.NoSeriesLeft(share):
            return (
                f"every series lacks more than {_percent(share)} of its values; fill the gaps, or "
                f"raise max_missing{voice.aside('max_missing')}"
            )
        case screening.InfiniteValues(names, row):
            return (
                f"infinite values in series {_series(names)}, first at {row}; mend them, or drop "
                f"the series{_drop(names, voice)}"
            )
        case screening.NonpositivePrices(names, row):
            return (
                f"prices that are not positive in series {_series(names)}, first at {row}; if "
                f"these are returns leave out prices{voice.aside('prices') or '=True'}; else mend "
                f"them, or drop the series{_drop(names, voice)}"
            )
        case screening.TooFewRows(T, K, lost):
            gaps = f" ({lost:,} had gaps: try a lower {voice.option('max_missing')})" * bool(lost)
            return (
                f"T = {T} complete rows{gaps} are too few for K = {K} series: the correlation "
                f"matrix needs T > K, and the fit T >= {MIN_STEPS}; use more rows or fewer series"
                f"{voice.aside('columns')}, and check that rows are time steps"
            )
        case analysis.UnusableSeries(fault, names, spare):
            return f"series {_series(names)} {_FAULTS[fault]}{_drop(spare, voice)}"
        case analysis.WindowTooLong(window, T):
            return (
                f"window={window} is longer than the {T} steps; use a shorter "
                f"{voice.option('window')}"
            )
        case analysis.NoPairs():
            return "epochs are measured on pairs of series; give at least 2, or no epoch"
        case analysis.TooFewEpochs(T, length):
            return (
                f"{T} steps hold fewer than {MIN_EPOCHS} epochs of {length}; use more rows or a "
                f"shorter epoch{voice.aside('epoch')}"
            )
        case analysis.TooFewUsableEpochs(usable):
            return (
                f"only {usable} epochs hold a pair of series that both vary and are not "
                f"proportional, and {MIN_EPOCHS} are needed; use a longer epoch, or none"
            )
