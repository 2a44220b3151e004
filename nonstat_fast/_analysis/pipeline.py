"""The paper's technique for data, step by step."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._fitting.blocks import Integers, block_count, block_edges
from .._fitting.problem import FAMILIES, Problem
from .._fitting.result import FitResult, solve
from .._fitting.sample import Sample
from . import epochs
from .analysis import Analysis, position_spectrum
from .comparison import GAUSSIAN, STUDENT
from .held_out import Folds, held_out_blocks
from .returns import Returns
from .rolling import default_window, window_starts
from .rotation import Rotation
from .screening import Table, listing, screen
from .tally import Tally


def _optional(name: str, value: int | None, least: int) -> int | None:
    return None if value is None else _checks.whole(name, value, least)


def _edges(T: int, K: int, epoch: int | None, block: int | None) -> Integers:
    if epoch and K < 2:
        raise ValueError("epochs are measured on pairs of series; give at least 2, or no epoch")
    if epoch and T // epoch < epochs.MIN_EPOCHS:
        raise ValueError(
            f"{T} steps hold fewer than {epochs.MIN_EPOCHS} epochs of {epoch}; use more rows or "
            "a shorter epoch (--epoch)"
        )
    if epoch and not block:
        block = epoch * max(1, T // block_count(T) // epoch)
    return block_edges(T, block)


def _persistence_note(tally: Tally, T: int, prices: bool, positive: bool) -> list[str]:
    persistence = float(np.median(1 - tally.changes / (2 * T)))  # the autocorrelation at lag 1
    if persistence < min(0.95, max(0.7, 1 - 20 / T)):
        return []
    mend = "analyse their changes instead"
    if positive and not prices:
        mend = "if they are prices, pass prices=True (--prices)"
    return [
        f"The series look like levels, not returns (autocorrelation {persistence:.3f}), so this "
        f"answer may mean little: {mend}."
    ]


def _spike_note(table: Table, returns: Returns, tally: Tally) -> list[str]:
    # The sum of squared shares is the reciprocal of how many values carry a series' variance.
    spiky = np.flatnonzero((tally.fourth / len(returns) ** 2 > 0.09) & (tally.largest > 6))
    if not len(spiky):
        return []
    spiky = spiky[np.argsort(-tally.largest[spiky], kind="stable")]
    rows = returns.recipe.last_row(returns.kept[tally.largest_at[spiky]])
    names = table.names(returns.recipe.columns[spiky])
    places = [
        f"{name} ({size:.0f} sd at {table.row_name(row)})"
        for name, size, row in zip(names, tally.largest[spiky], rows, strict=True)
    ]
    return [
        f"A few huge spikes carry much of the variance of {listing(places, 5)}, and can drive the "
        "fit: check them for typing errors or unadjusted splits, and mend them or drop the series "
        "(--drop)."
    ]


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
    progress: Callable[[str], object] | None = None,
) -> Analysis:
    """Standardise, rotate into the eigenbasis of the correlation matrix, pool, and fit.

    Parameters
    ----------
    table
        (T, K), oldest row first, with NaN for gaps: an array, a DataFrame, a memory map or a
        Dask array. The last two are streamed.
    prices
        Take log returns first.
    epoch
        The steps in an epoch. Adds the paper's two steps, which tell GA from AG.
    horizon
        Take returns over this many rows, without overlap.
    local
        Normalise each return by the mean and standard deviation of this many, up to itself.
    spectrum
        Fit under the spectrum of the measured D instead of D = 1.
    window
        The steps in a window of ``rolling``.
    block
        The steps in a block for standard errors, as for ``fit``.
    max_missing
        Series with a larger share of gaps are dropped; then rows with any gap are. The default
        is 1/K, where a series costs as many values as it brings, but at most 0.1.
    progress
        Called with a few words as each stage begins.
    """
    for name, flag in (("prices", prices), ("spectrum", spectrum)):
        if not isinstance(flag, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {type(flag).__name__}")
    tell = progress or (lambda stage: None)
    epoch, local = _optional("epoch", epoch, epochs.MIN_LENGTH), _optional("local", local, 3)
    window, block = _optional("window", window, 10), _optional("block", block, 1)
    horizon = _checks.whole("horizon", horizon, 1)

    tell("screening the table")
    source = Table.of(table)
    returns, positive, notes = screen(source, bool(prices), horizon, local, max_missing)
    T, K = len(returns), len(returns.recipe.columns)
    edges = _edges(T, K, epoch, block)
    window = window or default_window(T, K)
    if window > T:
        raise ValueError(f"window={window} is longer than the {T} steps; use a shorter --window")

    tell("measuring correlations")
    folds = returns.sum(partial(Folds.of, edges))
    rotation = Rotation.of(folds.whole(), source.names(returns.recipe.columns))
    whitenings = folds.whitenings(rotation)
    if not whitenings:
        notes.append(
            "C is too poorly measured to hold rows out, so the tails seem thinner than they are, "
            "and the intervals do not allow for that; use more rows or fewer series."
        )
    memory = position_spectrum(returns) if spectrum else None

    tell("rotating and pooling")
    starts = window_starts(T, window)
    fine = np.unique(np.concatenate([edges, starts, starts + window]))
    hold_out = partial(held_out_blocks, whitenings, edges)
    tally = returns.sum(partial(Tally.of, rotation, fine, hold_out, epoch), epoch or 1)
    for note in _persistence_note(tally, T, prices, positive):
        warnings.warn(note, stacklevel=2)
        notes.append(note)
    notes += _spike_note(source, returns, tally)
    sample = Sample(tally.blocks.merged(np.searchsorted(fine, edges[:-1]).tolist()))

    def fitted(name: str, family: str, **fixed: float) -> FitResult:
        tell(f"fitting {name}")
        known, held_out = {**fixed, "scale": 1.0}, tally.held_out if whitenings else None
        result = solve(Problem(sample, family, known, memory, standardised=True, held_out=held_out))
        if not result.converged:
            notes.append(f"The fit of {name} did not converge; do not rely on its parameters.")
        return result

    baselines = {GAUSSIAN: fitted(GAUSSIAN, "GG", N=math.inf)}
    baselines[STUDENT] = fitted(STUDENT, "AG", N=math.inf)
    fits = {family: fitted(family, family) for family in FAMILIES}
    if sample.censored:
        notes.append(f"{sample.censored:,} amplitudes lie at the centre and count as censored.")

    steps = None
    if epoch:
        tell("measuring inside the epochs")
        inside = epochs.Inside.of(np.concatenate(tally.epochs), epoch)
        if inside.count < T // epoch:
            notes.append(f"Skipped {T // epoch - inside.count} epochs with no usable pair.")
        if inside.df() < epochs.LEAST_DF:
            notes.append(
                f"The second step needs a variance, and uses df_epoch = {epochs.LEAST_DF}."
            )
        second = fitted("the long interval", "AA", df_epoch=max(inside.df(), epochs.LEAST_DF))
        steps = epochs.Epochs(second, inside)
    return Analysis(
        fits, baselines, steps, tuple(notes), source, returns, rotation, tally, edges, fine, window
    )
