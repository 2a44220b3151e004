"""An analysis as sentences, tables and a record, for the terminal, the report and JSON."""

from __future__ import annotations

import math
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from .._fitting.likelihood import NAMES, SCALE
from .._fitting.result import FitResult
from .comparison import GAUSSIAN, STUDENT
from .tally import THRESHOLDS

if TYPE_CHECKING:
    from .analysis import Analysis

SHAPES = NAMES[:SCALE]
Rows = list[list[str]]


def short(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= value < 1e7 else f"{value:.3g}"


def _with_interval(value: float, interval: tuple[float, float]) -> str:
    return f"{short(value)} ({short(interval[0])} to {short(interval[1])})"


def _free(fit: FitResult) -> list[str]:
    return [NAMES[index] for index in fit._problem.free]


def estimate(fit: FitResult, name: str) -> str:
    """A parameter with its 95% interval; a dash if it was not fitted."""
    return _with_interval(fit._estimate(name), fit.interval(name)) if name in _free(fit) else "-"


def _strength(analysis: Analysis) -> str:
    preferred = analysis.preferred
    distance = min(score.distance for score in analysis.scores.values())
    if distance > 0.02 + 2 / math.sqrt(analysis.T):  # well beyond the noise of T time steps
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
            f"Student's t with df = {estimate(analysis.baselines[STUDENT], 'df_epoch')} is enough "
            f"for the heavy tails, so N is poorly determined: at least {short(least)} at 95%, and "
            f"{estimate(analysis.fits['GG'], 'N')} if GG is imposed."
        )
    fit = analysis.fits[preferred[:2]]
    return (
        f"{preferred} is the simplest law that describes the data, with N = {estimate(fit, 'N')}: "
        f"on that account alone the variance in any direction fluctuates by about "
        f"{math.sqrt(2 / fit.model.N):.0%}."
    )


def _need_for_AA(analysis: Analysis) -> str:
    if analysis.preferred != "AA":
        return "AA adds nothing that these data can resolve."
    return f"AA's second df is needed: GA and AG are {analysis.scores['GA'].behind:.1f} behind."


def _origin(analysis: Analysis) -> str:
    epochs = analysis.epochs
    if epochs is None:
        return (
            "GA and AG are the same law and cannot be told apart on the long interval; "
            "give an epoch (--epoch) for that."
        )
    inside = _with_interval(epochs.df_epoch, epochs.interval("df_epoch"))
    return (
        "GA and AG cannot be told apart on the long interval, but inside epochs of "
        f"{epochs.length} steps df_epoch = {inside}, and then N = {estimate(epochs.fit, 'N')} "
        f"and df_ensemble = {estimate(epochs.fit, 'df_ensemble')}, which points to {epochs.family}."
    )


def verdict(analysis: Analysis) -> str:
    return " ".join([_strength(analysis), _need_for_AA(analysis), _origin(analysis)])


def fit_table(analysis: Analysis) -> Rows:
    rows = [["law", *SHAPES, "loglik", "CLIC behind"]]
    for name, fit in analysis._all_fits.items():
        behind = f"{analysis.scores[name].behind:.1f}"
        shapes = [estimate(fit, shape) for shape in SHAPES]
        rows.append([name + " (!)" * (not fit.converged), *shapes, f"{fit.loglik:.2f}", behind])
    return rows


def bias_caveat(analysis: Analysis) -> str:
    """Empty unless an interval had to be stretched to include its estimate."""
    ends = (
        fit._estimate(name) in fit.interval(name) and math.isfinite(fit._estimate(name))
        for fit in analysis._all_fits.values()
        for name in _free(fit)
    )
    return (
        "An estimate at the end of its interval is biased: the measured C thins the tails."
        * any(ends)
    )


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.2g}"


def tail_table(analysis: Analysis) -> Rows:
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


def heading(analysis: Analysis) -> str:
    memory = ", under the spectrum of D" * (analysis.fits["GG"].model.spectrum is not None)
    return f"K = {analysis.K} series, T = {analysis.T:,} steps{memory}; 95% intervals in brackets"


def terminal(analysis: Analysis) -> str:
    fits = f"{aligned(fit_table(analysis))}\n{bias_caveat(analysis)}".rstrip()
    tails = aligned(tail_table(analysis))
    return "\n\n".join([heading(analysis), fits, tails, textwrap.fill(verdict(analysis), 96)])


def _fit_record(fit: FitResult) -> dict[str, Any]:
    return {
        **{name: fit._estimate(name) for name in SHAPES},
        "loglik": fit.loglik,
        "converged": fit.converged,
        "stderr": {name: fit.stderr[name] for name in _free(fit)},
        "interval": {name: fit.interval(name) for name in _free(fit)},
    }


def record(analysis: Analysis) -> dict[str, Any]:
    def scored(fits: dict[str, FitResult]) -> dict[str, Any]:
        return {k: {**_fit_record(fit), **asdict(analysis.scores[k])} for k, fit in fits.items()}

    epochs, steps = analysis.epochs, None
    if epochs:
        steps = {"length": epochs.length, "count": epochs.count, **_fit_record(epochs.fit)}
        steps.update(df_epoch=epochs.df_epoch, family=epochs.family)
        steps["interval"]["df_epoch"] = epochs.interval("df_epoch")
    rolling = analysis.rolling
    return {
        "format": 1,
        "K": analysis.K,
        "T": analysis.T,
        "series": [str(name) for name in analysis.series],
        "fits": scored(analysis.fits),
        "baselines": scored(analysis.baselines),
        "observed": analysis.observed,
        "preferred": analysis.preferred,
        "epochs": steps,
        "rolling": {
            "window": rolling.window,
            "end": [str(end) for end in rolling.end],
            "N": rolling.N.tolist(),
            "scale": rolling.scale.tolist(),
        },
        "verdict": verdict(analysis),
        "notes": analysis.notes,
    }
