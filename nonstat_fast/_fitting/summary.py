"""A sample of any size, reduced to what a fit needs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.streaming import as_sample
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable
from . import blocks
from .blocks import Blocks
from .sources import Passes


class Summary(Saveable):
    """Reduces values to a few hundred weighted nodes that give any of our likelihoods.

    The centre ``loc`` is fixed here; the scale and the shape stay free. Give chunks in time
    order, and panels with time along the first axis: the summary keeps blocks of time apart, for
    honest standard errors. ``a + b`` is the summary of a's values followed by b's.
    """

    _KIND = "summary"

    def __init__(self, loc: float = 0.0) -> None:
        self._loc = checks.finite("loc", loc)
        self._steps = 0
        self._blocks = Blocks()

    def _record(self) -> Record:
        return {"loc": self.loc, "steps": self._steps, "blocks": blocks.record(self._blocks)}

    @classmethod
    def _from_record(cls, fields: Fields) -> Summary:
        summary = cls(fields.number("loc"))
        summary._steps = checks.whole("steps", fields.of_type("steps", int), 0, 1 << 62)
        summary._blocks = blocks.from_record(fields.object("blocks"))
        return summary

    @property
    def loc(self) -> float:
        """The centre."""
        return self._loc

    @property
    def count(self) -> int:
        """The number of values."""
        return int(self._blocks.counts().sum())

    def update(self, chunk: ArrayLike) -> Summary:
        """Add values, and return the summary. If they are refused, it is as it was."""
        values = as_sample(chunk)
        if values.size:
            steps = len(values)
            total = self._steps + steps
            count = min(steps, math.ceil(_core.block_count(total) * steps / total))
            edges = np.arange(count + 1) * steps // count
            self._append(Passes(values, edges).summarise(self._loc), steps)
        return self

    def _append(self, more: Blocks, steps: int) -> None:
        total = self._steps + steps
        joined = self._blocks.followed_by(more) if len(self._blocks) else more
        count = _core.block_count(total)
        self._blocks = joined.coarsened(count) if len(joined) > count else joined
        self._steps = total

    def __add__(self, other: Summary) -> Summary:
        if not isinstance(other, Summary):
            return NotImplemented
        if other.loc != self.loc:
            raise ValueError(
                f"summaries about different centres do not add: loc is {self.loc!r} and "
                f"{other.loc!r}; make both with the same loc"
            )
        total = Summary(self.loc)
        total._blocks, total._steps = self._blocks, self._steps
        total._append(other._blocks, other._steps)
        return total

    def __radd__(self, other: Any) -> Summary:
        """Lets ``sum`` start from 0."""
        return self + Summary(self.loc) if isinstance(other, int) and not other else NotImplemented

    def __repr__(self) -> str:
        return f"<Summary of {self.count:,} values about loc={self.loc!r}>"


def blocks_of(summary: Summary) -> Blocks:
    return summary._blocks  # noqa: SLF001
