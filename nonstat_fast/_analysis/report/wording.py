"""An analysis as tables of text, for the terminal and the page."""

from __future__ import annotations

import math
import textwrap

from ..._fitting.options import SHAPES
from ..._fitting.result import FitResult, estimate, free_names
from ..statistics.statistics import Statistics, all_fits
from ..statistics.tally import THRESHOLDS

Rows = list[list[str]]

_HUGE = 1e6  # no sample tells a larger N or df from infinity
_BEHIND = "(behind: the gap to the best law, in loglik less a penalty for uncertain parameters)"
_DISTANCE = "(cdf distance: the largest gap between the observed and the fitted distribution)"


def short(value: float) -> str:
    if math.isinf(value):
        return "infinite"
    return f"{value:,.0f}" if 999.5 <= value < 1e7 else f"{value:.3g}"


def count(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.2g}"


def span(interval: tuple[float, float]) -> str:
    low, high = interval
    if math.isfinite(high):
        return f"{short(low)} to {short(high)}"
    return f"{short(min(low, _HUGE))} or more"


def _cell(value: float, interval: tuple[float, float]) -> str:
    return span(interval) if math.isinf(value) else f"{short(value)} ({span(interval)})"


def _shapes(fit: FitResult) -> list[str]:
    """Each with its 95% interval; a dash if it was not fitted."""
    free = free_names(fit)
    return [_cell(estimate(fit, x), fit.interval(x)) if x in free else "-" for x in SHAPES]


def fit_table(analysis: Statistics) -> Rows:
    rows = [["law", *SHAPES, "loglik", "behind"]]
    for name, fit in all_fits(analysis).items():
        behind = f"{analysis.scores[name].behind:.1f}"
        label = name + " (!)" * (not fit.converged)
        rows.append([label, *_shapes(fit), f"{fit.loglik:.2f}", behind])
    return rows


def eigenvector_table(analysis: Statistics) -> Rows:
    fits = analysis.largest_eigenvector.items()
    return [["largest eigenvector", *SHAPES], *([name, *_shapes(fit)] for name, fit in fits)]


def epoch_tables(analysis: Statistics) -> list[Rows]:
    """The two steps, and the first at other lengths; none without an epoch."""
    if (epochs := analysis.epochs) is None:
        return []
    cells = [_cell(getattr(epochs, name), epochs.interval(name)) for name in SHAPES]
    found = analysis.df_epoch_by_length
    return [
        [["two steps", *SHAPES], [f"epochs of {epochs.length}", *cells]],
        [["epoch length", *map(str, found)], ["df_epoch", *map(short, found.values())]],
    ]


def swings_table(analysis: Statistics) -> Rows:
    swings = analysis.swings
    return [
        [f"variance over {swings.length} steps", "fluctuation", "neighbours' correlation"],
        ["measured", f"{swings.size:.0%}", f"{swings.neighbours:.2f}"],
        ["steady Gaussian", f"{swings.gaussian_size:.0%}", "0.00"],
    ]


def tail_table(analysis: Statistics) -> Rows:
    rows = [["count beyond", *(f"{x} sd" for x in THRESHOLDS), "cdf distance"]]
    rows.append(["observed", *(f"{seen:,}" for seen in analysis.observed.values()), ""])
    for name, score in analysis.scores.items():
        if name != "AG":
            counts = map(count, score.expected.values())
            rows.append([name.replace("GA", "GA/AG"), *counts, f"{score.distance:.4f}"])
    return rows


def aligned(rows: Rows) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join("  ".join(cells).rstrip() for cells in lines)


def heading(analysis: Statistics) -> str:
    memory = ", under the spectrum of D" * (analysis.fits["GG"].model.spectrum is not None)
    size = f"K = {analysis.K} series, T = {analysis.T:,} steps"
    return f"{size}, {analysis.rotation} rotation{memory}; 95% intervals in brackets"


def terminal(analysis: Statistics, verdict: str) -> str:
    laws = f"{aligned(fit_table(analysis))}\n{_BEHIND}"
    tails = f"{aligned(tail_table(analysis))}\n{_DISTANCE}"
    tables = [eigenvector_table(analysis), *epoch_tables(analysis), swings_table(analysis)]
    paragraphs = [textwrap.fill(text, 96, break_on_hyphens=False) for text in verdict.split("\n\n")]
    return "\n\n".join([heading(analysis), laws, tails, *map(aligned, tables), *paragraphs])
