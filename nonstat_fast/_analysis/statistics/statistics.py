"""The numbers of an analysis. Those that need another pass or more fits are made on demand."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._arrays.cached import cached_property
from ..._arrays.checks import Doubles
from ..._fitting.blocks import Blocks, Integers, summarise
from ..._fitting.options import shape_names
from ..._fitting.result import FitResult
from ..tables.panel import Panel
from ..tables.returns import Returns
from . import comparison
from .comparison import STUDENT, Score
from .correlations import Correlations
from .epochs import Epochs, df_by_length
from .pool import Pool
from .positions import position_series, position_spectrum
from .rolling import Rolling, roll
from .rotation import Rotation
from .spikes import WithoutSpikes
from .swings import Swings
from .tally import THRESHOLDS, histogram_edges
from .wide import WideCorrelations, WideRotation

_MAX_POSITIONS = 20_000  # a square matrix of them takes 3.2 GB


def _rows_between(start: int, stop: int, returns: Doubles, first: int) -> list[Doubles]:
    return [returns[max(0, start - first) : max(0, stop - first)].copy()]


@dataclass(frozen=True, eq=False)
class _Columns:
    """A summary of each eigenvector's amplitudes."""

    blocks: list[Blocks]

    @staticmethod
    def of(
        rotation: Rotation | WideRotation, edges: Integers, returns: Doubles, first: int
    ) -> _Columns:
        columns = rotation.amplitudes(returns, first).T
        return _Columns([summarise(column, 0.0, edges - first) for column in columns])

    def __add__(self, other: _Columns) -> _Columns:
        return _Columns([a + b for a, b in zip(self.blocks, other.blocks, strict=True)])


