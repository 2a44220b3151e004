"""Maximum likelihood for values that are counted in bins, or known only to lie in some range."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.labels import last_axis
from .notes import NO_SIGNS, Signs
from .options import checked_centre
from .pooled import checked_problem, concluded
from .problem import Problem
from .recording import Ends, Limits, Recording
from .result import FitResult, warn_unless_converged


def fit_cells(
    problem: Problem,
    exact: Doubles,
    ends: Doubles,
    counts: Doubles,
    window: Ends,
    loc: Any,
    signs: Signs = NO_SIGNS,
) -> FitResult:
    """Of exact values, and of cells whose two ends follow each other in ``ends``."""
    problem = replace(problem, recording=Recording(truncated=window, cells=True))
    outcome = _core.fit_cells(exact, ends, counts, problem.options(), *checked_centre(loc))
    return concluded(problem, outcome, signs)


def _checked_vector(name: str, values: ArrayLike) -> Doubles:
    array = np.array(checks.real_array(name, values), np.float64)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one axis, not the shape {array.shape}")
    return array


def _check_order_of_bins(counts: Any) -> None:
    """Labels that are intervals or real numbers are bins. ``value_counts`` sorts them by count."""
    if not hasattr(labels := last_axis(counts).labels, "inferred_type"):
        return
    kind = getattr(labels, "categories", labels).inferred_type
    if kind in ("interval", "floating") and not labels.is_monotonic_increasing:
        raise ValueError("the labels of counts show that its bins do not ascend; sort it by them")


def fit_histogram(
    counts: ArrayLike,
    edges: ArrayLike,
    family: str,
    *,
    loc: float | Literal["fit"] | None = None,
    scale: float | None = None,
    fixed: Mapping[str, float] | None = None,
    spectrum: ArrayLike | None = None,
    dim: float | Literal["fit"] | None = None,
    clipped: Limits | None = None,
    truncated: Limits | None = None,
) -> FitResult:
    """Fit a histogram by maximum likelihood. The time does not depend on the size of the counts.

    Parameters
    ----------
    counts, edges
        As from ``numpy.histogram``; the bins may differ in width. A finite outer edge truncates:
        it says nothing of how many values lay beyond. An infinite one makes a bin for overflow.
        The errors take the counted values to be independent.
    family, loc, scale, fixed, spectrum, dim
        As for ``fit``. A centre that is not given is fitted.
    clipped
        The bin that holds such a limit also holds all that lay beyond it.
    truncated
        Bins that reach beyond such a limit are left out.

    Returns
    -------
    FitResult
        Its ``loglik`` is the sum of each count times the log probability of its bin.

    Examples
    --------
    >>> values = nf.Model(N=4).marginal().rvs(100_000, random_state=0)
    >>> counts, edges = np.histogram(values, 20, (-3, 3))
    >>> result = nf.fit_histogram(counts, edges, "GG")
    >>> print(round(result.model.N), round(result.scale, 1))
    4 1.0
    """
    problem = checked_problem(family, loc, scale, fixed, spectrum, None, dim, clipped, truncated)
    _check_order_of_bins(counts)
    given = _checked_vector("counts", counts)
    cells = _core.histogram_cells(given, _checked_vector("edges", edges), problem.options())
    signs = Signs(fractional=bool((given != np.rint(given)).any()))
    result = fit_cells(problem, np.empty(0), *cells, loc, signs)
    warn_unless_converged(result)
    return result
