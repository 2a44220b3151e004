"""The answer in plain words: what was found, how sure it is, and what does not fit."""

from __future__ import annotations

import math

from ..._fitting.result import FitResult, estimate, free_names
from ..statistics.comparison import GAUSSIAN, STUDENT, miscount, misfit
from ..statistics.epochs import Epochs
from ..statistics.persistence import AMPLE_STRETCHES, LEAST_STRETCHES
from ..statistics.rotation import PAPER
from ..statistics.statistics import Statistics, all_fits, local_window, outlasting_blocks
from .voice import Voice
from .wording import count, short, span

_NAMES = {GAUSSIAN: "the Gaussian", STUDENT: "Student's t", "GA": "GA/AG"}
_MEANINGS = {
    GAUSSIAN: "a steady variance",
    STUDENT: "the plainest law with a power-law tail",
    "GG": "a Gaussian whose variance fluctuates",
    "GA": "a fluctuating variance with a power-law tail",
    "AA": "a fluctuating variance with two power-law tails",
}
_TIE = 2.0  # a lead in the criterion below this is none, as for Akaike's
_CLEAR = 5.0  # a lead beyond this is clear: 10 on the scale of Akaike's criterion
_ALIKE = 0.3  # independent epochs reach a correlation of 0.25 when the windows cut them in half
_APART = 0.03  # in 1/df: a df of 6 against one of 5, which moves a 99.9% quantile by 7%


