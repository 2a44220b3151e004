"""Fits to values that are summarised already, about the centre 0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays.checks import Doubles
from .blocks import Blocks
from .problem import Problem, Search, parameters
from .result import FitResult, solve
from .sample import Sample


def fit_blocks(
    blocks: Blocks,
    family: str,
    fixed: dict[str, float],
    spectrum: Doubles | None = None,
    *,
    standardised: bool = False,
    held_out: Blocks | None = None,
) -> FitResult:
    """One fit, with no warning if it fails. The options are not checked.

    ``fixed`` may include the scale. ``standardised`` says that the values were divided by their
    own standard deviation. Intervals come from ``held_out``, if that is given.
    """
    return solve(Problem(Sample(blocks), family, fixed, spectrum, standardised, held_out))


def fit_windows(blocks: Blocks, windows: Sequence[slice]) -> tuple[Doubles, Doubles]:
    """N and the scale of GG in each run of blocks; NaN where the fit fails.

    Each search starts where the last one ended, so neighbours should be alike.
    """
    N, scale = np.full((2, len(windows)), np.nan)
    last = None
    for i, window in enumerate(windows):
        part = blocks.select(window)
        if not len(part.exponents):
            continue
        problem = Problem(Sample(part.merged([0])), "GG", {})
        likelihood = problem.likelihood()
        search = Search(problem, likelihood)
        if last is None or not (last := search.polish(last.theta)).converged:
            last = search.best()
        if last.converged and (last.theta < likelihood.upper).all():
            model, scale[i] = parameters(problem, likelihood, last.theta)
            N[i] = model.N
    return N, scale
