"""The largest values of each series, and the ordinary ones that they are judged against."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays.checks import Doubles

_ORDINARY = 3.0  # standard deviations; at least 8 values in 9 lie within them
_KEPT = 30  # of each series; more are a heavy tail, not a few spikes
# A spike is 10 ordinary standard deviations out, which a 3:2 split of a lively stock is, and
# 6 times the rest of its row. In the model a row shares its variance, so no value stands out so.
# At 30 standard deviations it is one whatever its row does.
_SPIKE, _ALONE, _WILD = 10.0, 6.0, 30.0

_VALUE = np.dtype([("series", np.intp), ("row", np.intp), ("value", float), ("others", float)])


def _largest(values: NDArray[Any]) -> NDArray[Any]:
    values = values[np.lexsort((values["row"], -np.abs(values["value"]), values["series"]))]
    rank = np.arange(len(values)) - np.searchsorted(values["series"], values["series"])
    kept: NDArray[Any] = values[rank < _KEPT]
    return kept


@dataclass(frozen=True, eq=False)
class Extremes:
    """Of standardised series."""

    largest: NDArray[Any]  # by series, then by falling size; "others" is the rest of the row's rms
    fourth: Doubles  # for each series, the sum of its fourth powers
    ordinary: Doubles  # the count, sum and sum of squares of its ordinary values

    @staticmethod
    def of(standardised: Doubles, squares: Doubles, first: int) -> Extremes:
        T, K = squares.shape
        rows, series = np.divmod(np.flatnonzero(squares > _ORDINARY**2), K)
        found = np.empty(len(rows), _VALUE)
        found["series"], found["row"] = series, first + rows
        found["value"] = standardised[rows, series]
        rest = np.maximum(squares.sum(axis=1)[rows] - squares[rows, series], 0)
        found["others"] = np.sqrt(rest / max(1, K - 1))

        ordinary = standardised.copy()
        ordinary[rows, series] = 0
        count = T - np.bincount(series, minlength=K)
        sums = count, ordinary.sum(axis=0), np.einsum("tk,tk->k", ordinary, ordinary)
        return Extremes(_largest(found), np.einsum("tk,tk->k", squares, squares), np.array(sums))

    def __add__(self, other: Extremes) -> Extremes:
        return Extremes(
            _largest(np.concatenate([self.largest, other.largest])),
            self.fourth + other.fourth,
            self.ordinary + other.ordinary,
        )

    def dominant(self, T: int) -> NDArray[Any]:
        """The largest spike of each series in which a few values carry much of the variance."""
        spikes = self.spikes()
        tops = spikes[np.unique(spikes["series"], return_index=True)[1]]
        # The sum of squared shares is the reciprocal of how many values carry a series' variance:
        # 0.09 is one value with 30% of it.
        return _by_size(tops[self.fourth[tops["series"]] / T**2 > 0.09])

    def spikes(self) -> NDArray[Any]:
        """The values that look more like errors than like the model's tails; the largest first."""
        count, total, squares = self.ordinary[:, self.largest["series"]]
        mean = total / count
        distance = np.abs(self.largest["value"] - mean)
        unit = np.sqrt(np.maximum(squares / count - mean**2, 0))
        alone = distance > np.maximum(_SPIKE, _ALONE * self.largest["others"]) * unit
        return _by_size(self.largest[alone | (distance > _WILD * unit)])


def _by_size(values: NDArray[Any]) -> NDArray[Any]:
    ordered: NDArray[Any] = values[np.argsort(-np.abs(values["value"]), kind="stable")]
    return ordered