def _name(law: str) -> str:
    return _NAMES.get(law, law)


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _and(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _shapes(fit: FitResult) -> dict[str, str]:
    """The free shapes, each with the name that the verdict gives it."""
    names = free_names(fit)
    if fit.family == "AA":
        return dict(zip(names, ("N", "the lighter df", "the heavier df"), strict=True))
    return {name: "N" if name == "N" else "df" for name in names}


def _value(label: str, value: float, interval: tuple[float, float]) -> str:
    if math.isinf(interval[1]):
        return f"{label} unresolved ({span(interval)})"
    return f"{label} = {short(value)} ({span(interval)})"


def _values(fit: FitResult) -> str:
    shapes = _shapes(fit).items()
    return _and([_value(label, estimate(fit, name), fit.interval(name)) for name, label in shapes])


def _leader(analysis: Statistics) -> str:
    """The law with the best criterion, or the preferred one if that is level with it."""
    scores, simplest = analysis.scores, analysis.preferred.removesuffix("/AG")
    level = [law for law, score in scores.items() if score.behind <= _TIE]  # the simplest first
    return simplest if simplest in level or not level else level[0]


def _spikes(analysis: Statistics) -> list[str]:
    if not (rest := analysis.without_spikes):
        return []
    law = rest.preferred.removesuffix("/AG")
    values = f", with {_values(rest.fits[law])}" if law != GAUSSIAN else ""
    steps = f"the {rest.steps} steps that hold them" if rest.steps > 1 else "that one step"
    return [
        "A few spikes decide this answer; they may be typing errors, unadjusted splits or true "
        f"extremes, and the notes locate them. Without {steps}, the simplest law that fits is "
        f"{_name(law)}{values}. All that follows includes the spikes."
    ]


def _found(analysis: Statistics) -> list[str]:
    sentences, law, fits = [], _leader(analysis), all_fits(analysis)
    if (distance := misfit(analysis.scores, analysis.T)) is not None:
        sentences.append(
            f"No law here describes the data: the distribution functions differ by {distance:.2f}, "
            "as for skewed, coarsely rounded or thin-tailed values, so read the fits with care."
        )
    if analysis.K > 1:
        sentences.append("The series were rotated into uncorrelated ones, and their values pooled.")
    if law == GAUSSIAN:
        least = short(fits["GG"].interval("N")[0])
        sentences.append(
            "The pooled values show no heavier tails than a Gaussian's. N, which is low when the "
            f"variance fluctuates much, is at least {least}."
        )
    else:
        expected = analysis.scores[GAUSSIAN].expected[3]
        tied = analysis.scores[law].behind > 0
        best = "simplest law that scores about as well as any" if tied else "law that scores best"
        sentences += [
            f"Of the {fits[law].count:,} pooled values, {analysis.observed[3]:,} lie beyond 3 "
            f"standard deviations (sd), where a Gaussian expects {count(expected)}.",
            f"The {best} is {_name(law)}, {_MEANINGS[law]}: {_values(fits[law])}.",
            "The lower N, the more the variance fluctuates." * ("N" in free_names(fits[law])),
            "The lower a df, the heavier the tail." * (law != "GG"),
        ]
    swings = analysis.swings
    sentences.append(
        f"Measured directly, the variance over {swings.length} steps fluctuates by "
        f"{swings.size:.0%} of its mean; in steady Gaussian data it would by "
        f"{swings.gaussian_size:.0%}."
    )
    return sentences


def _rivals(analysis: Statistics) -> list[str]:
    law, simplest, fits = (
        _leader(analysis),
        analysis.preferred.removesuffix("/AG"),
        all_fits(analysis),
    )
    behind = {
        name: score.behind - analysis.scores[law].behind for name, score in analysis.scores.items()
    }
    if simplest != law:
        return [
            f"{_capital(_name(simplest))} is {behind[simplest]:,.0f} behind {_name(law)}, but "
            "chance could explain that lead, so it is not ruled out."
        ]
    simpler = [x for x in fits if len(free_names(fits[x])) < len(free_names(fits[law]))]
    if not simpler:
        return []
    if behind[rival := min(simpler, key=behind.__getitem__)] > _CLEAR:
        return ["Every simpler law fits clearly worse."]
    return [
        f"{_capital(_name(rival))} is simpler and fits almost as well, so the evidence is weak."
    ]


def _length(analysis: Statistics, voice: Voice) -> list[str]:
    """Whether the table is long enough for its intervals."""
    sentences, stretches = [], f"about {analysis.stretches:.0f} independent stretches of time"
    if analysis.stretches < LEAST_STRETCHES:
        sentences.append(
            f"The table holds only {stretches}. That is too few to support an interval for a df, "
            f"which needs {LEAST_STRETCHES}: read the ranges as rough, and expect a longer record "
            "to show heavier tails."
        )
    elif analysis.stretches < AMPLE_STRETCHES and _leader(analysis) != GAUSSIAN:
        sentences.append(f"The table holds {stretches}, and so few tend to understate a tail.")
    if length := outlasting_blocks(analysis):
        sentences.append(
            f"The ranges are too narrow, because the variance keeps its level for about "
            f"{length:.0f} steps: give a {voice.option('block')} of twice that, or none."
        )
    return sentences


def _method(analysis: Statistics, voice: Voice) -> list[str]:
    if analysis.rotation != PAPER:
        sentences = ["The held-out rotation was used, since the paper's can thin the tails."]
    elif analysis.biased:
        sentences = [
            "The paper's rotation was used. On this table it makes the tails seem thinner than "
            "they are, and the intervals do not allow for that; the held-out rotation"
            f"{voice.aside('rotation', 'held-out')} has no such bias."
        ]
    else:
        sentences = ["The paper's rotation was used, whose bias is negligible here."]
    if window := local_window(analysis):
        sentences.append(
            f"Each return was scaled by the {window} that end with it. That thins the tails, so "
            "these laws describe the scaled values, not the returns."
        )
    return sentences


def _certainty(analysis: Statistics, voice: Voice) -> list[str]:
    opening = "How sure is this? All ranges are 95% intervals."
    return [opening, *_rivals(analysis), *_length(analysis, voice), *_method(analysis, voice)]


def _misfits(analysis: Statistics) -> list[str]:
    sentences = []
    for law in dict.fromkeys([_leader(analysis), analysis.preferred.removesuffix("/AG")]):
        if x := miscount(law, analysis.scores[law], analysis.observed):
            sentences.append(
                f"{_capital(_name(law))} expects {count(analysis.scores[law].expected[x])} values "
                f"beyond {x} sd, and {analysis.observed[x]:,} were seen."
            )
    own, pooled = analysis.largest_eigenvector[STUDENT], analysis.baselines[STUDENT]
    df, pooled_df = own.model.df_epoch, pooled.model.df_epoch
    low, high = own.interval("df_epoch")
    if abs(1 / df - 1 / pooled_df) > _APART and not low <= pooled_df <= high:
        sentences.append(
            "The largest eigenvector, the strongest common movement of the series, has "
            f"{'heavier' if df < pooled_df else 'thinner'} tails than the pool: Student's df is "
            f"{short(df)} against {short(pooled_df)}. Fit a portfolio, or any other average "
            "of the series, to its own values."
        )
    swings = analysis.swings
    if swings.neighbours > max(_ALIKE, 2 / math.sqrt(analysis.T // swings.length)):
        sentences.append(
            f"The variances of neighbouring {swings.length}-step periods have a correlation of "
            f"{swings.neighbours:.2f}, where the model has none: these laws are long-run "
            "averages, not forecasts."
        )
    if not sentences:
        return []
    return ["What does not fit?", *sentences]


def _tail(epochs: Epochs, name: str) -> str:
    value = epochs.df_epoch if name == "df_epoch" else epochs.df_ensemble
    interval = epochs.interval(name)
    return {
        "heavy": f"heavy ({name} = {short(value)}, {span(interval)})",
        "Gaussian": f"as good as Gaussian ({name} is {span(interval)})",
        "unresolved": f"unresolved, so may be heavy or not ({name} is {span(interval)})",
    }[epochs.tails[name]]


def _origin(analysis: Statistics, voice: Voice) -> list[str]:
    epochs = analysis.epochs
    if epochs is None and _leader(analysis) in (GAUSSIAN, "GG"):
        return []
    sentences = [
        "A heavy tail may arise inside short periods of fixed correlations, called epochs (AG), "
        "from the changes between them (GA), or from both (AA). GA and AG cannot be told apart in "
        "the pooled values"
    ]
    if epochs is None:
        return [f"{sentences[0]}; give an epoch{voice.aside('epoch')} for that."]
    sentences = [
        f"{sentences[0]}, only inside the epochs.",
        f"Inside epochs of {epochs.length} steps the tail is {_tail(epochs, 'df_epoch')}.",
        f"The tail from the changes between them is {_tail(epochs, 'df_ensemble')}.",
    ]
    if epochs.tails["df_epoch"] == "heavy":
        sentences.insert(2, "Correlations that change inside these epochs would look the same.")
    if "unresolved" not in epochs.tails.values():
        unseen = epochs.family == "AA" and analysis.preferred != "AA"
        aside = ", although the pooled values alone cannot show two tails" * unseen
        sentences.append(f"If they are the true epochs, that points to {epochs.family}{aside}.")
    if "AA" not in (epochs.family, _leader(analysis)):
        ruled_out = "Gaussian" in epochs.tails.values()
        doubt = ", but it is not ruled out" * (not ruled_out)
        sentences.append(f"AA adds nothing to the fit of the pooled values{doubt}.")
    lengths, dfs = zip(*analysis.df_epoch_by_length.items(), strict=True)
    if 1 / dfs[-1] - 1 / dfs[0] > _APART:
        sentences.append(
            f"The split depends on the length chosen: df_epoch is {short(dfs[0])} in epochs of "
            f"{lengths[0]} steps, and {short(dfs[-1])} in epochs of {lengths[-1]}."
        )
    return sentences


def verdict(analysis: Statistics, voice: Voice, doubts: tuple[str, ...]) -> str:
    """Paragraphs, with an empty line between them."""
    paragraphs = (
        doubts,
        _spikes(analysis),
        _found(analysis),
        _certainty(analysis, voice),
        _misfits(analysis),
        _origin(analysis, voice),
    )
    return "\n\n".join(" ".join(filter(None, sentences)) for sentences in paragraphs if sentences)
