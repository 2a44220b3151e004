"""A sample of any size, reduced to what a fit needs."""

from __future__ import annotations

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
from .weights import checked_weights


class Summary(Saveable):
    """Reduces values to a few hundred weighted nodes that give any of our likelihoods.

    The centre ``loc`` is fixed here; the scale and the shape stay free. Give chunks in time
    order, and panels with time along the first axis: the summary keeps blocks of time apart, for
    honest standard errors. ``a + b`` is the summary of a's values followed by b's.
    """

    _KIND = "summary"
    _LATEST_FORMAT = 3

    def _format(self) -> int:
        return 3 if blocks_of(self).weighted else 1

    def __init__(self, loc: float = 0.0) -> None:
        self._loc = checks.finite("loc", loc)
        self._running = _core.RunningSummary(0, Blocks())

    def _record(self) -> Record:
        steps = self._running.steps
        return {"loc": self.loc, "steps": steps, "blocks": blocks.record(blocks_of(self))}

    @classmethod
    def _from_record(cls, fields: Fields) -> Summary:
        summary = cls(fields.number("loc"))
        steps = checks.whole("steps", fields.of_type("steps", int), 0, 1 << 62)
        summary._running = _core.RunningSummary(steps, blocks.from_record(fields.object("blocks")))
        return summary

    @property
    def loc(self) -> float:
        """The centre."""
        return self._loc

    @property
    def count(self) -> int:
        """The number of values, without those of weight 0."""
        return int(blocks_of(self).sizes()[0])

    def update(self, chunk: ArrayLike, weights: ArrayLike | None = None) -> Summary:
        """Add values, and return the summary. If they are refused, it is as it was.

        ``weights`` are as for ``fit``, in one unit for all chunks; without them each value has 1.
        """
        values = as_sample(chunk)
        own = checked_weights(weights, chunk, values.shape)
        if values.size:
            passes = Passes(values, np.array(self._running.edges_for(len(values), own)), own)
            more = _core.RunningSummary(len(values), passes.summarise(self._loc))
            self._running = self._running.followed_by(more)
        return self

    def __add__(self, other: Summary) -> Summary:
        if not isinstance(other, Summary):
            return NotImplemented
        if other.loc != self.loc:
            raise ValueError(
                f"summaries about different centres do not add: loc is {self.loc!r} and "
                f"{other.loc!r}; make both with the same loc"
            )
        total = Summary(self.loc)
        total._running = self._running.followed_by(other._running)
        return total

    def __radd__(self, other: Any) -> Summary:
        """Lets ``sum`` start from 0."""
        return self + Summary(self.loc) if isinstance(other, int) and not other else NotImplemented

    def __repr__(self) -> str:
        return f"<Summary of {self.count:,} values about loc={self.loc!r}>"


def blocks_of(summary: Summary) -> Blocks:
    return summary._running.blocks  # noqa: SLF001
