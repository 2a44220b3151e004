"""Maximum likelihood for the mean, C and the shape together, by ECM."""

from __future__ import annotations

import importlib.util
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.libraries import library_of
from .._laws import moments
from .._laws.joint import Joint
from .._laws.labels import LooseNames, Names, column_labels, stacked
from .._laws.model import Model
from .._laws.univariate import Marginal
from .._laws.whitening import Whitening
from .._storage.fields import Fields, Record
from .blocks import Blocks, block_edges, summarise
from .notes import notes_on
from .options import checked_fixed, checked_memory, conventional_model
from .problem import Problem, Sample
from .result import FitResult, stored_arguments, warn_unless_converged

_MAX_ROUNDS = 500
_SETTLED = 1e-7  # the largest change in a round, in whitened units
# With fewer rows for each series C can absorb the tails: in simulations a df of 4 then often reads
# 6 or more, and at T = 1.2 K even infinity.
_ROWS_PER_SERIES = 3


@dataclass(frozen=True, eq=False, repr=False)
class JointFitResult(FitResult):
    """Made by ``fit_joint``: a ``FitResult`` with ``mean`` and ``C``.

    ``loc`` is the mean too, and ``scale`` is 1, with the uncertainty of C's overall size.
    """

    C: Any
    # The labels of a table that was not pandas', whose C is a plain array.
    _series: Names | None = field(default=None, kw_only=True)

    _KIND = "joint fit"

    def _record(self) -> Record:
        labels = self.C.columns.tolist() if hasattr(self.C, "columns") else None
        if labels and not all(type(label) in (str, int) for label in labels):
            raise ValueError(
                "only text and whole numbers can be stored as the names of series; rename the "
                "columns, for example with .rename(columns=str), and fit again"
            )
        record = {**super()._record(), "C": np.asarray(self.C), "labels": labels}
        if self._series is not None:
            record["series"] = [name if type(name) is int else str(name) for name in self._series]
        return record

    @classmethod
    def _from_record(cls, fields: Fields) -> JointFitResult:
        K = fields.of_type("dim", int)
        mean, C = fields.array("loc", (K,)), fields.array("C", (K, K))
        if fields.has("labels") and importlib.util.find_spec("pandas"):
            mean, C = labelled(mean, C, fields.items("labels", str, int))
        series = tuple(fields.items("series", str, int)) if "series" in fields.names() else None
        if series is not None and len(series) != K:
            raise ValueError(f"the field series does not have {K} names")
        return cls(*stored_arguments(fields, mean), C=C, _series=series)  # type: ignore[misc]

    @property
    def mean(self) -> Any:
        """The fitted centre."""
        return self.loc

    def joint(self) -> Joint:
        """The fitted law of a row."""
        return Joint(self.model, self.C, self.loc, self._series and LooseNames(self._series))

    def marginal(self) -> Marginal:
        """The fitted law of one whitened amplitude."""
        return self.model.marginal()


def _checked_panel(returns: Any) -> Doubles:
    panel = checks.finite_array("returns", returns)
    if panel.ndim != 2 or not panel.shape[1]:
        raise ValueError(f"returns must be a (T, K) table, but their shape is {panel.shape}")
    T, K = panel.shape
    if T <= K + 1:
        raise ValueError(
            f"{T} rows cannot determine C for {K} series; use more rows or fewer series"
        )
    return panel


def _guards(radii: Doubles, K: int) -> tuple[float, float]:
    """Two distances from the centre that keep the fit from the pole.

    Near a pole a row's weight is about 1/q, and the mean would fall onto the nearest row. Within
    the first distance a row's pull on the mean grows no further. Within the second it is censored;
    that one is tiny unless rows repeat there, as the zero returns of holidays do.
    """
    near = float(np.median(radii)) * min(0.2, math.sqrt(10 * min(K, 4) / len(radii)))
    if not near > 0:
        raise ValueError("most rows are identical, so they have no density; drop the repeats")
    close = np.sort(radii[radii < near])
    return near, near if (np.diff(close) <= 1e-12 * near).any() else near / 1000


def _repeated_row(panel: Doubles) -> int | None:
    """A row that equals the medians, if enough do to pull the fit; the bounds are ``fit``'s."""
    equal = np.flatnonzero((panel == np.median(panel, axis=0)).all(axis=1))
    return int(equal[0]) if len(equal) >= max(4, 0.01 * len(panel)) else None


