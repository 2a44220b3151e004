"""The paper's first step: df_epoch, measured inside the epochs.

A pair of series, whitened by its own mean and covariance in one epoch, has radii whose law
depends on df_epoch and the epoch's length alone. The whitening thins the tails, the more so the
shorter the epoch, so a statistic of the radii is inverted through its simulated mean.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import Polynomial

from ... import _core
from ..._arrays import checks
from ..._arrays.checks import Doubles
from ..._fitting.blocks import block_edges
from ..._fitting.result import FitResult
from ..._laws.model import Model
from ..tables.findings import Refusal
from ..tables.returns import Returns
from .correlations import Standardisation
from .findings import TooFewUsableEpochs

MIN_LENGTH = 10  # whitening a pair takes five numbers from an epoch, and must leave it some tail
MIN_EPOCHS = 10  # the standard error comes from their spread
LEAST_DF = 2.1  # the second step needs a variance
_GAUSSIAN_DF = 30.0  # from here on, the 99% quantile is within 2% of a Gaussian's
# The simulation's own noise is measured between its batches, and added to the standard error.
_SIMULATED_STEPS, _BATCHES = 400_000, 20
_ROUGH_STEPS = 100_000  # for the lengths that are only compared: an error of 0.003 in 1 / df
_LENGTHS = (10, 25, 50, 100)  # of epochs to compare; each divides the last
_GRID = np.linspace(0, 0.6, 7)  # of 1 / df, from the Gaussian to past LEAST_DF


def epoch_statistics(standardised: Doubles, length: int) -> Doubles:
    """For each whole epoch, the mean over a fixed set of pairs; NaN if none is usable."""
    K = standardised.shape[1]
    epochs = standardised[: len(standardised) // length * length].reshape(-1, length, K)
    total, count = np.zeros((2, len(epochs)))
    # Each series meets a few others, far apart in the table; more pairs would add little.
    # That is up to 6 others, and about 400 pairs in all.
    for shift in np.unique(np.linspace(1, K // 2, int(np.clip(400 // K, 1, 6))).astype(int)):
        statistics = _core.mean_log_radii(epochs, epochs, shift)
        total += np.nansum(statistics, axis=1)
        count += np.isfinite(statistics).sum(axis=1)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


@lru_cache(maxsize=16)
def _calibration(length: int, steps: int) -> tuple[Polynomial, float]:
    """The statistic's mean against 1/df, and the variance of that mean's own noise."""
    source = np.random.default_rng(length)
    shape = (_BATCHES, max(1, steps // _BATCHES // length), length)
    # Each batch holds every stratum of the radius once, which removes most of the noise.
    size = math.prod(shape) // _BATCHES
    strata = (np.arange(1, size + 1) - source.random((_BATCHES, size))) / size
    angle, tail = 2 * np.pi * source.random(shape), source.permuted(strata, axis=1).reshape(shape)
    # The core vectorises over the last axis, so a batch's epochs stand there, as series would.
    angle, tail = (np.ascontiguousarray(own.swapaxes(1, 2)) for own in (angle, tail))
    cos, sin, draws = np.cos(angle), np.sin(angle), []
    for inverse in _GRID:  # the same numbers at each df keep the curve smooth
        model = Model(math.inf, 1 / inverse, m=1.0) if inverse else Model(math.inf)
        radius = np.sqrt(model.radial(2).isf(tail))
        draws.append(_core.mean_log_radii(radius * cos, radius * sin, 0))
    curve = Polynomial.fit(_GRID, [np.nanmean(draw) for draw in draws], 5)  # all but interpolates
    return curve, float(np.nanmean(draws[2], axis=1).var(ddof=1)) / _BATCHES


@dataclass(frozen=True, eq=False)
class Inside:
    """The measured statistic, with its standard error from blocks of epochs."""

    length: int
    count: int
    mean: float
    error: float
    blocks: int
    simulated: int

    @staticmethod
    def of(statistics: Doubles, length: int, simulated: int = _SIMULATED_STEPS) -> Inside:
        usable = statistics[np.isfinite(statistics)]
        if len(usable) < MIN_EPOCHS:
            raise Refusal(TooFewUsableEpochs(len(usable)))
        edges = block_edges(len(usable))
        sums, sizes = np.add.reduceat(usable, edges[:-1]), np.diff(edges).astype(float)
        variance = _core.variance_of_total(sums.tolist(), sizes.tolist()) / len(usable) ** 2
        error = math.sqrt(variance + _calibration(length, simulated)[1])
        return Inside(length, len(usable), float(usable.mean()), error, len(sizes), simulated)

    def df(self, errors: float = 0.0) -> float:
        """The df at which the statistic is expected to lie so many errors above its value."""
        grid = np.linspace(0, _GRID[-1], 601)  # steps of 0.001, well below the error of 1 / df
        expected = np.minimum.accumulate(_calibration(self.length, self.simulated)[0](grid))
        inverse = float(np.interp(-(self.mean + errors * self.error), -expected, grid))
        return 1 / inverse if inverse else math.inf

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        freedom = self.blocks - 1
        errors = float(Model(math.inf, freedom, m=freedom).marginal().isf((1 - level) / 2))
        # Tails that look thinner than a Gaussian's are chance or another law. They get no more
        # credit than half the interval's reach, or the interval could be empty.
        beyond = self.mean - float(_calibration(self.length, self.simulated)[0](0.0))
        low = self.df(-errors - max(0.0, beyond / self.error - errors / 2))
        return low if low > 1 / _GRID[-1] else 0.0, self.df(errors)


def _at_lengths(
    correlations: Standardisation, lengths: list[int], returns: Doubles, first: int
) -> list[list[Doubles]]:
    standardised = correlations.standardise(returns)
    return [[epoch_statistics(standardised, length) for length in lengths]]


def df_by_length(returns: Returns, correlations: Standardisation, own: Epochs) -> dict[int, float]:
    """df_epoch at the chosen length, and at each usual one that the table holds often enough."""
    lengths = [n for n in _LENGTHS if n != own.length and len(returns) // n >= MIN_EPOCHS]
    pieces = returns.sum(partial(_at_lengths, correlations, lengths), _LENGTHS[-1])
    found = {own.length: own.df_epoch}
    for length, *parts in zip(lengths, *pieces, strict=True):
        with suppress(Refusal):  # too few of those epochs are usable
            found[length] = Inside.of(np.concatenate(parts), length, _ROUGH_STEPS).df()
    return dict(sorted(found.items()))


@dataclass(frozen=True, eq=False)
class Epochs:
    """The paper's two steps, which tell GA from AG; made by ``analyze`` with an ``epoch``.

    Attributes
    ----------
    fit
        The ``FitResult`` of the second step, which holds ``df_epoch`` at that of the first.

    Examples
    --------
    >>> returns = nf.Model(N=8, df_epoch=5).simulate(np.eye(5), epochs=400, random_state=0)
    >>> epochs = nf.analyze(returns, epoch=25).epochs
    >>> print(round(epochs.df_epoch), epochs.family)
    5 AG
    """

    fit: FitResult
    _inside: Inside = field(repr=False)

    @property
    def length(self) -> int:
        """The time steps in an epoch."""
        return self._inside.length

    @property
    def count(self) -> int:
        """The number of epochs that were used."""
        return self._inside.count

    @property
    def df_epoch(self) -> float:
        """The estimate of the first step, from inside the epochs."""
        return self._inside.df()

    @property
    def N(self) -> float:
        """The second step's estimate of N."""
        return self.fit.model.N

    @property
    def df_ensemble(self) -> float:
        """The second step's estimate of df_ensemble."""
        return self.fit.model.df_ensemble

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """As ``FitResult.interval``. Those of N and df_ensemble carry the error of df_epoch."""
        if name != "df_epoch":
            return self.fit.interval(name, level)
        return self._inside.interval(checks.level(level))

    @property
    def tails(self) -> dict[str, str]:
        """The kind of tail for "df_epoch" and for "df_ensemble".

        It is "heavy" if the 95% interval excludes infinity, else "Gaussian" if the interval lies
        above 30, else "unresolved".
        """
        return {name: kind_of_tail(self.interval(name)) for name in ("df_epoch", "df_ensemble")}

    @property
    def family(self) -> str:
        """A letter for each df: A if its tail is heavy, and G if it is Gaussian or unresolved."""
        return "".join("A" if kind == "heavy" else "G" for kind in self.tails.values())


def kind_of_tail(interval: tuple[float, float]) -> str:
    low, high = interval
    if math.isfinite(high):
        return "heavy"
    return "Gaussian" if low >= _GAUSSIAN_DF else "unresolved"
