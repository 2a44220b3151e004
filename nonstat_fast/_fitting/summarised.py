"""Fits to values that are summarised already, about the centre 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from .._arrays.checks import Doubles
from .allowances import Shift
from .blocks import Blocks
from .options import NAMES
from .problem import Parameters, Problem
from .result import FitResult, conclude


class Fitted:
    """A fit at scale 1 to values that were divided by their own standard deviation.

    It gives no warning if it fails, and does not check its options.
    """

    def __init__(
        self, blocks: Blocks, family: str, fixed: dict[str, float], spectrum: Doubles | None
    ) -> None:
        self._blocks = blocks
        self._problem = Problem(family, {**fixed, "scale": 1.0}, spectrum, standardised=True)
        self._found = self._problem.solve(blocks)

    def value(self, name: str) -> float:
        return self._found.parameters[NAMES.index(name)]

    @property
    def free(self) -> list[str]:
        return self._problem.free

    def shift(self, name: str, value: float) -> Shift:
        """How far the reciprocal of each free shape moves if this one is held at another value."""
        moved = {**dict(zip(NAMES, self._found.parameters, strict=True)), name: value}
        problem = replace(self._problem, fixed={**self._problem.fixed, name: value})
        if problem.free:
            found = problem.solve(self._blocks, near=cast(Parameters, tuple(moved.values())))
            moved = dict(zip(NAMES, found.parameters, strict=True))
        return {shape: 1 / moved[shape] - 1 / self.value(shape) for shape in self.free}

    def result(self, shifts: Sequence[Shift] = ()) -> FitResult:
        return conclude(self._problem, self._found, self._blocks, shifts=tuple(shifts))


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
