"""The paper's technique for data, step by step."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arrays import checks
from .._fitting.blocks import Integers, block_edges
from .._fitting.options import FAMILIES
from .._fitting.result import FitResult, as_AG
from .._fitting.summarised import fit_blocks
from .._tables.findings import Refusal
from .._tables.panel import Panel
from .._tables.returns import Returns
from .._tables.screening import screen
from . import epochs
from .comparison import GAUSSIAN, STUDENT
from .findings import (
    Censored,
    Finding,
    Levels,
    NoPairs,
    NotConverged,
    NotHeldOut,
    NoVarianceInEpochs,
    SkippedEpochs,
    Spike,
    Spikes,
    TooFewEpochs,
    WindowTooLong,
)
from .held_out import Folds, held_out_blocks
from .rolling import default_window, window_starts
from .rotation import Rotation
from .statistics import Measured, position_spectrum
from .tally import Tally

# The stages. Each other one is a fit, and goes by the name of its law.
SCREENING, CORRELATIONS, POOLING, EPOCHS = "screening", "correlations", "pooling", "epochs"
SECOND_STEP = "second step"  # the law AA, with df_epoch from inside the epochs

ROTATIONS = ("auto", "held-out", "paper")

_LEAST_LOCAL = 3  # two values, normalised by themselves, are always -1 and 1
_LEAST_WINDOW = 10  # fewer steps say nothing of how the variance fluctuates


def _optional(name: str, value: int | None, least: int) -> int | None:
    return None if value is None else checks.whole(name, value, least)


@dataclass
class Settings:
    """The arguments of ``analyze``, checked as far as they can be without the table."""

    prices: bool
    epoch: int | None
    horizon: int
    local: int | None
    spectrum: bool
    window: int | None
    block: int | None
    max_missing: float | None
    rotation: str

    def __post_init__(self) -> None:
        for name, value in (("prices", self.prices), ("spectrum", self.spectrum)):
            if not isinstance(value, bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
        self.prices = bool(self.prices)
        self.epoch = _optional("epoch", self.epoch, epochs.MIN_LENGTH)
        self.local = _optional("local", self.local, _LEAST_LOCAL)
        self.window = _optional("window", self.window, _LEAST_WINDOW)
        self.block = _optional("block", self.block, 1)
        self.horizon = checks.whole("horizon", self.horizon, 1)


class Outcome(NamedTuple):
    fits: dict[str, FitResult]
    baselines: dict[str, FitResult]
    steps: epochs.Epochs | None
    measured: Measured
    findings: list[Finding]


def _edges(T: int, K: int, epoch: int | None, block: int | None) -> Integers:
    if epoch and K < 2:
        raise Refusal(NoPairs())
    if epoch and T // epoch < epochs.MIN_EPOCHS:
        raise Refusal(TooFewEpochs(T, epoch))
    if epoch and not block:
        block = epoch * max(1, T // _core.block_count(T) // epoch)
    return block_edges(T, block)


def _levels(tally: Tally, T: int, may_be_prices: bool) -> list[Finding]:
    persistence = float(np.median(1 - tally.changes / (2 * T)))  # the autocorrelation at lag 1
    # That of a random walk is seldom below 1 - 20/T. Above 0.95 it means levels at any T, and
    # below 0.7 a short series of returns may have it by chance.
    if persistence < min(0.95, max(0.7, 1 - 20 / T)):
        return []
    return [Levels(persistence, may_be_prices)]


def _spikes(panel: Panel, returns: Returns, tally: Tally) -> list[Finding]:
    # The sum of squared shares is the reciprocal of how many values carry a series' variance:
    # 0.09 is one value with 30% of it. Any short series has that, so one must also pass 6 sd.
    spiky = np.flatnonzero((tally.fourth / len(returns) ** 2 > 0.09) & (tally.largest > 6))
    if not len(spiky):
        return []
    spiky = spiky[np.argsort(-tally.largest[spiky], kind="stable")]
    rows = returns.recipe.last_row(returns.kept[tally.largest_at[spiky]])
    names = panel.names(returns.recipe.columns[spiky])
    return [Spikes(list(map(Spike, names, tally.largest[spiky], map(panel.row_name, rows))))]


def measure(panel: Panel, settings: Settings, begin: Callable[[str], object]) -> Outcome:
    """Screen, rotate, pool and fit. ``begin`` is told each stage. May raise ``Refusal``."""
    begin(SCREENING)
    prices, epoch = settings.prices, settings.epoch
    returns, positive, dropped = screen(
        panel, prices, settings.horizon, settings.local, settings.max_missing
    )
    findings: list[Finding] = [*dropped]
    T, K = len(returns), len(returns.recipe.columns)
    edges = _edges(T, K, epoch, settings.block)
    window = settings.window or default_window(T, K)
    if window > T:
        raise Refusal(WindowTooLong(window, T))

    begin(CORRELATIONS)
    folds = returns.sum(partial(Folds.of, edges))
    rotation = Rotation.of(folds.whole(), panel.names(returns.recipe.columns))
    whitenings = folds.whitenings(rotation)
    if not whitenings:
        findings.append(NotHeldOut())
    memory = position_spectrum(returns) if settings.spectrum else None

    begin(POOLING)
    starts = window_starts(T, window)
    fine = np.unique(np.concatenate([edges, starts, starts + window]))
    hold_out = partial(held_out_blocks, whitenings, edges)
    tally = returns.sum(partial(Tally.of, rotation, fine, hold_out, epoch), epoch or 1)
    findings += _levels(tally, T, positive and not prices) + _spikes(panel, returns, tally)
    blocks = tally.blocks.merged(np.searchsorted(fine, edges[:-1]).tolist())
    held_out = tally.held_out if whitenings else None
    fits: dict[str, FitResult] = {}

    def fitted(law: str, family: str, **fixed: float) -> FitResult:
        begin(law)
        if law == "AG":
            fit = as_AG(fits["GA"])
        else:
            known = {**fixed, "scale": 1.0}
            fit = fit_blocks(blocks, family, known, memory, standardised=True, held_out=held_out)
        if not fit.converged:
            findings.append(NotConverged(law))
        return fit

    baselines = {GAUSSIAN: fitted(GAUSSIAN, "GG", N=math.inf)}
    baselines[STUDENT] = fitted(STUDENT, "AG", N=math.inf)
    for family in FAMILIES:
        fits[family] = fitted(family, family)
    if censored := fits["GG"].censored:
        findings.append(Censored(censored))

    steps = None
    if epoch:
        begin(EPOCHS)
        inside = epochs.Inside.of(np.concatenate(tally.epochs), epoch)
        if inside.count < T // epoch:
            findings.append(SkippedEpochs(T // epoch - inside.count))
        if inside.df() < epochs.LEAST_DF:
            findings.append(NoVarianceInEpochs(epochs.LEAST_DF))
        second = fitted(SECOND_STEP, "AA", df_epoch=max(inside.df(), epochs.LEAST_DF))
        steps = epochs.Epochs(second, inside)
    measured = Measured(panel, returns, rotation, tally, edges, fine, window)
    return Outcome(fits, baselines, steps, measured, findings)
