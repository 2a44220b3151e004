"""Fits to values that are summarised already, about the centre 0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays.checks import Doubles
from .blocks import Blocks
from .problem import Problem
from .result import FitResult, conclude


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
    problem = Problem(family, fixed, spectrum, standardised=standardised)
    return conclude(problem, problem.solve(blocks), blocks, held_out=held_out)


def fit_windows(blocks: Blocks, windows: Sequence[slice]) -> tuple[Doubles, Doubles]:
    """N and the scale of GG in each run of blocks; NaN where the fit fails.

    Each search starts where the last one ended, so neighbours should be alike.
    """
    N, scale = np.full((2, len(windows)), np.nan)
    problem, near = Problem("GG", {}), None
    for i, window in enumerate(windows):
        try:
            found = problem.solve(blocks.pooled(window.start, window.stop), near=near)
        except ValueError:  # the window has no spread
            continue
        near = found.parameters if found.converged else None
        if found.converged:
            N[i], scale[i] = found.N, found.scale
    return N, scale
