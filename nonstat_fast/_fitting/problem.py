"""What is being fitted, and what the core makes of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from .. import _core
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles
from .allowances import Allowances
from .blocks import Blocks, Integers, Weights
from .options import NAMES, shape_names
from .recording import PLAIN, Recording

Parameters = tuple[float, float, float, float]  # in the order of NAMES


class Estimate(NamedTuple):
    N: float
    df_epoch: float
    df_ensemble: float
    scale: float
    loglik: float
    converged: bool
    limited: int  # a bit for each of NAMES that ran to the limit of the search
    size: float  # the number of values
    censored: float
    resolution: float
    effective: float  # the number of equal weights that would be as precise

    @property
    def parameters(self) -> Parameters:
        return self.N, self.df_epoch, self.df_ensemble, self.scale


class Rows(NamedTuple):
    """The whitened distances of rows with gaps, in their order of time; 0 where censored."""

    radii: Doubles
    dims: Doubles
    weights: Weights
    edges: Integers  # of the blocks

    def for_core(self, options: _core.FitOptions) -> tuple[Blocks, _core.FitOptions]:
        """The summary that stands for them, and options that hold them."""
        return _core.mixed_rows(self.radii, self.dims, self.weights, self.edges.tolist(), options)


@dataclass(frozen=True, eq=False)
class Problem:
    family: str
    fixed: dict[str, float]  # may include the scale
    spectrum: Doubles | None = None
    dim: float = 1
    resolution: float | None = None  # None: judged from the smallest values
    # The values were divided by their own standard deviation, whose noise then reaches the shape.
    standardised: bool = False
    # A fixed scale may be that of Student's t, for a df <= 2, as in ``nonstat_fast.stats``.
    any_tail: bool = False
    intensities: bool = False  # the values are scale * q; otherwise they, or rows, are amplitudes
    recording: Recording = PLAIN
    fitted_dim: bool = False  # the core then has dim in the place of N, which is held
    rows: Rows | None = None

    @property
    def names(self) -> list[str]:
        return [*shape_names(self.family), "scale", *(["dim"] if self.fitted_dim else [])]

    @property
    def free(self) -> list[str]:
        return [name for name in self.names if name not in self.fixed]

    def check_law(self, name: str) -> None:
        """Refuse to give a law of the other kind of value."""
        if name != ("radial" if self.intensities else "marginal"):
            raise ValueError(
                "this is a fit to intensities, whose law is radial()"
                if self.intensities
                else "this fit had no dim, so its law is marginal(); pass dim to fit intensities"
            )

    def options(self, resolution: float | None = None) -> _core.FitOptions:
        """A resolution that is given replaces its own."""
        own = self.names
        fixed = [self.fixed.get(name, math.nan) if name in own else math.inf for name in NAMES]
        eigenvalues = [] if self.spectrum is None else self.spectrum.tolist()
        options = _core.FitOptions(
            fixed,
            eigenvalues,
            self.dim,
            resolution or self.resolution,
            self.standardised,
            self.any_tail,
            self.intensities,
            self.recording.for_core(self.intensities),
            self.fitted_dim,
        )
        return options if self.rows is None else self.rows.for_core(options)[1]

    def needs_format_4(self) -> bool:
        return bool(self.recording) or self.fitted_dim or self.rows is not None

    def with_dim(self, found: Estimate) -> tuple[Problem, Estimate]:
        """Moves a fitted dim from the core's estimate into the problem."""
        if not self.fitted_dim:
            return self, found
        return replace(self, dim=found.N), found._replace(N=self.fixed["N"])

    def solve(self, blocks: Blocks, loc: float = 0.0, near: Parameters | None = None) -> Estimate:
        """For values summarised about loc. Given parameters that are near, it only climbs."""
        return Estimate(*_core.fit_summary(blocks, loc, self.options(), near)[0])


@dataclass(frozen=True, eq=False)
class Sample:
    """The values of a fit, as far as its uncertainty needs them."""

    source: Blocks | Callable[[], Blocks]
    count: int
    censored: int
    fitted_centre: bool = False
    # Only in analyses of stored format 1, whose estimate keeps a bias that these values lack.
    # Intervals come from them, and are extended to include the estimate.
    held_out: Blocks | None = None
    allowances: Allowances = ()
    resolution: float | None = None  # that of the fit, where it is known without the blocks

    @cached_property
    def blocks(self) -> Blocks:
        return self.source if isinstance(self.source, Blocks) else self.source()