def _half_step(radii: Doubles) -> float:
    """Half the distance from rows at the centre to their neighbours, passing over a few strays."""
    others = np.sort(radii[radii > 0])
    return float(others[min(len(radii) - len(others), len(others)) // 4]) / 2


def _reweighted(
    whitened: Doubles, radii: Doubles, model: Model, scale: float
) -> tuple[Doubles, Doubles]:
    """The weighted mean, and the weighted scatter at unit trace per series."""
    K = whitened.shape[1]
    logs = [
        moments.log_weight(model, 2 * np.log(np.maximum(radii, guard) / scale), K)
        for guard in _guards(radii, K)
    ]
    pull, weights = (np.exp(log - log.max()) for log in logs)
    spread = whitened * np.sqrt(weights)[:, None]
    scatter = spread.T @ spread
    return pull @ whitened / pull.sum(), scatter * (K / np.trace(scatter))


def _units(reach: Doubles) -> Doubles:
    """A power of two near each series' spread. Dividing by it is exact, and keeps C in range."""
    # The variance, and what is computed from it, must stay well within the range of doubles.
    far = np.flatnonzero((reach > 1e150) | ((reach > 0) & (reach < 1e-150)))
    if len(far):
        raise ValueError(
            f"series {far[0]} has a spread of about {reach[far[0]]:.0e}, so its variance is beyond "
            "the range of doubles; fit the returns in another unit"
        )
    units: Doubles = np.ldexp(1.0, np.frexp(reach)[1])
    return units


def _few_rows_note(T: int, K: int) -> tuple[str, ...]:
    if T >= _ROWS_PER_SERIES * K:
        return ()
    return (
        f"T = {T} rows are too near K = {K} series: C can absorb the tails, so N and the df may be "
        f"far too large, and their intervals too narrow. Use at least {_ROWS_PER_SERIES * K} rows, "
        "or fewer series.",
    )


def labelled(mean: Doubles, C: Doubles, labels: Any) -> tuple[Any, Any]:
    import pandas as pd

    return pd.Series(mean, labels), pd.DataFrame(C, labels, labels)


def fit_joint(
    returns: ArrayLike,
    family: str,
    *,
    fixed: Mapping[str, float] | None = None,
    spectrum: ArrayLike | None = None,
    block: int | None = None,
) -> JointFitResult:
    """Fit the mean, C and the shape of the joint law to the rows of a (T, K) table.

    Each round weights the rows by ``E[1/S given q]`` for the mean and the form of C, and then
    maximises over the shape and C's size. ``fixed``, ``spectrum`` and ``block`` are as for ``fit``.
    """
    known, memory = checked_fixed(family, fixed), checked_memory(spectrum)
    returns = stacked(returns)
    panel = _checked_panel(returns)
    T, K = panel.shape
    edges = block_edges(T, None if block is None else checks.whole("block", block, 1))

    def summarised(radii: Doubles) -> tuple[Problem, Blocks]:
        floor = _half_step(radii) if pinned else _guards(radii, K)[1]
        blocks = summarise(np.where(radii < floor, 0.0, radii), 0.0, edges)
        return Problem(family, known, memory, K, floor), blocks

    mean = np.median(panel, axis=0)
    # Starting from clipped values keeps a few huge rows from hiding all the others.
    reach = np.quantile(np.abs(panel - mean), 0.95, axis=0)
    reach = np.where(reach > 0, reach, np.abs(panel - mean).max(axis=0))
    units = _units(reach)
    panel, mean, reach = panel / units, mean / units, reach / units
    clipped = np.clip(panel - mean, -reach, reach)
    root = Whitening(clipped.T @ clipped / T)
    near, settled, pinned, tie = None, False, False, _repeated_row(panel)
    for left in reversed(range(_MAX_ROUNDS)):
        whitened = root.whiten(panel - mean)
        radii = np.linalg.norm(whitened, axis=1)
        if tie is not None and not pinned:
            # On a grid, a mean within a quarter step of a repeated row would fit it as a peak.
            half = _half_step(np.linalg.norm(whitened - whitened[tie], axis=1))
            if radii[tie] <= half / 2 and half > _guards(radii, K)[0]:
                pinned, mean = True, panel[tie] + 0.0
                whitened = root.whiten(panel - mean)
                radii = np.linalg.norm(whitened, axis=1)
        problem, blocks = summarised(radii)
        found = problem.solve(blocks, near=None if settled else near)
        near = found.parameters
        model = conventional_model(found.N, found.df_epoch, found.df_ensemble, memory)
        shift, scatter = _reweighted(whitened, radii, model, found.scale)
        shift *= not pinned
        change = max(np.abs(shift).max() / np.median(radii), np.abs(scatter - np.eye(K)).max())
        searched, settled = settled, bool(change < _SETTLED)
        if (searched and settled) or not left:
            break
        mean = mean + root.root @ shift
        try:
            root = Whitening(root.root @ scatter @ root.root.T)
        except ValueError:
            raise ValueError(
                "C collapses: some series are combinations of others, or constant, in most rows; "
                "drop those series, or use a longer horizon"
            ) from None

    problem, blocks = summarised(radii / found.scale)
    found = found._replace(
        converged=found.converged and settled, resolution=found.resolution / found.scale
    )
    notes = notes_on(problem, found, 0.0, _core.centres.given) + _few_rows_note(T, K)
    loglik = found.loglik - T * (root.log_root_det + float(np.log(units).sum()))
    mean, C = mean * units, root.matrix * found.scale**2 * np.outer(units, units)
    series = column_labels(returns) if np.ndim(returns) == 2 else None
    if library_of(returns) == "pandas":
        (mean, C), series = labelled(mean, C, getattr(returns, "columns", None)), None
    sample = Sample(blocks, T, int(found.censored))
    fitted = JointFitResult(
        model, mean, 1.0, loglik, found.converged, notes, problem, sample, C, _series=series
    )
    warn_unless_converged(fitted)
    return fitted
