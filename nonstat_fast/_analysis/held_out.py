"""Amplitudes whitened by a C that their own rows had no part in.

A wild row inflates the measured C in its own direction, so rotating it by that C thins the tails.
The estimates keep the paper's rotation; their intervals come from these amplitudes instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from .._arrays.checks import Doubles
from .._fitting.blocks import Blocks, Integers, summarise
from .rotation import Rotation, Scatter

_FOLDS = 8  # blocks of time are dealt to them in turn; each C then has 7/8 of the rows


def _rows_by_fold(edges: Integers, first: int, count: int) -> Iterator[tuple[int, Integers]]:
    folds = (np.searchsorted(edges, first + np.arange(count), "right") - 1) % _FOLDS
    return ((fold, np.flatnonzero(folds == fold)) for fold in np.unique(folds).tolist())


@dataclass(frozen=True, eq=False)
class Folds:
    scatters: dict[int, Scatter]

    @staticmethod
    def of(edges: Integers, returns: Doubles, first: int) -> Folds:
        rows = _rows_by_fold(edges, first, len(returns))
        return Folds({fold: Scatter.of(returns[at]) for fold, at in rows})

    def __add__(self, other: Folds) -> Folds:
        total = dict(self.scatters)
        for fold, scatter in other.scatters.items():
            total[fold] = total[fold] + scatter if fold in total else scatter
        return Folds(total)

    def whole(self) -> Scatter:
        return reduce(add, self.scatters.values())

    def whitenings(self, rotation: Rotation) -> dict[int, Doubles]:
        """For each fold, the matrix that whitens the amplitudes of the others.

        Empty if those are too few, or singular, to give a usable C.
        """
        from scipy.linalg import lapack

        K, T = len(rotation.mean), sum(scatter.count for scatter in self.scatters.values())
        to_amplitudes, matrices = rotation.rotate(np.diag(1 / rotation.std)), {}
        for fold, own in self.scatters.items():
            gap = own.mean - rotation.mean
            inside = to_amplitudes.T @ (own.products + own.count * np.outer(gap, gap))
            root, failed = lapack.dpotrf((T * np.eye(K) - inside @ to_amplitudes) / (T - own.count))
            # Whitening by n rows inflates the variance of others by about n / (n - K): twofold at
            # n = 2K. A pivot below 1e-4 means a direction that all but only this fold holds.
            if T - own.count < 2 * K or failed or np.diag(root).min() < 1e-4:
                return {}
            matrices[fold] = lapack.dtrtri(root)[0]
        return matrices


def held_out_blocks(
    whitenings: dict[int, Doubles], edges: Integers, amplitudes: Doubles, first: int
) -> Blocks:
    if not whitenings:
        return Blocks()
    whitened = np.empty_like(amplitudes)
    for fold, at in _rows_by_fold(edges, first, len(amplitudes)):
        whitened[at] = amplitudes[at] @ whitenings[fold]
    return summarise(whitened, 0.0, edges - first)
