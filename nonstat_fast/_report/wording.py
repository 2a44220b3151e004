"""An analysis as sentences and tables, for the terminal and the page."""

from __future__ import annotations

import math
import textwrap

from .._analysis.comparison import GAUSSIAN, STUDENT, is_biased, misfit
from .._analysis.statistics import Statistics, all_fits
from .._analysis.tally import THRESHOLDS
from .._fitting.options import SHAPES
from .._fitting.result import FitResult, estimate, free_names
from .voice import Voice

Rows = list[list[str]]


def short(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= value < 1e7 else f"{value:.3g}"


def _with_interval(value: float, interval: tuple[float, float]) -> str:
    return f"{short(value)} ({short(interval[0])} to {short(interval[1])})"


def _fitted(fit: FitResult, name: str) -> str:
    """A parameter with its 95% interval; a dash if it was not fitted."""
    return (
        _with_interval(estimate(fit, name), fit.interval(name)) if name in free_names(fit) else "-"
    )


def _strength(analysis: Statistics) -> str:
    preferred = analysis.preferred
    if (distance := misfit(analysis.scores, analysis.T)) is not None:
        return (
            f"No law here describes the data: the distribution functions differ by {distance:.2f}, "
            "as for skewed, coarsely rounded or thin-tailed values, so read the fits with care."
        )
    if preferred == GAUSSIAN:
        least = analysis.fits["GG"].interval("N")[0]
        return (
            "The amplitudes are consistent with a Gaussian: no non-stationarity shows, and N is at "
            f"least {short(least)} at 95%."
        )
    if preferred == STUDENT:
        least = analysis.fits["GA"].interval("N")[0]
        return (
            f"Student's t with df = {_fitted(analysis.baselines[STUDENT], 'df_epoch')} is enough "
            f"for the heavy tails, so N is poorly determined: at least {short(least)} at 95%, and "
            f"{_fitted(analysis.fits['GG'], 'N')} if GG is imposed."
        )
    fit = analysis.fits[preferred[:2]]
    return (
        f"{preferred} is the simplest law that describes the data, with N = {_fitted(fit, 'N')}: "
        f"on that account alone the variance in any direction fluctuates by about "
        f"{math.sqrt(2 / fit.model.N):.0%}."
    )


def _need_for_AA(analysis: Statistics) -> str:
    if analysis.preferred != "AA":
        return "AA adds nothing that these data can resolve."
    return f"AA's second df is needed: GA and AG are {analysis.scores['GA'].behind:.1f} behind."


def _origin(analysis: Statistics, voice: Voice) -> str:
    epochs = analysis.epochs
    if epochs is None:
        return (
            "GA and AG are the same law and cannot be told apart on the long interval; "
            f"give an epoch{voice.aside('epoch')} for that."
        )
    inside = _with_interval(epochs.df_epoch, epochs.interval("df_epoch"))
    return (
        "GA and AG cannot be told apart on the long interval, but inside epochs of "
        f"{epochs.length} steps df_epoch = {inside}, and then N = {_fitted(epochs.fit, 'N')} "
        f"and df_ensemble = {_fitted(epochs.fit, 'df_ensemble')}, which points to {epochs.family}."
    )


def verdict(analysis: Statistics, voice: Voice) -> str:
    return " ".join([_strength(analysis), _need_for_AA(analysis), _origin(analysis, voice)])


def fit_table(analysis: Statistics) -> Rows:
    rows = [["law", *SHAPES, "loglik", "CLIC behind"]]
    for name, fit in all_fits(analysis).items():
        behind = f"{analysis.scores[name].behind:.1f}"
        shapes = [_fitted(fit, shape) for shape in SHAPES]
        rows.append([name + " (!)" * (not fit.converged), *shapes, f"{fit.loglik:.2f}", behind])
    return rows


def bias_caveat(analysis: Statistics) -> str:
    """Empty unless an interval had to be stretched to include its estimate."""
    caveat = "An estimate at the end of its interval is biased: the measured C thins the tails."
    return caveat * any(map(is_biased, all_fits(analysis).values()))


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.2g}"


def tail_table(analysis: Statistics) -> Rows:
    rows = [["count beyond", *(f"{x} sd" for x in THRESHOLDS), "cdf distance"]]
    rows.append(["observed", *(f"{count:,}" for count in analysis.observed.values()), ""])
    for name, score in analysis.scores.items():
        if name != "AG":
            counts = map(_count, score.expected.values())
            rows.append([name.replace("GA", "GA/AG"), *counts, f"{score.distance:.4f}"])
    return rows


def aligned(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  ".join(cells).rstrip() for cells in lines)


def heading(analysis: Statistics) -> str:
    memory = ", under the spectrum of D" * (analysis.fits["GG"].model.spectrum is not None)
    return f"K = {analysis.K} series, T = {analysis.T:,} steps{memory}; 95% intervals in brackets"


def terminal(analysis: Statistics, verdict: str) -> str:
    fits = f"{aligned(fit_table(analysis))}\n{bias_caveat(analysis)}".rstrip()
    tails = aligned(tail_table(analysis))
    return "\n\n".join([heading(analysis), fits, tails, textwrap.fill(verdict, 96)])
