"""Sentences on anything that a reader of a fit should know."""

from __future__ import annotations

import math
from typing import NamedTuple

from .. import _core
from .damage import Damage, damage_notes
from .options import NAMES
from .problem import Estimate, Problem

# With fewer values for each parameter, a shape's interval mostly spans its whole range.
_VALUES_PER_PARAMETER = 10
# Where 1 / df lies this many 1 / sqrt(n) below 1/2, the df's interval reaches 2 half the time.
_DOUBT = 4
_SAME_LAW = "GA and AG are the same law at equal df; only epochs can tell them apart."
_SYMMETRIC = (
    "AA is symmetric in its two df, so these data cannot say which is which; by convention "
    "df_epoch is the larger."
)
_LEVELS = (
    "Each value lies near the one before, as in prices or sorted data. These laws are for changes, "
    "such as returns, in their order of time."
)
_ONE_SIDED = (
    "No value is negative, but this law is symmetric about 0. If the values are intensities, pass "
    "dim; if they are magnitudes, fit their squares with dim."
)
_COUNTS = (
    "The values ascend, and their weights are whole numbers. If those are the counts of a "
    "histogram, use fit_histogram: weights say how much each value matters, not how often it "
    "occurred."
)
_FRACTIONAL = (
    "Some counts are not whole numbers. The errors take each to be a number of independent values, "
    "so they are wrong for a density or for weighted counts."
)
_ONE_SIDED_FROM = 10  # values; fewer lie on one side by chance too often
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


class Signs(NamedTuple):
    """What the values showed of being unlike amplitudes."""

    levels: bool = False
    one_sided: bool = False  # none lies below the centre
    counted: bool = False  # the weights look like the counts of a histogram
    fractional: bool = False  # a histogram's counts are not whole
    damage: Damage = Damage()


NO_SIGNS = Signs()


def failure_notes(problem: Problem, estimate: Estimate) -> list[str]:
    """Why a fit did not converge."""
    if estimate.converged:
        return []
    notes = []
    for index, name in enumerate(("dim", *NAMES[1:]) if problem.fitted_dim else NAMES):
        if estimate.limited >> index & 1:
            notes.append(f"The fit did not converge: {name} ran to the limit of the search.")
            if index > 0 and "scale" in problem.fixed and not problem.any_tail:
                notes.append("At a fixed scale each df must exceed 2; leave the scale free.")
    return notes or ["The fit did not converge: these are the best values that were reached."]


def _may_lack_variance(problem: Problem, estimate: Estimate) -> bool:
    free = problem.free
    dfs = [getattr(estimate, name) for name in free if name.startswith("df")]
    least = min(dfs, default=math.inf)
    near = 1 / least > 1 / 2 - _DOUBT / math.sqrt(estimate.effective)
    return (
        near and least < math.inf and "scale" in free and (problem.dim == 1 or problem.intensities)
    )


def is_routine(note: str) -> bool:
    """Whether it is about the family, whatever the data."""
    return note in (_SAME_LAW, _SYMMETRIC)


def notes_on(
    problem: Problem, estimate: Estimate, loc: float, centre: int, signs: Signs
) -> tuple[str, ...]:
    one_sided = signs.one_sided and loc == 0 and estimate.size >= _ONE_SIDED_FROM
    notes = []
    if signs.counted:
        notes.append(_COUNTS)
    elif signs.levels and not problem.intensities:
        notes.append(_LEVELS)
    if one_sided and not problem.intensities:
        notes.append(_ONE_SIDED)
    if signs.fractional:
        notes.append(_FRACTIONAL)
    notes += failure_notes(problem, estimate)
    least_df = min(estimate.df_epoch, estimate.df_ensemble)
    if estimate.censored:
        share, step = f"{estimate.censored:,.0f} of {estimate.size:,.0f}", estimate.resolution
        notes.append(
            f"{share} intensities are 0; they count as censored below the resolution {step:.3g}. "
            "If zeros mark missing data, they bias this fit; mask them, as by "
            "numpy.ma.masked_equal(values, 0)."
            if problem.intensities
            else f"{share} observations lie at the centre, where the density can have a pole; they "
            f"count as censored within the resolution {step:.3g} of it."
        )
    if not (signs.counted or _LEVELS in notes):
        notes += damage_notes(problem, signs.damage, centre == _core.centres.fitted)
    moment, meaning = (
        ("mean", "the mean divided by dim")
        if problem.intensities
        else ("variance", "a standard deviation")
    )
    if least_df <= 2:
        kin = "Fisher's F" if problem.intensities else "Student's t"
        notes.append(
            f"With df <= 2 there is no {moment}. For that factor m = df, so the scale is not "
            f"{meaning} but the scale of {kin}."
        )
    elif _may_lack_variance(problem, estimate):
        notes.append(
            f"A df may be 2 or less, so the scale, {meaning}, is ill-determined. t_scale "
            "and the quantiles are not affected."
        )
    if round(estimate.effective) < (enough := _VALUES_PER_PARAMETER * len(problem.free)):
        notes.append(
            f"The values, in effect {estimate.effective:.0f}, are too few for "
            f"this fit; use at least {enough}, or fix some parameters."
        )
    if problem.family == "AA":
        both_free = "df_epoch" not in problem.fixed and "df_ensemble" not in problem.fixed
        if both_free and estimate.df_epoch != estimate.df_ensemble:
            notes.append(_SYMMETRIC)
    elif least_df < math.inf and not problem.intensities:
        notes.append(_SAME_LAW)
    if centre in _CENTRES:
        notes.append(_CENTRES[centre].format(loc=loc) + _CHOOSE)
    return tuple(notes)
