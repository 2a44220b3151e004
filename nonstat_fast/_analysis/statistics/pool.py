"""From rows of returns to their pooled amplitudes, and the laws fitted to those."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any, Protocol, TypeVar

import numpy as np

from ..._arrays.cached import cached_property
from ..._arrays.checks import Doubles
from ..._fitting.blocks import Blocks, Integers
from ..._fitting.options import FAMILIES
from ..._fitting.result import FitResult, as_AG
from ..._fitting.summarised import Fitted
from ..tables.findings import Refusal
from .comparison import GAUSSIAN, STUDENT
from .correlations import Correlations
from .findings import TooFewRowsForPaper
from .persistence import Persistence
from .rolling import window_starts
from .rotation import PAPER, Rotation, Tenths, choose_rotation
from .tally import Tally
from .wide import WideRotation, as_list, is_wide

R = TypeVar("R")

CORRELATIONS, POOLING = "correlations", "pooling"  # stages; a fit goes by the name of its law
_STRIP = 1 << 18  # values: few enough to stay in the cache, and many for one histogram
_FEWEST_BLOCKS = 10  # with fewer, the errors would be mostly noise themselves


def _in_strips(task: Callable[[Doubles, int], R], unit: int, rows: Doubles, first: int) -> R:
    """The sum of a task over strips of a piece. None is smaller than the matrix that rotates it."""
    K = rows.shape[1]
    step = max(1, max(_STRIP // K, K) // unit) * unit
    starts = range(0, len(rows), step)
    return reduce(add, (task(rows[start : start + step], first + start) for start in starts))


class Rows(Protocol):
    """What a pass needs of ``Returns``."""

    def __len__(self) -> int: ...
    def sum(self, task: Callable[[Doubles, int], R], unit: int = 1) -> R: ...


@dataclass(frozen=True, eq=False)
class Plan:
    """How time is cut."""

    blocks: Integers  # their edges
    blocks_given: bool  # and so not to be lengthened
    window: int  # of the rolling fit
    length: int  # of an epoch, or of the windows that stand in for one
    epochs: bool

    @cached_property
    def edges(self) -> Integers:
        """Those of the blocks and of the windows together."""
        starts = window_starts(int(self.blocks[-1]), self.window)
        return np.unique(np.concatenate([self.blocks, starts, starts + self.window]))


@dataclass(frozen=True, eq=False)
class Pool:
    plan: Plan
    rotation: Rotation | WideRotation
    tally: Tally
    spectrum: Doubles | None

    @staticmethod
    def of(
        rows: Rows,
        names: list[Any],
        plan: Plan,
        rotation: str,
        spectrum: Doubles | None,
        begin: Callable[[str], object],
    ) -> Pool:
        """Two passes over the rows. May raise ``Refusal``."""
        T, K = len(rows), len(names)
        if rotation == PAPER and T <= K:
            raise Refusal(TooFewRowsForPaper(T, K))
        begin(CORRELATIONS)
        chosen: Rotation | WideRotation
        if is_wide(T, K):
            chosen = WideRotation.of(np.concatenate(rows.sum(as_list)), names)
        else:
            tenths = rows.sum(partial(Tenths.of, T))
            chosen = choose_rotation(rotation, tenths, Correlations.of(tenths.whole(), names))
            del tenths  # ten K x K matrices
        begin(POOLING)
        task = partial(Tally.of, chosen, plan.edges, plan.length, plan.epochs)
        strips = partial(_in_strips, task, plan.length)
        return Pool(plan, chosen, rows.sum(strips, plan.length), spectrum)

    @cached_property
    def persistence(self) -> Persistence:
        variances = np.concatenate(self.tally.row_variances)
        return Persistence.of(variances, self.rotation.correlations.count)

    @cached_property
    def block_edges(self) -> Integers:
        """The plan's, joined until a block is twice as long as the variance persists."""
        edges, count = self.plan.blocks, len(self.plan.blocks) - 1
        wanted = math.ceil(2 * self.persistence.length * count / edges[-1])
        joined = 1 if self.plan.blocks_given else max(1, min(wanted, count // _FEWEST_BLOCKS))
        return np.append(edges[: count // joined * joined : joined], edges[-1])

    def in_blocks(self, summary: Blocks) -> Blocks:
        """A summary between the plan's edges, as one for each block."""
        return summary.merged(np.searchsorted(self.plan.edges, self.block_edges[:-1]).tolist())

    @cached_property
    def blocks(self) -> Blocks:
        return self.in_blocks(self.tally.blocks)

    def fit(self, law: str, blocks: Blocks) -> FitResult:
        """A baseline or a family, fitted to these amplitudes or to some of them."""
        family = {GAUSSIAN: "GG", STUDENT: "AG"}.get(law, law)
        fit = Fitted(blocks, family, {} if law == family else {"N": math.inf}, self.spectrum)
        return fit.result(self.persistence.allowance(fit))

    def fit_all(self, begin: Callable[[str], object]) -> dict[str, FitResult]:
        """The baselines, then the families."""
        fits: dict[str, FitResult] = {}
        for law in (GAUSSIAN, STUDENT, *FAMILIES):
            begin(law)
            fits[law] = as_AG(fits["GA"]) if law == "AG" else self.fit(law, self.blocks)
        return fits
