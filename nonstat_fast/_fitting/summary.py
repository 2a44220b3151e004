"""A sample of any size, reduced to what a fit needs."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.streaming import as_sample
from .._laws.univariate import checked_dim
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable
from . import blocks
from .blocks import Blocks
from .options import check_no_centre
from .sources import Passes
from .weights import checked_weights


class Summary(Saveable):
    """A small digest of any number of values, which ``fit`` takes in their place.

    Give chunks in time order, and tables with time along the first axis: the summary keeps blocks
    of time apart, for the standard errors. ``a + b`` is the summary of a's values followed by b's.

    Parameters
    ----------
    loc
        The centre. It is fixed here, while the scale, N and the df stay free.
    dim
        The values are intensities, as for ``fit``.

    Examples
    --------
    >>> summary = nf.Summary(loc=0)
    >>> for seed in range(10):
    ...     summary = summary.update(nf.Model(N=4).marginal().rvs(10_000, random_state=seed))
    >>> print(summary.count, round(nf.fit(summary, "GG").model.N))
    100000 4
    """

    _KIND = "summary"
    _LATEST_FORMAT = 3
    _dim: float | None = None

    def _format(self) -> int:
        return 3 if blocks_of(self).weighted or self._dim else 1

    def __init__(self, loc: float = 0.0, *, dim: float | None = None) -> None:
        self._loc = checks.finite("loc", loc)
        check_no_centre(dim is not None and self._loc != 0)
        self._dim = None if dim is None else checked_dim(dim)
        self._running = _core.RunningSummary(0, Blocks())

    def _record(self) -> Record:
        steps = self._running.steps
        record = {"loc": self.loc, "steps": steps, "blocks": blocks.record(blocks_of(self))}
        if self._dim:
            return record | {"dim": self._dim}
        return record | ({"one_sided": True} if steps and blocks_of(self).one_sided else {})

    @classmethod
    def _from_record(cls, fields: Fields) -> Summary:
        summary = cls(
            fields.number("loc"), dim=fields.number("dim") if "dim" in fields.names() else None
        )
        steps = checks.whole("steps", fields.of_type("steps", int), 0, 1 << 62)
        stored = blocks.from_record(fields.object("blocks"), fields.flag("one_sided"))
        summary._running = _core.RunningSummary(steps, stored)
        return summary

    @property
    def loc(self) -> float:
        """The centre."""
        return self._loc

    @property
    def dim(self) -> float | None:
        """The ``dim`` of intensities; None for signed values."""
        return self._dim

    @property
    def count(self) -> int:
        """The number of values, without those of weight 0."""
        return int(blocks_of(self).sizes()[0])

    def update(self, chunk: ArrayLike, weights: ArrayLike | None = None) -> Summary:
        """Add values, and return this summary. If they are refused, it is as it was.

        Parameters
        ----------
        chunk, weights
            As ``values`` and ``weights`` for ``fit``. Weights have one unit for all chunks; without
            them each value has 1.
        """
        values = as_sample(chunk)
        own = checked_weights(weights, chunk, values.shape)
        if values.size:
            passes = Passes(values, np.array(self._running.edges_for(len(values), own)), own)
            digest = blocks.digest_for(self._dim is not None)
            more = _core.RunningSummary(len(values), passes.summarise(self._loc, digest))
            self._running = self._running.followed_by(more)
        return self

    def __add__(self, other: Summary) -> Summary:
        if not isinstance(other, Summary):
            return NotImplemented
        for name, kind in (("loc", "about different centres"), ("dim", "of different dim")):
            if (own := getattr(self, name)) != (theirs := getattr(other, name)):
                raise ValueError(
                    f"summaries {kind} do not add: {name} is {own!r} and {theirs!r}; make both "
                    f"with the same {name}"
                )
        total = Summary(self.loc, dim=self.dim)
        total._running = self._running.followed_by(other._running)
        return total

    def __radd__(self, other: Any) -> Summary:
        """Lets ``sum`` start from 0."""
        empty = Summary(self.loc, dim=self.dim)
        return self + empty if isinstance(other, int) and not other else NotImplemented

    def __repr__(self) -> str:
        kind = f"intensities, dim={self.dim}" if self.dim else f"values about loc={self.loc!r}"
        return f"<Summary of {self.count:,} {kind}>"


def blocks_of(summary: Summary) -> Blocks:
    return summary._running.blocks  # noqa: SLF001
