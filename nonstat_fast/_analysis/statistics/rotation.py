"""The two ways to turn rows of returns into amplitudes, and the choice between them.

A wild row inflates the measured C in its own direction, so rotating it by that C, as the paper
does, thins the tails. Along a direction that was chosen without it, a row keeps the model's law.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np

from ..._arrays.checks import Doubles
from ..._fitting.blocks import Integers
from .correlations import ROUNDING, Correlations, Scatter

AUTO, HELD_OUT, PAPER = ROTATIONS = "auto", "held-out", "paper"

# A fold is two tenths of the rows. Its eigenvectors come from all but itself and the tenth on
# either side, which may share an epoch with it. Time wraps around, so that all folds learn from as
# many rows, and a rank has the same variance in each.
_TENTHS = 10
_FOLDS = [
    (range(start, start + 2), [(start + later) % _TENTHS for later in range(3, _TENTHS - 1)])
    for start in range(0, _TENTHS, 2)
]
# With a noise of 0.01 the paper's rotation lowers 1/df by about 0.005. Beyond 10,000 steps the
# bound falls as the standard error does.
_NEGLIGIBLE_NOISE, _LONG = 0.01, 10_000


def _tenth_edges(T: int) -> Integers:
    return np.arange(_TENTHS + 1) * T // _TENTHS


def fold_rows(T: int) -> list[tuple[slice, Integers]]:
    """The rows of each fold, and those that its eigenvectors come from."""
    edges = _tenth_edges(T)
    tenth = np.repeat(np.arange(_TENTHS), np.diff(edges))
    return [
        (slice(edges[own.start], edges[own.stop]), np.flatnonzero(np.isin(tenth, others)))
        for own, others in _FOLDS
    ]


def _slices(edges: Integers, first: int, count: int) -> list[tuple[int, slice]]:
    """The parts between the edges that a piece reaches, and its rows in each."""
    cuts = pairwise(np.clip(edges - first, 0, count).tolist())
    return [(part, slice(start, stop)) for part, (start, stop) in enumerate(cuts) if start < stop]


@dataclass(frozen=True, eq=False)
class Tenths:
    """The scatter of each tenth of the rows."""

    scatters: dict[int, Scatter]

    @staticmethod
    def of(T: int, returns: Doubles, first: int) -> Tenths:
        parts = _slices(_tenth_edges(T), first, len(returns))
        return Tenths({part: Scatter.of(returns[rows]) for part, rows in parts})

    def __add__(self, other: Tenths) -> Tenths:
        total = dict(self.scatters)
        for part, scatter in other.scatters.items():
            total[part] = total[part] + scatter if part in total else scatter
        return Tenths(total)

    def whole(self) -> Scatter:
        return reduce(add, self.scatters.values())


@dataclass(frozen=True, eq=False)
class Rotation:
    """A matrix for each run of rows, which takes them from standardised returns to amplitudes."""

    name: str
    biased: bool  # the tails are thinned by more than is negligible
    correlations: Correlations
    edges: Integers
    matrices: list[Doubles]

    def rotate(self, standardised: Doubles, first: int) -> Doubles:
        amplitudes = np.empty_like(standardised)
        for part, rows in _slices(self.edges, first, len(standardised)):
            np.matmul(standardised[rows], self.matrices[part], out=amplitudes[rows])
        return amplitudes

    def amplitudes(self, returns: Doubles, first: int) -> Doubles:
        return self.rotate(self.correlations.standardise(returns), first)


def _paper_is_sound(tenths: Tenths, correlations: Correlations) -> bool:
    """Whether C is measured so well that a row's own share in it does not matter.

    The noise is the mean squared error of C, for each direction and relative to C. It is K/T for
    independent Gaussian rows. Heavy tails and epochs raise it, so it is read from the tenths.
    """
    K, T = len(correlations.mean), correlations.count
    most = _NEGLIGIBLE_NOISE * min(1.0, math.sqrt(_LONG / T))
    if K == 1 or most < K / T or correlations.singular:
        return K == 1  # one series has nothing to rotate
    whitening, noise = correlations.whitening(), 0.0
    for scatter in tenths.scatters.values():
        error = whitening.T @ correlations.products(scatter) @ whitening - scatter.count * np.eye(K)
        noise += np.square(error).sum() / (K * T * T * (1 - 1 / _TENTHS))
    return noise <= most


def _directions(products: Doubles, correlations: Correlations) -> Doubles:
    """Eigenvectors by falling eigenvalue, each on the same side as that of all the rows."""
    values, vectors = np.linalg.eigh(products)
    if unseen := np.count_nonzero(values <= ROUNDING * values.mean()):
        # Any basis spans what these rows never moved in. Rounding would choose one, and it would
        # differ between machines; a seeded one does not.
        null = vectors[:, :unseen]
        seeds = np.random.default_rng(0).standard_normal(null.shape)
        turn, triangle = np.linalg.qr(null.T @ seeds)
        vectors[:, :unseen] = null @ (turn * np.sign(np.diag(triangle)))
    vectors = vectors[:, ::-1]
    agreement = np.einsum("ik,ik->k", vectors, correlations.eigenvectors)
    agreement[len(values) - unseen :] = 1.0
    directions: Doubles = vectors * np.where(agreement < 0, -1.0, 1.0)
    return directions


def _falling(values: Doubles) -> Doubles:
    """The nearest sequence that never rises, by pooling adjacent violators."""
    totals: list[float] = []
    sizes: list[int] = []
    for total in values.tolist():
        size = 1
        while totals and totals[-1] * size < total * sizes[-1]:
            total, size = total + totals.pop(), size + sizes.pop()
        totals.append(total)
        sizes.append(size)
    return np.repeat(np.divide(totals, sizes), sizes)


def rank_deviations(variances: Doubles) -> Doubles:
    """What the amplitudes of each rank are divided by.

    Dividing each rank by its own variance would let a wild row shrink itself again. Ranks that are
    out of order differ by noise, so they share one.
    """
    return np.sqrt(_falling(variances))


def _held_out(tenths: Tenths, correlations: Correlations) -> list[Doubles]:
    """For each fold, its directions over the standard deviation of their rank."""

    def scatter(parts: Iterable[int]) -> Scatter:
        return reduce(add, (tenths.scatters[part] for part in parts))

    std = correlations.std
    folds, variances = [], np.zeros(len(std))
    for own_tenths, other_tenths in _FOLDS:
        # About their own mean: that of all rows would show them a direction of the fold.
        others = scatter(other_tenths).products
        directions = _directions(others / np.outer(std, std), correlations)
        own = correlations.products(scatter(own_tenths))
        squares = np.einsum("ik,ik->k", directions, own @ directions)
        if squares.min() < ROUNDING * correlations.count:
            correlations.refuse_if_singular()
        variances += squares / correlations.count
        folds.append(directions)
    deviations = rank_deviations(variances)
    return [np.divide(directions, deviations, out=directions) for directions in folds]


def choose_rotation(asked: str, tenths: Tenths, correlations: Correlations) -> Rotation:
    """May raise ``Refusal``."""
    T = correlations.count
    sound = asked != HELD_OUT and _paper_is_sound(tenths, correlations)
    if sound or asked == PAPER:
        correlations.refuse_if_singular()
        whitening = correlations.whitening()
        return Rotation(PAPER, not sound, correlations, np.array([0, T]), [whitening])
    matrices = _held_out(tenths, correlations)
    return Rotation(HELD_OUT, False, correlations, _tenth_edges(T)[::2], matrices)
