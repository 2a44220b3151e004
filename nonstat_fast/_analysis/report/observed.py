"""The values of a fit as a fine histogram, for its plots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays.checks import Doubles
from ..._fitting.blocks import Blocks
from ..._fitting.recording import Ends
from ..._fitting.result import FitResult, sample_of

Staircase = tuple[Doubles, Doubles]  # ascending edges, and the count below each


def limits_of(fit: FitResult) -> tuple[Ends, Ends]:
    """The window of the recorded values, and the range within it to which they were clipped."""
    blocks, problem = sample_of(fit)
    low, high = window = problem.recording.for_core(problem.intensities).window
    clipped = problem.recording.clipped
    if problem.recording.cells:  # a bin for overflow is drawn at its finite edge
        ends = blocks.arrays()[8][1]
        clipped = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    return window, (max(low, clipped[0]), min(high, clipped[1]))


def _distances(blocks: Blocks) -> Staircase:
    """The moments of an octave are the Fourier coefficients of its values' angles, arccos u."""
    exponents, _, central, moments, *_ = blocks.arrays()
    sums, angles = moments.sum(axis=0), np.linspace(np.pi, 0, 33)
    k = np.arange(1, sums.shape[1])[:, None]
    waves = np.sinc(k / sums.shape[1]) * np.sin(k * angles) / k  # damped, so that steps do not ring
    within = sums[:, :1] * (1 - angles / np.pi) - 2 / np.pi * sums[:, 1:] @ waves
    counts = central.sum() + (np.cumsum(sums[:, 0]) - sums[:, 0])[:, None] + within
    distances = np.ldexp((3 + np.cos(angles)) / 2, exponents[:, None])
    return distances.ravel(), np.maximum.accumulate(counts.ravel())


def _unfolded(distances: Doubles, within: Doubles, reach: Ends) -> Staircase:
    """The summary knows only distances, so the sides share those that both can reach."""
    below, above = distances <= -reach[0], distances <= reach[1]
    rises = np.diff(within, prepend=0)
    share_below = np.where(below == above, 0.5, below)
    left, right = np.cumsum(rises * share_below), np.cumsum(rises * (1 - share_below))
    edges = np.concatenate([-distances[::-1], distances])
    return np.clip(edges, *reach), np.concatenate([left[-1] - left[::-1], left[-1] + right])


def _spread(lows: Doubles, highs: Doubles, counts: NDArray[Any]) -> Staircase:
    """Each count evenly over its cell. A cell that has no other end keeps its count at its one."""
    lows, highs = np.where(np.isinf(lows), highs, lows), np.where(np.isinf(highs), lows, highs)
    shares = np.linspace(0, 1, 17)
    edges = lows[:, None] + (highs - lows)[:, None] * shares
    return edges.ravel(), (np.cumsum(counts)[:, None] - counts[:, None] * (1 - shares)).ravel()


def _added(a: Staircase, b: Staircase) -> Staircase:
    edges = np.concatenate([a[0], b[0]])
    rises = np.concatenate([np.diff(a[1], prepend=0), np.diff(b[1], prepend=0)])
    order = np.argsort(edges, kind="stable")
    return edges[order], np.cumsum(rises[order])


def from_summary(fit: FitResult) -> Staircase:
    """About the fit's centre."""
    blocks = sample_of(fit)[0]
    low, high = (limit - fit.loc for limit in limits_of(fit)[1])
    stairs = distances, within = _distances(blocks)
    if fit.dim:
        stairs = np.clip(distances**2, low, high), within
    elif distances.size:
        stairs = _unfolded(distances, within, (low, high))
    _, ends, counts = blocks.arrays()[8]
    if ends.size:
        ends, counts = (
            np.clip(ends - fit.loc, 0 if fit.dim else -math.inf, None),
            counts.sum(axis=0),
        )
        cells = np.clip(ends.reshape(-1, 2)[counts > 0], low, high)
        stairs = _added(stairs, _spread(cells[:, 0], cells[:, 1], counts[counts > 0]))
    return stairs[0], stairs[1] / stairs[1][-1] * fit.count


def from_values(fit: FitResult, values: Doubles) -> Staircase:
    """About the fit's centre, and as the fit takes them to be recorded."""
    (low, high), limits = limits_of(fit)
    x = np.sort(np.clip(values[(values >= low) & (values <= high)], *limits))
    if not (x := x[np.isfinite(x)]).size:
        raise ValueError("values holds no finite number")
    if half_step := sample_of(fit)[1].recording.step / 2:
        levels, counts = np.unique(x - fit.loc, return_counts=True)
        return _added(_spread(levels - half_step, levels + half_step, counts), (x[:0], x[:0]))
    edges = np.repeat(x - fit.loc, 2)  # the count steps up at each value
    return edges, np.arange(1.0, edges.size + 1) // 2
