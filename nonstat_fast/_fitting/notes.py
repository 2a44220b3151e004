"""Sentences on anything that a reader of a fit should know."""

from __future__ import annotations

import math

from .. import _core
from .options import NAMES
from .problem import Estimate, Problem

_CHOOSE = " Pass loc to choose another centre."
_CENTRES = {
    _core.centres.tie: (
        "The centre is {loc:.6g}, a value that is repeated, and not the mean: beside the centre, "
        "the repeats would be fitted as a peak of the density."
    ),
    _core.centres.wild_median: (
        "The centre is the median, {loc:.6g}: a few wild values, or very heavy tails, make the "
        "mean a poor centre."
    ),
    _core.centres.heavy_median: (
        "The centre is the median, {loc:.6g}: with tails this heavy the mean is a poor centre."
    ),
    _core.centres.pole_median: (
        "The centre is the median, {loc:.6g}: the density has a pole or a sharp peak, which the "
        "mean would miss."
    ),
    _core.centres.pole_mode: (
        "The centre is the mode, {loc:.6g}: the density has a pole, which the mean and the median "
        "would miss."
    ),
}


def failure_notes(problem: Problem, estimate: Estimate) -> list[str]:
    """Why a fit did not converge."""
    if estimate.converged:
        return []
    notes = []
    for index, name in enumerate(NAMES):
        if estimate.limited >> index & 1:
            notes.append(f"The fit did not converge: {name} ran to the limit of the search.")
            if name != "N" and "scale" in problem.fixed and not problem.any_tail:
                notes.append("At a fixed scale each df must exceed 2; leave the scale free.")
    return notes or ["The fit did not converge: these are the best values that were reached."]


def notes_on(problem: Problem, estimate: Estimate, loc: float, centre: int) -> tuple[str, ...]:
    notes, least_df = failure_notes(problem, estimate), min(estimate.df_epoch, estimate.df_ensemble)
    if estimate.censored:
        notes.append(
            f"{estimate.censored:,.0f} of {estimate.size:,.0f} observations lie at the centre, "
            "where the density can have a pole; they count as censored within the resolution "
            f"{estimate.resolution:.3g} of it."
        )
    if least_df <= 2:
        notes.append(
            "With df <= 2 there is no variance. For that factor m = df, so the scale is not a "
            "standard deviation but the scale of Student's t."
        )
    if problem.family == "AA":
        both_free = "df_epoch" not in problem.fixed and "df_ensemble" not in problem.fixed
        if both_free and estimate.df_epoch != estimate.df_ensemble:
            notes.append(
                "AA is symmetric in its two df, so these data cannot say which is which; by "
                "convention df_epoch is the larger."
            )
    elif least_df < math.inf:
        notes.append("GA and AG are the same law at equal df; only epochs can tell them apart.")
    if centre in _CENTRES:
        notes.append(_CENTRES[centre].format(loc=loc) + _CHOOSE)
    return tuple(notes)
