"""The sentence for each finding, and the words for each stage."""

from __future__ import annotations

from ..statistics import findings as analysis
from ..statistics import pipeline, pool
from ..statistics.epochs import MIN_EPOCHS
from ..tables.names import name_list
from .table_notes import drop_hint, series_list, table_sentence
from .voice import Voice

_STAGES = {
    pipeline.SCREENING: "screening the table",
    pool.CORRELATIONS: "measuring correlations",
    pool.POOLING: "rotating and pooling",
    pipeline.SPIKES: "looking for spikes",
    pipeline.EPOCHS: "measuring inside the epochs",
}
_FAULTS = {
    "overflow": "overflow when squared; rescale or drop",
    "constant": "is constant, or its returns are; drop it",
    "constants": "are constant, or their returns are; drop them",
    "duplicate": "are duplicates, up to a factor",
    "dependent": "are linear combinations of each other",
}


def _law(name: str) -> str:
    return "the long interval" if name == pipeline.SECOND_STEP else name


def stage_name(stage: str) -> str:
    return _STAGES.get(stage, f"fitting {_law(stage)}")


def worded(finding: analysis.Finding, voice: Voice) -> str:
    """A note is a full sentence; a refusal is the message of an error."""
    match finding:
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
                f"A few huge spikes carry much of the variance of series "
                f"{series_list(places, 5)}, and "
                "can drive the fit: check them for typing errors or unadjusted splits, and fix "
                f"them or drop the series{voice.aside('drop')}."
            )
        case analysis.NotConverged(law):
            return f"The fit of {_law(law)} did not converge; do not rely on its parameters."
        case analysis.Censored(amplitudes):
            return f"{amplitudes:,} amplitudes lie at the centre and count as censored."
        case analysis.SkippedEpochs(skipped):
            return f"Skipped {skipped} epochs with no usable pair."
        case analysis.NoVarianceInEpochs(df):
            return f"The second step needs a variance, and uses df_epoch = {df}."

        case analysis.UnusableSeries("duplicate" | "dependent" as fault, names, spare):
            cause = f"series {series_list(names)} {_FAULTS[fault]}"
            remedy = f"drop {len(spare):,} of them" if spare[1:] else "drop one"
            if voice.flags:
                return f"{cause}; {remedy}{drop_hint(spare, voice)}"
            return voice.say("{}; pass {drop:{}} to {}", cause, name_list(spare), remedy)
        case analysis.UnusableSeries(fault, names, spare):
            key = "constants" if fault == "constant" and len(names) > 1 else fault
            return f"series {series_list(names)} {_FAULTS[key]}{drop_hint(spare, voice)}"
        case analysis.TooFewRowsForPaper(T, K):
            return (
                f"T = {T} complete rows are too few for K = {K} series under the paper's rotation, "
                f"which needs T > K; use the held-out one{voice.aside('rotation', 'held-out')}"
            )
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
        case _:
            return table_sentence(finding, voice)
