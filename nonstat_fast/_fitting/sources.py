"""The passes of a fit over an array that the core cannot read as it is, such as a Dask array."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays.libraries import library_of
from .._arrays.streaming import map_sum
from .blocks import Blocks, Integers, Weights, summarise, without_gaps
from .recording import Recording


@dataclass(frozen=True, eq=False)
class _Reading:
    """The work on one piece, which begins at ``row``. It is sent to Dask's workers."""

    weights: Weights
    recording: Recording
    intensities: bool

    def _part(self, piece: NDArray[Any], row: int) -> Weights:
        return None if self.weights is None else self.weights[row : row + len(piece)]

    def summarise(
        self, loc: float, edges: Integers, digest: int, piece: NDArray[Any], row: int
    ) -> Blocks:
        recording = self.recording.for_core(self.intensities)
        return summarise(piece, loc, edges - row, digest, self._part(piece, row), recording)

    def survey(
        self, low: float, high: float, stride: int, piece: NDArray[Any], row: int
    ) -> _core.Survey:
        values, _, weights = without_gaps(piece, np.zeros(0, np.int64), self._part(piece, row))
        recording = self.recording.for_core(self.intensities)
        return _core.survey(values, low, high, stride, row, weights, recording)


class Passes:
    """The edges of the blocks are in rows. Masked values are gaps."""

    def __init__(
        self,
        values: Any,
        edges: Integers,
        weights: Weights,
        recording: Recording,
        intensities: bool,
    ) -> None:
        if weights is not None and weights.ndim > 1 and library_of(values) == "dask":
            values = values.rechunk(dict.fromkeys(range(1, values.ndim), -1))  # into whole rows
        self._values, self._edges = values, edges
        self._reading = _Reading(weights, recording, intensities)
        self.size = int(values.size)

    def survey(self, low: float, high: float, stride: int) -> _core.Survey:
        task = partial(self._reading.survey, low, high, stride)
        return map_sum(task, self._values, masks="keep")

    def summarise(self, loc: float, digest: int) -> Blocks:
        task = partial(self._reading.summarise, loc, self._edges, digest)
        return map_sum(task, self._values, masks="keep")
