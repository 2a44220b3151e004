"""Maximum likelihood for pooled values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.streaming import as_sample, piece_rows
from .._laws.univariate import checked_dim
from .blocks import block_edges, is_plain, plain
from .notes import Signs
from .options import check_no_centre, checked_centre, checked_fixed, checked_memory
from .problem import Estimate, Problem
from .result import FitResult, conclude, warn_unless_converged
from .sources import Passes
from .summary import Summary, blocks_of
from .weights import checked_weights


def checked_problem(
    family: str,
    loc: Any,
    scale: Any,
    fixed: Any,
    spectrum: Any = None,
    resolution: Any = None,
    dim: Any = None,
) -> Problem:
    """From the arguments of ``fit``."""
    known = checked_fixed(family, fixed)
    if scale is not None:
        known["scale"] = checks.positive("scale", scale)
    memory = checked_memory(spectrum)
    step = None if resolution is None else checks.positive("resolution", resolution)
    if dim is None:
        return Problem(family, known, memory, resolution=step)
    check_no_centre(loc is not None)
    return Problem(family, known, memory, checked_dim(dim), step, intensities=True)


def fit_values(
    problem: Problem, values: Any, loc: Any, block: Any = None, weights: Any = None
) -> FitResult:
    """``fit`` for an array, with no warning if it fails."""
    given, fitted = checked_centre(loc)
    array = as_sample(values)
    if not array.size:
        raise ValueError("a fit needs at least 2 values, not 0")
    weights = checked_weights(weights, values, array.shape)
    length = None if block is None else checks.whole("block", block, 1)
    edges = block_edges(len(array), length, weights)
    if isinstance(array, np.ndarray) and (len(array) <= piece_rows(array) or is_plain(array)):
        cuts = (edges * (array.size // len(array))).tolist()
        outcome = _core.fit_array(
            flat := plain(array), cuts, problem.options(), given, fitted, weights
        )
        levels = _core.are_levels(flat.reshape(len(array), -1))
    else:
        levels = False
        outcome = _core.fit_passes(Passes(array, edges, weights), problem.options(), given, fitted)
    found, centre, kind, blocks = outcome
    signs = Signs(levels, blocks.one_sided)
    return conclude(
        problem, Estimate(*found), blocks, centre, kind, fitted_centre=fitted, signs=signs
    )


def _fit_summary(problem: Problem, summary: Summary, loc: Any, block: Any) -> FitResult:
    given, fitted = checked_centre(loc)
    if fitted or given not in (None, summary.loc):
        raise ValueError(f"this summary was made about loc={summary.loc!r}; leave loc out")
    if block is not None:
        raise ValueError("a summary has chosen its blocks already; leave block out")
    blocks = blocks_of(summary)
    found, signs = problem.solve(blocks, summary.loc), Signs(one_sided=blocks.one_sided)
    return conclude(problem, found, blocks, summary.loc, signs=signs)


def fit(
    values: ArrayLike | Summary,
    family: str,
    *,
    loc: float | Literal["fit"] | None = None,
    scale: float | None = None,
    fixed: Mapping[str, float] | None = None,
    spectrum: ArrayLike | None = None,
    block: int | None = None,
    resolution: float | None = None,
    weights: ArrayLike | None = None,
    dim: float | None = None,
) -> FitResult:
    """Fit N, the df and the scale by maximum likelihood. No starting values are needed.

    Parameters
    ----------
    values
        An array, a memory map, a Dask array or a ``Summary``. The values of a table are pooled:
        fitted as one sample. Its first axis must be time. NaN is refused, unless its weight is 0.
    family
        "GG", "GA", "AG" or "AA".
    loc
        The centre. By default it is the mean where that is sound; else a repeated value, the
        median or the mode, with a note. ``"fit"`` estimates it too, with its error.
    scale
        The standard deviation; by default it is fitted. Giving it keeps each df above 2.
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
    weights
        One for each row or for each value, in any unit. A value of weight 0 is left out.
    dim
        The values are intensities, with the law ``Model.radial(dim, scale)``; L looks make
        ``dim = 2L``. They have no ``loc``, the scale is their mean divided by ``dim``, and
        zeros are censored below ``resolution``.

    Returns
    -------
    FitResult
        If it has not converged, there is also a ``RuntimeWarning``.

    Examples
    --------
    >>> values = nf.Model(N=4).marginal(scale=0.02).rvs(100_000, random_state=0)
    >>> result = nf.fit(values, "GG")
    >>> print(round(result.model.N), round(result.scale, 3), result.converged)
    4 0.02 True
    """
    if isinstance(values, Summary):
        if dim is not None and checked_dim(dim) != values.dim:
            raise ValueError(
                f"this summary was made with dim={values.dim}, not {dim}; give dim to Summary alone"
            )
        dim = values.dim
    problem = checked_problem(family, loc, scale, fixed, spectrum, resolution, dim)
    if isinstance(values, Summary):
        if weights is not None:
            raise ValueError("a summary takes its weights in update; leave weights out here")
        result = _fit_summary(problem, values, loc, block)
    else:
        result = fit_values(problem, values, loc, block, weights)
    warn_unless_converged(result)
    return result
