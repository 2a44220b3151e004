"""The whole answer for one table."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._checks import Doubles
from .._fitting.blocks import Blocks, Integers
from .._fitting.problem import Problem, checked_fixed
from .._fitting.result import FitResult, solve
from .._fitting.sample import Sample
from .._laws.memory import without_rounding
from .._storage.saving import Path, write_atomically
from . import comparison, wording
from .comparison import Score
from .epochs import Epochs
from .returns import Returns
from .rolling import Rolling, roll
from .rotation import Rotation, position_products, position_series
from .screening import Table
from .tally import THRESHOLDS, Tally

_MAX_POSITIONS = 20_000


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
        return _Columns([Blocks.of(column, 0.0, edges - first) for column in columns])

    def __add__(self, other: _Columns) -> _Columns:
        return _Columns([a + b for a, b in zip(self.blocks, other.blocks, strict=True)])


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Made by ``analyze``; print it for the table and the verdict.

    Attributes
    ----------
    fits
        The pooled fits of GG, GA, AG and AA, at loc 0 and scale 1.
    baselines
        The same for the Gaussian and Student's t.
    epochs
        The paper's two steps, or None if no epoch was given.
    notes
        What was dropped, and what looks wrong.
    """

    fits: dict[str, FitResult]
    baselines: dict[str, FitResult]
    epochs: Epochs | None
    notes: tuple[str, ...]
    _table: Table
    _returns: Returns
    _rotation: Rotation
    _tally: Tally
    _block_edges: Integers
    _tally_edges: Integers
    _window: int

    @property
    def T(self) -> int:
        """The time steps that were used."""
        return len(self._returns)

    @property
    def K(self) -> int:
        """The series that were used."""
        return len(self._rotation.mean)

    @property
    def series(self) -> list[Any]:
        """Their names, or their column numbers."""
        return self._table.names(self._returns.recipe.columns)

    @cached_property
    def _times(self) -> Any:
        rows = self._returns.recipe.last_row(self._returns.kept)
        return rows if self._table.index is None else self._table.index[rows]

    def _frame(self, values: Any, index: Any, columns: Any) -> Any:
        if self._table.index is None or not isinstance(values, np.ndarray):
            return values
        import pandas as pd

        return pd.DataFrame(values, index, columns)

    @property
    def correlation(self) -> Any:
        """C, the correlation matrix of the time series."""
        return self._frame(self._rotation.correlation.copy(), self.series, self.series)

    @property
    def covariance(self) -> Any:
        """Sigma, the covariance matrix of the time series, with the paper's 1/T."""
        return self.correlation * np.outer(self._rotation.std, self._rotation.std)

    @property
    def eigenvalues(self) -> Doubles:
        """Of C, the largest first."""
        return self._rotation.eigenvalues.copy()

    @property
    def eigenvectors(self) -> Any:
        """Of C, in columns."""
        return self._frame(self._rotation.eigenvectors.copy(), self.series, None)

    @cached_property
    def amplitudes(self) -> Any:
        """(T, K): the returns, standardised, rotated, and divided by ``sqrt(eigenvalues)``."""
        return self._frame(self._returns.stack(self._rotation.amplitudes), self._times, None)

    @cached_property
    def spectrum(self) -> Doubles:
        """The non-zero eigenvalues of D over their mean, for ``spectrum=``; the largest first."""
        return position_spectrum(self._returns)

    def _positions(self, start: int, stop: int | None, normalised: bool) -> Any:
        start, stop, _ = slice(start, stop).indices(self.T)
        if stop - start > _MAX_POSITIONS:
            raise ValueError(
                f"a matrix of {stop - start:,} time steps is too large; pass start and stop at "
                f"most {_MAX_POSITIONS:,} apart, or use .spectrum for the eigenvalues"
            )
        returns = np.concatenate(self._returns.sum(partial(_rows_between, start, stop)))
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
        fixed = {**checked_fixed(family, None), "scale": 1.0}
        columns = self._returns.sum(partial(_Columns.of, self._rotation, self._block_edges))
        spectrum = self.fits["GG"].model.spectrum
        return [solve(Problem(Sample(b), family, fixed, spectrum, True)) for b in columns.blocks]

    @cached_property
    def rolling(self) -> Rolling:
        """N and the scale in moving windows."""
        return roll(self._tally.blocks, self._tally_edges, self._window, self._times)

    @property
    def observed(self) -> dict[int, int]:
        """The counts of amplitudes beyond 3, 5 and 10 standard deviations."""
        return dict(zip(THRESHOLDS, self._tally.beyond.tolist(), strict=True))

    @cached_property
    def scores(self) -> dict[str, Score]:
        """The criterion and the goodness of fit of each baseline and family."""
        return comparison.compare(self._all_fits, self._tally)

    @property
    def preferred(self) -> str:
        """The simplest law that the data do not reject for a richer one; GA and AG are "GA/AG"."""
        return comparison.preferred(self._all_fits, self.scores)

    @property
    def verdict(self) -> str:
        """The answer in three sentences."""
        return wording.verdict(self)

    @property
    def _all_fits(self) -> dict[str, FitResult]:
        return {**self.baselines, **self.fits}

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints. Infinity, and anything undefined, is None."""
        result: dict[str, Any] = _strict(wording.record(self))
        return result

    def report(self, path: Path) -> None:
        """Write one self-contained HTML page. After a failure an existing file is as it was."""
        from .report import page

        write_atomically(path, page(self))

    def __repr__(self) -> str:
        return "\n\n".join([wording.terminal(self), *self.notes])


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
