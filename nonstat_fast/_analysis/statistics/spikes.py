"""Whether a few spikes decide the answer, and the answer without them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._arrays.checks import Doubles
from ..._fitting.blocks import block_edges
from ..._fitting.result import FitResult
from ..tables.findings import Refusal
from ..tables.screening import MIN_STEPS
from . import comparison
from .comparison import GAUSSIAN, STUDENT
from .pool import Pool, Rows

R = TypeVar("R")

_FEW = 0.02  # of the rows: 30 years of 20 stocks that each split 8 times
_HANDFUL = 12  # or so many, in up to a tenth of the rows: each mistyped price makes two
# Spikes decide the answer if they make half of Student's 1/df, or 0.05 of it: a df of 4 for one
# of 5. The largest values of a clean table of 250 rows seldom do as much.
_HALF, _MUCH = 0.5, 0.05


class WithoutSpikes(NamedTuple):
    """What ``Statistics.without_spikes`` gives; the fields are described there."""

    steps: int
    fits: dict[str, FitResult]
    preferred: str


def _on_others(
    task: Callable[[Doubles, int], R], left_out: NDArray[np.intp], returns: Doubles, first: int
) -> list[R]:
    start, stop = np.searchsorted(left_out, [first, first + len(returns)])
    others = np.delete(returns, left_out[start:stop] - first, axis=0)
    return [task(others, first - int(start))] if len(others) else []


@dataclass(frozen=True, eq=False)
class _Total:
    """A sum that may have no terms yet."""

    terms: list[Any]

    @staticmethod
    def of(task: Callable[[Doubles, int], list[Any]], returns: Doubles, first: int) -> _Total:
        return _Total(task(returns, first))

    def __add__(self, other: _Total) -> _Total:
        both = self.terms + other.terms
        return _Total([both[0] + both[1]] if len(both) == 2 else both)


@dataclass(frozen=True, eq=False)
class _OtherRows:
    rows: Rows
    left_out: NDArray[np.intp]  # ascending

    def __len__(self) -> int:
        return len(self.rows) - len(self.left_out)

    def sum(self, task: Callable[[Doubles, int], R], unit: int = 1) -> R:
        pieces = partial(_Total.of, partial(_on_others, task, self.left_out))
        total: R = self.rows.sum(pieces, unit).terms[0]
        return total


def _preferred(fits: dict[str, FitResult], pool: Pool) -> str:
    return comparison.preferred(fits, comparison.compare(fits, pool.tally))


def without_spikes(
    rows: Rows, pool: Pool, fits: dict[str, FitResult], rotation: str
) -> WithoutSpikes | None:
    """None unless the answer is another without them."""
    correlations, weight = pool.rotation.correlations, 1 / fits[STUDENT].model.df_epoch
    T, K, decisive = len(rows), len(correlations.names), min(_MUCH, _HALF * weight)
    spikes = pool.tally.extremes.spikes()[: max(3, min(_HANDFUL, T // 10), int(_FEW * T))]
    # Spikes raise 1/df by at most twice their share of the variance, so a small share settles it.
    if np.square(spikes["value"]).sum() / (T * K) <= decisive / 2:
        return None
    others = _OtherRows(rows, np.unique(spikes["row"]))
    if len(others) < MIN_STEPS or _preferred(fits, pool) == GAUSSIAN:
        return None
    plan = replace(pool.plan, blocks=block_edges(len(others)), window=len(others), epochs=False)
    try:
        rest = Pool.of(others, correlations.names, plan, rotation, pool.spectrum, str)
    except Refusal:  # a series has nothing but its spikes
        return None
    if weight - 1 / rest.fit(STUDENT, rest.blocks).model.df_epoch <= decisive:
        return None
    again = rest.fit_all(str)
    return WithoutSpikes(len(others.left_out), again, _preferred(again, rest))
