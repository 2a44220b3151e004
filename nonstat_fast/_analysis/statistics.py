"""The numbers of an analysis. Those that need another pass or more fits are made on demand."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._arrays.checks import Doubles
from .._fitting.blocks import Blocks, Integers, summarise
from .._fitting.options import shape_names
from .._fitting.result import FitResult
from .._fitting.summarised import fit_blocks
from .._laws.memory import without_rounding
from .._tables.panel import Panel
from .._tables.returns import Returns
from . import comparison
from .comparison import Score
from .epochs import Epochs
from .rolling import Rolling, roll
from .rotation import Rotation, position_products, position_series
from .tally import THRESHOLDS, Tally, histogram_edges

_MAX_POSITIONS = 20_000  # a square matrix of them takes 3.2 GB


def position_spectrum(returns: Returns) -> Doubles:
    values = without_rounding(np.linalg.eigvalsh(returns.sum(position_products)).astype(float))[
        ::-1
    ]
    values = values[:-1][values[:-1] > 0]  # centring the rows leaves one eigenvalue at zero
    if not len(values):
        raise ValueError("the position series have no spread, so there is no D; use more series")
    spectrum: Doubles = values / values.mean()
    return spectrum


def _rows_between(start: int, stop: int, returns: Doubles, first: int) -> list[Doubles]:
    return [returns[max(0, start - first) : max(0, stop - first)].copy()]


@dataclass(frozen=True, eq=False)
class _Columns:
    """A summary of each eigenvector's amplitudes."""

    blocks: list[Blocks]

    @staticmethod
    def of(rotation: Rotation, edges: Integers, returns: Doubles, first: int) -> _Columns:
        columns = rotation.amplitudes(returns, first).T
        return _Columns([summarise(column, 0.0, edges - first) for column in columns])

    def __add__(self, other: _Columns) -> _Columns:
        return _Columns([a + b for a, b in zip(self.blocks, other.blocks, strict=True)])


@dataclass(frozen=True, eq=False)
class Measured:
    """A table, and what the passes over it have collected."""

    panel: Panel
    returns: Returns
    rotation: Rotation
    tally: Tally
    block_edges: Integers
    tally_edges: Integers  # those of the blocks and of the windows together
    window: int


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """An ``Analysis`` without its words."""

    fits: dict[str, FitResult]
    baselines: dict[str, FitResult]
    epochs: Epochs | None
    _measured: Measured

    @property
    def T(self) -> int:
        """The time steps that were used."""
        return len(self._measured.returns)

    @property
    def K(self) -> int:
        """The series that were used."""
        return len(self._measured.rotation.mean)

    @property
    def series(self) -> list[Any]:
        """Their names, or their column numbers."""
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
        return self._frame(self._measured.rotation.correlation.copy(), self.series, self.series)

    @property
    def covariance(self) -> Any:
        """Sigma, the covariance matrix of the time series, with the paper's 1/T."""
        return self.correlation * np.outer(self._measured.rotation.std, self._measured.rotation.std)

    @property
    def eigenvalues(self) -> Doubles:
        """Of C, the largest first."""
        return self._measured.rotation.eigenvalues.copy()

    @property
    def eigenvectors(self) -> Any:
        """Of C, in columns."""
        return self._frame(self._measured.rotation.eigenvectors.copy(), self.series, None)

    @cached_property
    def amplitudes(self) -> Any:
        """(T, K): the returns, standardised, rotated, and divided by ``sqrt(eigenvalues)``."""
        return self._frame(
            self._measured.returns.stack(self._measured.rotation.amplitudes), self._times, None
        )

    @cached_property
    def spectrum(self) -> Doubles:
        """The non-zero eigenvalues of D over their mean, for ``spectrum=``; the largest first."""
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
        """D, the correlation matrix of the position series, for a run of time steps."""
        return self._positions(start, stop, normalised=True)

    def position_covariance(self, start: int = 0, stop: int | None = None) -> Any:
        """Xi, the covariance matrix of the position series, for a run of time steps."""
        return self._positions(start, stop, normalised=False)

    def fit_eigenvectors(self, family: str = "GG") -> list[FitResult]:
        """A fit to each eigenvector's amplitudes alone, in the order of ``eigenvalues``."""
        shape_names(family)  # refuses an unknown one before the pass over the table
        measured, spectrum = self._measured, self.fits["GG"].model.spectrum
        columns = measured.returns.sum(
            partial(_Columns.of, measured.rotation, measured.block_edges)
        )
        return [
            fit_blocks(blocks, family, {"scale": 1.0}, spectrum, standardised=True)
            for blocks in columns.blocks
        ]

    @cached_property
    def rolling(self) -> Rolling:
        """N and the scale in moving windows."""
        measured = self._measured
        return roll(measured.tally.blocks, measured.tally_edges, measured.window, self._times)

    @property
    def observed(self) -> dict[int, int]:
        """The counts of amplitudes beyond 3, 5 and 10 standard deviations."""
        return dict(zip(THRESHOLDS, self._measured.tally.beyond.tolist(), strict=True))

    @cached_property
    def scores(self) -> dict[str, Score]:
        """The criterion and the goodness of fit of each baseline and family."""
        return comparison.compare(all_fits(self), self._measured.tally)

    @property
    def preferred(self) -> str:
        """The simplest law that the data do not reject for a richer one; GA and AG are "GA/AG"."""
        return comparison.preferred(all_fits(self), self.scores)


def all_fits(statistics: Statistics) -> dict[str, FitResult]:
    """The baselines, then the families."""
    return {**statistics.baselines, **statistics.fits}


def counts_below(statistics: Statistics) -> tuple[Doubles, Doubles]:
    """The edges of the occupied part of the amplitudes' histogram, and the count below each."""
    histogram = statistics._measured.tally.histogram  # noqa: SLF001
    first, last = np.flatnonzero(histogram)[[0, -1]]
    below = np.append(0.0, np.cumsum(histogram[first : last + 1]))
    return histogram_edges()[first : last + 2], below
