"""A sample of any size, reduced to what a fit needs."""

from __future__ import annotations

import copy
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import checks
from .._arrays.libraries import with_row_labels
from .._arrays.streaming import as_sample
from .._storage.fields import Fields, Record
from .._storage.saving import Saveable
from . import blocks
from .blocks import Blocks
from .options import check_no_centre, checked_fit_dim
from .recording import OPTIONS, PLAIN, Limits, Recording, checked_recording, stored_recording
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
    dim, clipped, truncated, step
        As for ``fit``, which takes them from the summary.

    Examples
    --------
    >>> summary = nf.Summary(loc=0)
    >>> for seed in range(10):
    ...     summary = summary.update(nf.Model(N=4).marginal().rvs(10_000, random_state=seed))
    >>> print(summary.count, round(nf.fit(summary, "GG").model.N))
    100000 4
    """

    _KIND = "summary"
    _LATEST_FORMAT = 4
    _dim: float | Literal["fit"] | None = None
    _recording: Recording = PLAIN

    def _format(self) -> int:
        if self._recording or self._dim == "fit":
            return 4
        return 3 if blocks_of(self).weighted or self._dim else 1

    def __init__(
        self,
        loc: float = 0.0,
        *,
        dim: float | Literal["fit"] | None = None,
        clipped: Limits | None = None,
        truncated: Limits | None = None,
        step: float | None = None,
    ) -> None:
        self._loc = checks.finite("loc", loc)
        check_no_centre(dim is not None and self._loc != 0)
        self._dim = None if dim is None else checked_fit_dim(dim)
        self._recording = checked_recording(clipped, truncated, step, dim is not None)
        self._running = _core.RunningSummary(0, Blocks())

    def _with(self, running: _core.RunningSummary) -> Summary:
        summary = copy.copy(self)
        summary._running = running  # noqa: SLF001
        return summary

    def _record(self) -> Record:
        steps, own = self._running.steps, blocks_of(self)
        record = {"loc": self.loc, "steps": steps, "blocks": blocks.record(own)}
        record |= self._recording.record() | blocks.marks_record(own)
        if self._dim == "fit":
            return record | {"fitted_dim": True}
        if self._dim:
            return record | {"dim": self._dim}
        return record | ({"one_sided": True} if steps and own.one_sided else {})

    @classmethod
    def _from_record(cls, fields: Fields) -> Summary:
        dim = fields.number("dim") if "dim" in fields.names() else None
        summary = cls(fields.number("loc"), dim="fit" if fields.flag("fitted_dim") else dim)
        summary._recording = stored_recording(fields, summary.dim is not None)
        steps = checks.whole("steps", fields.of_type("steps", int), 0, 1 << 62)
        marks = fields.object("marks") if "marks" in fields.names() else None
        one_sided = fields.flag("one_sided")
        stored = blocks.from_record(fields.object("blocks"), summary.loc, one_sided, marks)
        summary._running = _core.RunningSummary(steps, stored)
        return summary

    @property
    def loc(self) -> float:
        """The centre."""
        return self._loc

    @property
    def dim(self) -> float | Literal["fit"] | None:
        """The ``dim`` of intensities; None for signed values."""
        return self._dim

    @property
    def count(self) -> int:
        """The number of values, without gaps, those of weight 0, and those that are truncated."""
        return int(blocks_of(self).sizes()[0])

    def update(self, chunk: ArrayLike, weights: ArrayLike | None = None) -> Summary:
        """Add values, and return this summary. If they are refused, it is as it was.

        Parameters
        ----------
        chunk, weights
            As ``values`` and ``weights`` for ``fit``. Weights have one unit for all chunks; without
            them each value has 1.
        """
        chunk = with_row_labels(chunk)
        values = as_sample(chunk, "keep")
        own = checked_weights(weights, chunk, values.shape)
        if values.size:
            edges = np.array(self._running.edges_for(len(values), values.size, own))
            passes = Passes(values, edges, own, self._recording, self._dim is not None)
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
        for name in OPTIONS:
            if getattr(self._recording, name) != getattr(other._recording, name):
                raise ValueError(f"summaries do not add unless both were made with the same {name}")
        return self._with(self._running.followed_by(other._running))

    def __radd__(self, other: Any) -> Summary:
        """Lets ``sum`` start from 0."""
        return self._with(self._running) if isinstance(other, int) and not other else NotImplemented

    def __repr__(self) -> str:
        kind = f"intensities, dim={self.dim}" if self.dim else f"values about loc={self.loc!r}"
        return f"<Summary of {self.count:,} {kind}{self._recording.describe()}>"


def recording_of(summary: Summary) -> Recording:
    return summary._recording  # noqa: SLF001


def blocks_of(summary: Summary) -> Blocks:
    return summary._running.blocks  # noqa: SLF001
