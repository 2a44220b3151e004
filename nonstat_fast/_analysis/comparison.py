"""How well each family describes the amplitudes, and which is enough."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._fitting.result import FitResult
from .tally import THRESHOLDS, Tally, histogram_edges

GAUSSIAN, STUDENT = "Gaussian", "Student t"
# The laws inside each law, and the parameter that is infinite there.
_INSIDE = {
    "AA": {"GA": "df_epoch"},
    "GA": {STUDENT: "N", "GG": "df_ensemble"},
    "GG": {GAUSSIAN: "N"},
    STUDENT: {GAUSSIAN: "df_epoch"},
    GAUSSIAN: {},
}


@dataclass(frozen=True)
class Score:
    """How one law fares.

    Attributes
    ----------
    criterion
        CLIC, the composite likelihood's form of Akaike's criterion: the log-likelihood less
        ``tr(H^-1 J)``. Higher is better.
    behind
        The best criterion less this one.
    distance
        The largest gap between the observed and the fitted distribution function.
    expected
        The counts expected beyond 3, 5 and 10 standard deviations, on both sides together.
    """

    criterion: float
    behind: float
    distance: float
    expected: dict[int, float]


def compare(fits: dict[str, FitResult], tally: Tally) -> dict[str, Score]:
    criteria = {name: fit.loglik - fit._uncertainty().penalty() for name, fit in fits.items()}
    best, count = float(np.nanmax(list(criteria.values()))), fits[GAUSSIAN].count
    observed, edges = np.cumsum(tally.histogram) / count, histogram_edges()[1:]
    used = slice(max(0, np.flatnonzero(observed)[0] - 1), np.flatnonzero(tally.histogram)[-1] + 1)

    scores = {}
    for name, fit in fits.items():
        law = fit.marginal()
        scores[name] = Score(
            criteria[name],
            best - criteria[name],
            float(np.abs(observed[used] - law.cdf(edges[used])).max()),
            {x: 2 * count * float(law.sf(float(x))) for x in THRESHOLDS},
        )
    return scores


def preferred(fits: dict[str, FitResult], scores: dict[str, Score]) -> str:
    """From AA, step down to a law inside the present one for as long as that is enough.

    It is enough if its criterion is no lower, or if the 95% interval of the parameter that it
    lacks reaches infinity. "GA/AG" stands for the one law that both name.
    """
    law = "AA"
    while enough := [
        simpler
        for simpler, lacks in _INSIDE[law].items()
        if scores[simpler].behind <= scores[law].behind or math.isinf(fits[law].interval(lacks)[1])
    ]:
        law = min(enough, key=lambda name: scores[name].behind)
    return "GA/AG" if law == "GA" else law
