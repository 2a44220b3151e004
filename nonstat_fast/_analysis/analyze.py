"""The whole answer for one table: the statistics of ``statistics`` in the words of ``report``."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._storage.saving import Path, write_atomically
from .read import Table, table_for_analysis
from .report import wording
from .report.notes import stage_name, worded
from .report.record import record
from .report.verdict import verdict
from .report.voice import LIBRARY, Voice
from .statistics.findings import Levels
from .statistics.pipeline import Settings, measure
from .statistics.statistics import Statistics
from .tables.findings import NoSeriesLeft, Refusal, TooFewRows


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Statistics):
    """All that was found in one table; made by ``analyze``. Print it for the fits and the verdict.

    If the table was a pandas frame, the results keep its labels.

    Attributes
    ----------
    fits
        The pooled ``FitResult`` of "GG", "GA", "AG" and "AA", by name, at loc 0 and scale 1.
    baselines
        The same for "Gaussian" and "Student t".
    epochs
        An ``Epochs``, or None if no epoch was given.
    notes
        What was dropped, and what looks wrong.

    Examples
    --------
    >>> analysis = nf.analyze(nf.Model(N=4).joint(np.eye(5)).rvs(5000, random_state=0))
    >>> print(analysis.T, analysis.K, analysis.preferred)
    5000 5 GG
    """

    notes: tuple[str, ...]
    _voice: Voice
    _doubts: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """What was found, how sure it is, and what does not fit."""
        return verdict(self, self._voice, self._doubts)

    def to_dict(self) -> dict[str, Any]:
        """The record that the command prints as JSON. Infinity, and anything undefined, is None."""
        return record(self, self.verdict, self.notes)

    def report(self, path: Path) -> None:
        """Write a self-contained HTML page with no scripts. A failure leaves a file as it was."""
        from .report.page import page

        write_atomically(path, page(self, self.verdict, self.notes))

    def __repr__(self) -> str:
        return "\n\n".join([wording.terminal(self, self.verdict), *self.notes])


def analyze_in(
    voice: Voice, table: Table, settings: Settings, progress: Callable[[str], object] | None
) -> tuple[Analysis, list[str]]:
    """The analysis, and those of its notes that deserve a warning."""
    tell = progress or (lambda stage: None)
    try:
        found = measure(table.panel, settings, lambda stage: tell(stage_name(stage)))
    except Refusal as refusal:
        # What cleaning took away may be the reason that too little is left.
        short = isinstance(refusal.finding, NoSeriesLeft | TooFewRows)
        notes = table.cleaning if short else table.doubts
        causes = f" ({' '.join(notes)})" if notes else ""
        raise ValueError(worded(refusal.finding, voice) + causes) from None
    notes = (*table.reading, *table.cleaning, *(worded(own, voice) for own in found.findings))
    grave = [worded(finding, voice) for finding in found.findings if isinstance(finding, Levels)]
    parts = found.fits, found.baselines, found.steps, found.measured
    return Analysis(*parts, notes, voice, table.opening), grave


def analyze(
    table: Any,
    prices: bool = False,
    epoch: int | None = None,
    *,
    horizon: int = 1,
    local: int | None = None,
    spectrum: bool = False,
    window: int | None = None,
    block: int | None = None,
    max_missing: float | None = None,
    rotation: str = "auto",
    clean: bool = True,
    progress: Callable[[str], object] | None = None,
) -> Analysis:
    """Standardise the series, rotate them onto the eigenvectors of C, pool, and fit each family.

    Parameters
    ----------
    table
        (T, K), oldest row first, with NaN for gaps: a frame of pandas, polars or xarray, an
        array, a memory map or a Dask array. The last two are streamed. A frame may have any shape
        that ``read_table`` knows.
    prices
        Take log returns first.
    epoch
        The time steps in an epoch, at least 10; the table must hold 10 epochs. Adds the paper's
        two steps, which tell GA from AG.
    horizon
        Take returns over this many rows, without overlap; 5 makes daily returns weekly.
    local
        Standardise each return by the mean and standard deviation of this many, up to itself.
        This removes the slow changes of the variance, and thins the tails.
    spectrum
        Fit models with memory, using the eigenvalues of the measured correlations D between
        time steps.
    window
        The time steps in a window of ``Analysis.rolling``; by default about T / 32.
    block
        The time steps in a block for standard errors, as for ``fit``.
    max_missing
        Series with a larger share of gaps are dropped; then rows with any gap are. The default
        is 1/K, but at most 0.1, or 0.25 where gaps were written as a code such as -99.99.
    rotation
        "paper" rotates the rows by their own correlation matrix, which thins the tails unless
        T is far above K. "held-out" rotates each row by the eigenvectors of other rows. "auto"
        takes the paper's where its bias is negligible.
    clean
        Leave out the columns of a frame that are not series, the rows of closed markets, and
        values that are no observations, with a note for each. A streamed table is left as it is.
    progress
        Called with a few words as each stage begins.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> returns = nf.Model(N=4).simulate(np.eye(5), epochs=2000, epoch_length=10, random_state=0)
    >>> print(round(nf.analyze(returns).fits["GG"].model.N))
    4
    """
    settings = Settings(
        prices, epoch, horizon, local, spectrum, window, block, max_missing, rotation
    )
    prepared = table_for_analysis(table, clean, settings.prices, max_missing)
    analysis, grave = analyze_in(LIBRARY, prepared, settings, progress)
    for note in grave:
        warnings.warn(note, stacklevel=2)
    return analysis
