"""Maximum likelihood for pooled values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.libraries import with_row_labels
from .._arrays.streaming import as_sample, piece_rows
from .blocks import Blocks, Weights, block_edges, is_plain, plain
from .damage import Damage
from .notes import Signs
from .options import check_no_centre, checked_centre, checked_fit_dim, checked_fixed, checked_memory
from .problem import Estimate, Problem
from .recording import OPTIONS, Limits, checked_recording
from .result import FitResult, conclude, warn_unless_converged
from .sources import Passes
from .summary import Summary, blocks_of, recording_of
from .weights import checked_weights


def checked_problem(
    family: str,
    loc: Any,
    scale: Any,
    fixed: Any,
    spectrum: Any = None,
    resolution: Any = None,
    dim: Any = None,
    clipped: Any = None,
    truncated: Any = None,
    step: Any = None,
) -> Problem:
    """From the arguments of ``fit``."""
    known = checked_fixed(family, fixed)
    if scale is not None:
        known["scale"] = checks.positive("scale", scale)
    memory = checked_memory(spectrum)
    if resolution is not None:
        resolution = checks.positive("resolution", resolution)
    recording = checked_recording(clipped, truncated, step, dim is not None)
    if dim is None:
        return Problem(family, known, memory, resolution=resolution, recording=recording)
    check_no_centre(loc is not None)
    dim = checked_fit_dim(dim)
    return Problem(
        family,
        known,
        memory,
        1 if dim == "fit" else dim,
        resolution,
        intensities=True,
        recording=recording,
        fitted_dim=dim == "fit",
    )


def concluded(
    problem: Problem, outcome: tuple[Any, float, int, Blocks, Any], signs: Signs
) -> FitResult:
    """From what the core returns for a whole fit."""
    found, centre, kind, blocks, damage = outcome
    one_sided = blocks.one_sided and not problem.recording
    signs = Signs(signs.levels, one_sided, signs.counted, signs.fractional, Damage(*damage))
    return conclude(
        *problem.with_dim(Estimate(*found)),
        blocks,
        centre,
        kind,
        fitted_centre=blocks.signed,
        signs=signs,
    )


def _look_like_counts(values: Any, weights: Weights) -> bool:
    if weights is None or not isinstance(values, np.ndarray) or values.ndim > 1:
        return False
    fewest = 5  # values; fewer ascend by chance too often
    if len(values) < fewest or not (values[1:fewest] > values[: fewest - 1]).all():
        return False
    ascending = (values[1:] > values[:-1]).all()
    return bool(ascending and weights.max() > 1 and (weights == np.rint(weights)).all())


def fit_values(
    problem: Problem, values: Any, loc: Any, block: Any = None, weights: Any = None
) -> FitResult:
    """``fit`` for an array, with no warning if it fails."""
    given, fitted = checked_centre(loc)
    values = with_row_labels(values)
    array = as_sample(values, "keep")
    if not array.size:
        raise ValueError("a fit needs at least 2 values, not 0")
    weights = checked_weights(weights, values, array.shape)
    length = None if block is None else checks.whole("block", block, 1)
    edges = block_edges(len(array), length, weights)
    in_ram = isinstance(array, np.ndarray) and not isinstance(array, np.ma.MaskedArray)
    if in_ram and (len(array) <= piece_rows(array) or is_plain(array)):
        cuts = (edges * (array.size // len(array))).tolist()
        outcome = _core.fit_array(
            flat := plain(array), cuts, problem.options(), given, fitted, weights
        )
        levels = _core.are_levels(flat.reshape(len(array), -1))
    else:
        levels = False
        passes = Passes(array, edges, weights, problem.recording, problem.intensities)
        outcome = _core.fit_passes(passes, problem.options(), given, fitted)
    return concluded(problem, outcome, Signs(levels, counted=_look_like_counts(array, weights)))


def _fit_summary(problem: Problem, summary: Summary, loc: Any, block: Any) -> FitResult:
    given, fitted = checked_centre(loc)
    if fitted or given not in (None, summary.loc):
        raise ValueError(f"this summary was made about loc={summary.loc!r}; leave loc out")
    if block is not None:
        raise ValueError("a summary has chosen its blocks already; leave block out")
    blocks = blocks_of(summary)
    found, damage = _core.fit_summary(blocks, summary.loc, problem.options(), None)
    return concluded(problem, (found, summary.loc, _core.centres.given, blocks, damage), Signs())


def _with_options_of(summary: Summary, dim: Any, given: dict[str, Any]) -> tuple[Any, ...]:
    """The dim and the recording, as arguments of ``checked_problem``."""
    fitted = isinstance(dim, str) and summary.dim is not None
    if dim is not None and checked_fit_dim(dim) != summary.dim and not fitted:
        raise ValueError(
            f"this summary was made with dim={summary.dim}, not {dim}; give dim to Summary alone"
        )
    own = recording_of(summary)
    asked = checked_recording(**given, intensities=summary.dim is not None)
    for name, value in given.items():
        if value is not None and getattr(asked, name) != getattr(own, name):
            raise ValueError(
                f"this summary was not made with {name}={value!r}; give {name} to Summary alone"
            )
    return dim or summary.dim, own.clipped, own.truncated, own.step or None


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
    dim: float | Literal["fit"] | None = None,
    clipped: Limits | None = None,
    truncated: Limits | None = None,
    step: float | None = None,
) -> FitResult:
    """Fit N, the df and the scale by maximum likelihood. No starting values are needed.

    Parameters
    ----------
    values
        An array, a memory map, a Dask array or a ``Summary``. The values of a table are pooled:
        fitted as one sample. Its first axis must be time. Masked values are gaps. NaN is refused,
        unless its weight is 0.
    family
        "GG", "GA", "AG" or "AA".
    loc
        The centre. By default it is the mean where that is sound; else a repeated value, the
        median or the mode, with a note. ``"fit"`` estimates it too, with its error; so does
        the default with ``clipped``, ``truncated`` or ``step``.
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
        zeros are censored below ``resolution``. ``"fit"`` estimates it, if N is fixed.
    clipped
        ``(low, high)``. A value at or beyond a limit is known only to lie there or beyond, as after
        saturation. A limit that is infinite or None is no limit.
    truncated
        ``(low, high)``. Values beyond the limits were not recorded; any that are there are left
        out.
    step
        Each value was rounded to the nearest multiple of this.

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
    kind: tuple[Any, ...] = dim, clipped, truncated, step
    if isinstance(values, Summary):
        kind = _with_options_of(values, dim, dict(zip(OPTIONS, kind[1:], strict=True)))
    problem = checked_problem(family, loc, scale, fixed, spectrum, resolution, *kind)
    if isinstance(values, Summary):
        if weights is not None:
            raise ValueError("a summary takes its weights in update; leave weights out here")
        result = _fit_summary(problem, values, loc, block)
    else:
        result = fit_values(problem, values, loc, block, weights)
    warn_unless_converged(result)
    return result
