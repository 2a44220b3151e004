"""How well each family describes the amplitudes, and which is enough."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._fitting.result import FitResult, penalty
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
    """How well one law describes the amplitudes; made by ``Analysis.scores``.

    Attributes
    ----------
    criterion
        CLIC, Akaike's criterion for a composite likelihood: the log-likelihood less ``tr(H^-1 J)``,
        where H is its curvature and J the variance of its gradient. Higher is better.
    behind
        The best criterion less this one.
    distance
        The largest gap between the observed and the fitted distribution function, from a fine
        histogram, to about 1e-4. It has no p-value, because pooled values are not independent.
    expected
        The counts expected beyond 3, 5 and 10 standard deviations, on both sides together.
        Compare them with ``Analysis.observed``.

    Examples
    --------
    >>> scores = nf.analyze(nf.Model(N=4).joint(np.eye(5)).rvs(2000, random_state=0)).scores
    >>> print(round(scores["Gaussian"].expected[3]))  # 0.27% of 10,000 values
    27
    """

    criterion: float
    behind: float
    distance: float
    expected: dict[int, float]


def compare(fits: dict[str, FitResult], tally: Tally) -> dict[str, Score]:
    """A score for each fit. AG has that of GA, as they are one law."""
    distinct = {name: fit for name, fit in fits.items() if name != "AG"}
    criteria = {name: fit.loglik - penalty(fit) for name, fit in distinct.items()}
    best, count = float(np.nanmax(list(criteria.values()))), fits[GAUSSIAN].count
    observed, edges = np.cumsum(tally.histogram) / count, histogram_edges()[1:]
    used = slice(max(0, np.flatnonzero(observed)[0] - 1), np.flatnonzero(tally.histogram)[-1] + 1)

    scores = {}
    for name, fit in distinct.items():
        law = fit.marginal()
        scores[name] = Score(
            criteria[name],
            best - criteria[name],
            float(np.abs(observed[used] - law.cdf(edges[used])).max()),
            {x: 2 * count * float(law.sf(float(x))) for x in THRESHOLDS},
        )
    return {name: scores["GA" if name == "AG" else name] for name in fits}


def preferred(fits: dict[str, FitResult], scores: dict[str, Score]) -> str:
    """From AA, step down to a law inside the present one for as long as the data allow it.

    They do if its criterion is no lower, or if the 95% interval of the parameter that it lacks
    reaches infinity. "GA/AG" stands for the one law that both name.
    """
    law = "AA"
    while allowed := [
        simpler
        for simpler, lacks in _INSIDE[law].items()
        if scores[simpler].behind <= scores[law].behind or math.isinf(fits[law].interval(lacks)[1])
    ]:
        law = min(allowed, key=lambda name: scores[name].behind)
    return "GA/AG" if law == "GA" else law


def miscount(law: str, score: Score, observed: dict[int, int]) -> int | None:
    """The highest threshold beyond which the law expects clearly too many values, or too few.

    That is by a third, and by five times the noise of independent values, since those of one row
    are large together. Under the Gaussian they are not, and four times will do.
    """
    noises = 4 if law == GAUSSIAN else 5
    for x in reversed(THRESHOLDS):
        fewer, more = sorted([score.expected[x], observed[x]])
        if more > 4 / 3 * fewer and more - fewer > noises * math.sqrt(score.expected[x] + 1):
            return x
    return None


def misfit(scores: dict[str, Score], T: int) -> float | None:
    """The least distance, if even that is too large for any law to describe the data.

    Noise passes 2 / sqrt(T) less than once in a thousand (Kolmogorov), even if each step gives
    only one independent value. A further 0.02 is allowed, as no real table follows a law exactly.
    """
    distance = min(score.distance for score in scores.values())
    return distance if distance > 0.02 + 2 / math.sqrt(T) else None