@dataclass(frozen=True, eq=False)
class Measured:
    """A table, and what the passes over it have collected."""

    panel: Panel
    returns: Returns
    pool: Pool
    without_spikes: WithoutSpikes | None

    @property
    def correlations(self) -> Correlations | WideCorrelations:
        return self.pool.rotation.correlations


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """An ``Analysis`` without its words."""

    fits: dict[str, FitResult]
    baselines: dict[str, FitResult]
    epochs: Epochs | None
    _measured: Measured

    @property
    def T(self) -> int:
        """The number of time steps that were used."""
        return len(self._measured.returns)

    @property
    def K(self) -> int:
        """The number of series that were used."""
        return len(self._measured.correlations.mean)

    @property
    def series(self) -> list[Any]:
        """The names of the series that were used, or their column numbers."""
        return self._measured.panel.names(self._measured.returns.recipe.columns)

    @cached_property
    def _times(self) -> Any:
        rows = self._measured.returns.recipe.last_row(self._measured.returns.kept)
        return rows if self._measured.panel.index is None else self._measured.panel.index[rows]

    def _frame(self, values: Any, index: Any, columns: Any) -> Any:
        if self._measured.panel.index is None or not isinstance(values, np.ndarray):
            return values
        import pandas as pd

        return pd.DataFrame(values, index, columns)

    @property
    def correlation(self) -> Any:
        """C, the correlation matrix of the time series."""
        return self._frame(self._measured.correlations.matrix.copy(), self.series, self.series)

    @property
    def covariance(self) -> Any:
        """Sigma, the covariance matrix of the time series, with the paper's 1/T."""
        std = self._measured.correlations.std
        return self.correlation * np.outer(std, std)

    @property
    def eigenvalues(self) -> Doubles:
        """The eigenvalues of C, the largest first."""
        return self._measured.correlations.eigenvalues.copy()

    @property
    def eigenvectors(self) -> Any:
        """The eigenvectors of C, in columns."""
        return self._frame(self._measured.correlations.eigenvectors.copy(), self.series, None)

    @property
    def rotation(self) -> str:
        """The rotation that was used: "paper" or "held-out"."""
        return self._measured.pool.rotation.name

    @property
    def biased(self) -> bool:
        """Whether the rotation thins the tails by more than is negligible."""
        return self._measured.pool.rotation.biased

    @cached_property
    def amplitudes(self) -> Any:
        """(T, K): the returns, standardised, rotated, and scaled to variance 1."""
        return self._frame(
            self._measured.returns.stack(self._measured.pool.rotation.amplitudes), self._times, None
        )

    @cached_property
    def spectrum(self) -> Doubles:
        """The non-zero eigenvalues of D over their mean, for ``spectrum=``; the largest first.

        D is ``position_correlation``. They are computed from a matrix of the table's shorter side,
        so any T works.
        """
        return position_spectrum(self._measured.returns)

    def _positions(self, start: int, stop: int | None, normalised: bool) -> Any:
        start, stop, _ = slice(start, stop).indices(self.T)
        if stop - start > _MAX_POSITIONS:
            raise ValueError(
                f"a matrix of {stop - start:,} time steps is too large; pass start and stop at "
                f"most {_MAX_POSITIONS:,} apart, or use .spectrum for the eigenvalues"
            )
        returns = np.concatenate(self._measured.returns.sum(partial(_rows_between, start, stop)))
        rows, times = position_series(returns, normalised), self._times[start:stop]
        return self._frame(rows @ rows.T / self.K, times, times)

    def position_correlation(self, start: int = 0, stop: int | None = None) -> Any:
        """The paper's D: the correlations between the time steps from ``start`` to ``stop``.

        The paper calls the K values of one time step a position series. ``start`` and ``stop``
        work as in a slice, and may span up to 20,000 steps.
        """
        return self._positions(start, stop, normalised=True)

    def position_covariance(self, start: int = 0, stop: int | None = None) -> Any:
        """The paper's Xi: the covariances between time steps, as for ``position_correlation``."""
        return self._positions(start, stop, normalised=False)

    def fit_eigenvectors(self, family: str = "GG") -> list[FitResult]:
        """A fit to each eigenvector's amplitudes alone, in the order of ``eigenvalues``."""
        shape_names(family)  # refuses an unknown one before the pass over the table
        pool = self._measured.pool
        columns = self._measured.returns.sum(partial(_Columns.of, pool.rotation, pool.block_edges))
        return [pool.fit(family, blocks) for blocks in columns.blocks]

    @cached_property
    def largest_eigenvector(self) -> dict[str, FitResult]:
        """Student's t, GG and GA, fitted to the amplitudes of the largest eigenvalue alone."""
        pool = self._measured.pool
        blocks = pool.in_blocks(pool.tally.leading)
        return {law: pool.fit(law, blocks) for law in (STUDENT, "GG", "GA")}

    @cached_property
    def rolling(self) -> Rolling:
        """A ``Rolling``: N and the scale in moving windows."""
        pool = self._measured.pool
        return roll(pool.tally.blocks, pool.plan.edges, pool.plan.window, self._times)

    @property
    def swings(self) -> Swings:
        """How the variance of the amplitudes moves between windows, measured without a model.

        Returns
        -------
        length : int
            The time steps in a window: those of an epoch, or else 25, or T / 10 if that is less.
        size, gaussian_size : float
            The standard deviation of the windows' variances over their mean, as the median over
            the eigenvectors; and what chance alone would give in steady Gaussian data.
        neighbours : float
            The correlation between the log variances of neighbouring windows, again as the median.
            The model takes epochs as independent, which makes it 0.
        """
        pool = self._measured.pool
        return pool.tally.windows.swings(pool.plan.length)

    @cached_property
    def df_epoch_by_length(self) -> dict[int, float]:
        """``df_epoch`` for the given epoch, and for 10, 25, 50 and 100 steps; empty without one.

        A length is left out if the table holds fewer than 10 usable epochs of it.
        """
        measured = self._measured
        return (
            df_by_length(measured.returns, measured.correlations, self.epochs)
            if self.epochs
            else {}
        )

    @property
    def stretches(self) -> float:
        """About how many independent stretches of time the table holds."""
        return self._measured.pool.persistence.stretches

    @property
    def without_spikes(self) -> WithoutSpikes | None:
        """The analysis of the rows without spikes, if a few spikes decide the answer; else None.

        It has the number of ``steps`` that were left out, the ``fits`` of the baselines and the
        families by name, and the ``preferred`` law.
        """
        return self._measured.without_spikes

    @property
    def observed(self) -> dict[int, int]:
        """The counts of amplitudes beyond 3, 5 and 10 standard deviations."""
        return dict(zip(THRESHOLDS, self._measured.pool.tally.beyond.tolist(), strict=True))

    @cached_property
    def scores(self) -> dict[str, Score]:
        """The ``Score`` of each baseline and family, by name."""
        return comparison.compare(all_fits(self), self._measured.pool.tally)

    @property
    def preferred(self) -> str:
        """The name of the simplest law that the data do not rule out.

        GA and AG are one law, named "GA/AG" here; use ``fits["GA"]`` for it.
        """
        return comparison.preferred(all_fits(self), self.scores)


def all_fits(statistics: Statistics) -> dict[str, FitResult]:
    """The baselines, then the families."""
    return {**statistics.baselines, **statistics.fits}


def local_window(statistics: Statistics) -> int | None:
    """The steps over which each return was normalised, if it was."""
    return statistics._measured.returns.recipe.local  # noqa: SLF001


def outlasting_blocks(statistics: Statistics) -> float | None:
    """For how many steps the variance keeps its level, if the caller's blocks are shorter."""
    pool = statistics._measured.pool  # noqa: SLF001
    length = pool.persistence.length
    return length if pool.plan.blocks_given and pool.block_edges[1] < length else None


def counts_below(statistics: Statistics) -> tuple[Doubles, Doubles]:
    """The edges of the occupied part of the amplitudes' histogram, and the count below each."""
    histogram = statistics._measured.pool.tally.histogram  # noqa: SLF001
    first, last = np.flatnonzero(histogram)[[0, -1]]
    below = np.append(0.0, np.cumsum(histogram[first : last + 1]))
    return histogram_edges()[first : last + 2], below
