"""The paper's technique for data, step by step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._arrays import checks
from ..._fitting.blocks import block_edges
from ..._fitting.options import FAMILIES
from ..._fitting.result import FitResult
from ..._fitting.summarised import Fitted
from ..tables.findings import Refusal
from ..tables.panel import Panel
from ..tables.returns import Returns
from ..tables.screening import screen
from . import epochs, swings
from .findings import (
    Censored,
    Finding,
    NoPairs,
    NotConverged,
    NoVarianceInEpochs,
    SkippedEpochs,
    Spike,
    Spikes,
    TooFewEpochs,
    WindowTooLong,
)
from .levels import levels
from .pool import Plan, Pool
from .positions import position_spectrum
from .rolling import default_window
from .rotation import ROTATIONS
from .spikes import without_spikes
from .statistics import Measured

# The stages, beside those of the pool.
SCREENING, EPOCHS, SPIKES = "screening", "epochs", "spikes"
SECOND_STEP = "second step"  # the law AA, with df_epoch from inside the epochs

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
        if not isinstance(self.rotation, str) or self.rotation not in ROTATIONS:
            choices = ", ".join(map(repr, ROTATIONS))
            raise ValueError(f"rotation must be one of {choices}, not {self.rotation!r}")


class Outcome(NamedTuple):
    fits: dict[str, FitResult]
    baselines: dict[str, FitResult]
    steps: epochs.Epochs | None
    measured: Measured
    findings: list[Finding]


def _plan(T: int, K: int, settings: Settings) -> Plan:
    epoch, block = settings.epoch, settings.block
    if epoch and K < 2:
        raise Refusal(NoPairs())
    if epoch and T // epoch < epochs.MIN_EPOCHS:
        raise Refusal(TooFewEpochs(T, epoch))
    if epoch and not block:
        block = epoch * max(1, T // _core.block_count(T) // epoch)
    edges, window = block_edges(T, block), settings.window or default_window(T, K)
    if window > T:
        raise Refusal(WindowTooLong(window, T))
    return Plan(edges, bool(settings.block), window, epoch or swings.default_length(T), bool(epoch))


def _located(panel: Panel, returns: Returns, values: NDArray[Any]) -> list[Finding]:
    if not len(values):
        return []
    rows = map(panel.row_name, returns.recipe.last_row(returns.kept[values["row"]]))
    names = panel.names(returns.recipe.columns[values["series"]])
    return [Spikes(list(map(Spike, names, np.abs(values["value"]), rows)))]


def _two_steps(pool: Pool, T: int, length: int) -> tuple[epochs.Epochs, list[Finding]]:
    inside = epochs.Inside.of(np.concatenate(pool.tally.epochs), length)
    findings: list[Finding] = []
    if inside.count < T // length:
        findings.append(SkippedEpochs(T // length - inside.count))
    if inside.df() < epochs.LEAST_DF:
        findings.append(NoVarianceInEpochs(epochs.LEAST_DF))
    df, *ends = (max(df, epochs.LEAST_DF) for df in (inside.df(), *inside.interval()))
    second = Fitted(pool.blocks, "AA", {"df_epoch": df}, pool.spectrum)
    first_step = [second.shift("df_epoch", end) for end in ends if end != df]
    fit = second.result(first_step + pool.persistence.allowance(second))
    if not fit.converged:
        findings.append(NotConverged(SECOND_STEP))
    return epochs.Epochs(fit, inside), findings


def measure(panel: Panel, settings: Settings, begin: Callable[[str], object]) -> Outcome:
    """Screen, rotate, pool and fit. ``begin`` is told each stage. May raise ``Refusal``."""
    begin(SCREENING)
    returns, positive, dropped = screen(panel, settings.prices, settings.horizon, settings.local)
    T, names = len(returns), panel.names(returns.recipe.columns)
    plan = _plan(T, len(names), settings)
    memory = position_spectrum(returns) if settings.spectrum else None
    pool = Pool.of(returns, names, plan, settings.rotation, memory, begin)
    laws = pool.fit_all(begin)
    begin(SPIKES)
    unspiked, extremes = without_spikes(returns, pool, laws, settings.rotation), pool.tally.extremes

    findings: list[Finding] = [*dropped]
    findings += levels(pool.tally.head, positive and not settings.prices)
    findings += _located(panel, returns, extremes.spikes() if unspiked else extremes.dominant(T))
    findings += [NotConverged(law) for law, fit in laws.items() if not fit.converged]
    if censored := laws["GG"].censored:
        findings.append(Censored(censored))
    steps = None
    if settings.epoch:
        begin(EPOCHS)
        steps, noticed = _two_steps(pool, T, settings.epoch)
        findings += noticed
    families = {family: laws.pop(family) for family in FAMILIES}
    return Outcome(families, laws, steps, Measured(panel, returns, pool, unspiked), findings)
