"""Maximum likelihood for the mean, C and the shape together, by ECM."""

from __future__ import annotations

import importlib.util
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._arrays.libraries import library_of
from .._laws.joint import Joint
from .._laws.labels import LooseNames, Names, column_labels, stacked, storable
from .._laws.univariate import Marginal, Radial
from .._storage.fields import Fields, Record
from .blocks import Weights, block_edges, summarise
from .joint_rounds import Rounds, effective_count
from .notes import Signs, notes_on
from .options import checked_fixed, checked_memory, conventional_model
from .problem import Problem, Sample
from .result import FitResult, stored_arguments, warn_unless_converged
from .weights import checked_weights

# With fewer rows for each series C can absorb the tails: in simulations a df of 4 then often reads
# 6 or more, and at T = 1.2 K even infinity.
_ROWS_PER_SERIES = 3
_HOPELESS = 1.1  # below it all rows lie at nearly the same distance, whatever the tails


@dataclass(frozen=True, eq=False, repr=False)
class JointFitResult(FitResult):
    """A ``FitResult`` for the joint law; made by ``fit_joint``.

    Attributes
    ----------
    C
        The fitted matrix, which is the covariance if every df exceeds 2 (and a spectrum has mean
        1). It has labels if the table was from pandas.
    loc, scale
        The mean, and 1. The error of the scale is that of the overall size of C's square root.

    Examples
    --------
    >>> rows = nf.Model(N=6).joint(np.eye(2), mean=[1, 3]).rvs(5000, random_state=0)
    >>> result = nf.fit_joint(rows, "GG")
    >>> print(result.mean.round(1), round(result.joint().portfolio([1, 1]).var()))
    [1. 3.] 2
    """

    C: Any
    # The labels of a table that was not pandas', whose C is a plain array.
    _series: Names | None = field(default=None, kw_only=True)

    _KIND = "joint fit"
    _LATEST_FORMAT = 3

    def _record(self) -> Record:
        labels = storable(getattr(self.C, "columns", None))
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

    def radial(self) -> Radial:
        """The fitted law of ``joint().mahalanobis``."""
        return self.model.radial(self._problem.dim)

    def score(self, values: ArrayLike) -> float:
        """The log-likelihood of other rows. Those at the mean are censored as the fit's were."""
        joint = self.joint()
        log_root_det = np.log(np.linalg.cholesky(np.asarray(self.C)).diagonal()).sum()
        distances = np.sqrt(checks.finite_array("values", joint.mahalanobis(values)))
        distances = np.where(distances < self._resolution, 0, distances).ravel()
        summary = summarise(distances, 0.0, np.array([0, distances.size]))
        return self._score(summary) - distances.size * float(log_root_det)


def _checked_panel(returns: Any, weights: Any) -> tuple[Doubles, Weights]:
    """Without the rows of weight 0."""
    panel = checks.real_array("returns", returns)
    if panel.ndim != 2 or not panel.shape[1]:
        raise ValueError(f"returns must be a (T, K) table, but their shape is {panel.shape}")
    if (own := checked_weights(weights, returns, panel.shape[:1])) is not None:
        block_edges(len(panel), None, own)  # which checks their numbers
        panel, own = (panel, own) if own.all() else (panel[own > 0], own[own > 0])
    panel = checks.finite_array("returns", panel)
    T, K = panel.shape
    if T <= K + 1:
        raise ValueError(
            f"{T} rows cannot determine C for {K} series; use more rows or fewer series"
        )
    return panel, own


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
    weights: ArrayLike | None = None,
) -> JointFitResult:
    """Fit the mean, C, N and the df of the joint law to the rows of a table.

    Each round weights the rows by ``E[1/S given q]`` for the mean and the form of C, and then
    maximises over the shape and C's size.

    Parameters
    ----------
    returns
        Of shape (T, K), with no gaps. T must exceed K + 1, and should be at least 3 K.
    family, fixed, spectrum, block
        As for ``fit``.
    weights
        As for ``fit``, but only one for each row.

    Returns
    -------
    JointFitResult

    Examples
    --------
    >>> rows = nf.Model(N=4).joint([[1, 0.5], [0.5, 2]]).rvs(20_000, random_state=0)
    >>> result = nf.fit_joint(rows, "GG")
    >>> print(round(result.model.N), result.C[0].round(1))
    4 [1.  0.5]
    """
    known, memory = checked_fixed(family, fixed), checked_memory(spectrum)
    returns = stacked(returns)
    panel, own = _checked_panel(returns, weights)
    T, K = panel.shape
    edges = block_edges(T, None if block is None else checks.whole("block", block, 1), own)
    worth = effective_count(T, own)
    if worth < _HOPELESS * K:  # the rounds then creep for many seconds, so this comes first
        warnings.warn(_few_rows_note(round(worth), K)[0], RuntimeWarning, stacklevel=2)

    rounds = Rounds(panel, Problem(family, known, memory, K), own)
    found, settled = rounds.run()
    problem, blocks = rounds.summarised(edges, found.scale)
    model = conventional_model(found.N, found.df_epoch, found.df_ensemble, memory)
    found = found._replace(
        converged=found.converged and settled, resolution=found.resolution / found.scale
    )
    levels = _core.are_levels(np.require(panel, requirements="A"))
    notes = notes_on(problem, found, 0.0, _core.centres.given, Signs(levels)) + _few_rows_note(
        round(worth), K
    )
    loglik = found.loglik - (T if own is None else float(own.sum())) * rounds.log_root_det()
    mean, C = rounds.mean_and_C(found.scale)
    series = column_labels(returns) if np.ndim(returns) == 2 else None
    if library_of(returns) == "pandas":
        (mean, C), series = labelled(mean, C, getattr(returns, "columns", None)), None
    sample = Sample(blocks, T, int(found.censored))
    fitted = JointFitResult(
        model, mean, 1.0, loglik, found.converged, notes, problem, sample, C, _series=series
    )
    warn_unless_converged(fitted)
    return fitted
