"""Maximum likelihood for pooled values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from numpy.typing import ArrayLike

from .._arrays import checks
from .._arrays.streaming import as_sample
from . import sources
from .blocks import block_edges
from .options import checked_fixed, checked_memory
from .problem import Problem
from .result import FitResult, solve, warn_unless_converged
from .sample import Sample
from .summary import Summary, blocks_of


def fit(
    values: ArrayLike | Summary,
    family: str,
    *,
    loc: float | None = None,
    scale: float | None = None,
    fixed: Mapping[str, float] | None = None,
    spectrum: ArrayLike | None = None,
    block: int | None = None,
    resolution: float | None = None,
) -> FitResult:
    """Fit N, the df and the scale by maximum likelihood. No starting values are needed.

    Parameters
    ----------
    values
        An array, which may be memory-mapped or a Dask array, or a ``Summary``. With several axes
        the values are pooled, and the first axis is time.
    family
        "GG", "GA", "AG" or "AA".
    loc
        The centre; by default the mean.
    scale
        The standard deviation; by default it is fitted.
    fixed
        Values for any of N, df_epoch and df_ensemble, such as ``{"N": 5}``; ``inf`` is allowed.
    spectrum
        Eigenvalues of D, as for ``Model``.
    block
        The time steps in each of the blocks that standard errors treat as independent. By
        default there are 20 to 128 blocks. Use several times the longest dependence.
    resolution
        Values at the centre are censored: known only to lie within this distance of it. By
        default it is half the step to their neighbours.
    """
    known = checked_fixed(family, fixed)
    if scale is not None:
        known["scale"] = checks.positive("scale", scale)
    memory = checked_memory(spectrum)
    resolution = None if resolution is None else checks.positive("resolution", resolution)
    centre = None if loc is None else checks.finite("loc", loc)

    if isinstance(values, Summary):
        if centre not in (None, values.loc):
            raise ValueError(f"this summary was made about loc={values.loc!r}; leave loc out")
        if block is not None:
            raise ValueError("a summary has chosen its blocks already; leave block out")
        centre, blocks = values.loc, blocks_of(values)
    else:
        array = as_sample(values)
        if not array.size:
            raise ValueError("a fit needs at least 2 values, not 0")
        edges = block_edges(len(array), None if block is None else checks.whole("block", block, 1))
        centre = sources.mean(array) if centre is None else centre
        blocks = sources.reduce(array, centre, edges)

    result = solve(Problem(Sample(blocks, 1, resolution), family, known, memory), centre)
    heavy = min(result.model.df_epoch, result.model.df_ensemble) <= 2
    if heavy and loc is None and not isinstance(values, Summary):
        note = "With tails this heavy the mean is a poor centre; pass loc, such as the median."
        result = replace(result, notes=(*result.notes, note))
    warn_unless_converged(result)
    return result
