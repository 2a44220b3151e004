"""A table of several series, as the fits with factors or gaps read it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from .._arrays import checks
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles
from .._arrays.libraries import with_row_labels
from .._laws.gaps import Gaps
from .blocks import Weights, block_edges
from .weights import checked_weights

Factors = int | Literal["auto"] | None


def effective_count(rows: int, weights: Weights) -> float:
    """The number of equal weights that would be as precise."""
    return rows if weights is None else 1 / float(np.square(weights / weights.sum()).sum())


def checked_rows(name: str, table: Any, weights: Any) -> tuple[Doubles, Weights]:
    """With NaN for gaps, and without the rows that have the weight 0 or no value."""
    table = with_row_labels(table)
    rows = checks.real_array(name, table)
    if rows.ndim != 2 or not rows.shape[1]:
        raise ValueError(f"{name} must be a (T, K) table, but its shape is {rows.shape}")
    kept = ~np.isnan(rows).all(axis=1)
    if (own := checked_weights(weights, table, rows.shape[:1])) is not None:
        block_edges(len(rows), None, own)  # which checks their numbers
        kept &= own > 0
        own = own[kept]
    rows = np.asarray(rows if kept.all() else rows[kept], np.float64, order="C")
    if np.isinf(rows).any():
        raise ValueError(f"{name} must be finite, but it holds infinity; mark gaps with NaN")
    return rows, own


def checked_factors(factors: Any, K: int) -> Factors:
    if factors is None:
        return None
    if isinstance(factors, str) and factors != "auto":
        raise TypeError(f"factors must be a whole number, None or 'auto', not {factors!r}")
    if K < 2:
        raise ValueError("one series has no common factors; leave factors out")
    return "auto" if isinstance(factors, str) else checks.whole("factors", factors, 1, K - 1)


class Panel:
    """The rows in the order of their gaps, which hold 0. The weights add up to their worth."""

    def __init__(self, rows: Doubles, weights: Weights, names: Sequence[Any] | None) -> None:
        self.gaps = gaps = Gaps(observed := ~np.isnan(rows))
        self.observed = observed[gaps.order]
        self.values = np.nan_to_num(rows[gaps.order], copy=False)
        self.count = effective_count(len(rows), weights)
        own = np.ones(len(rows)) if weights is None else weights[gaps.order]
        self.weights: Doubles = own * (self.count / own.sum())
        self.patterns = gaps.patterns.astype(float)
        self.pattern_counts = gaps.totals(self.weights)
        self.series_counts: Doubles = self.pattern_counts @ self.patterns
        self._names = names

    def with_values(self, values: Doubles) -> Panel:
        """The same gaps and weights, for other values that have 0 in the gaps."""
        other = object.__new__(Panel)
        vars(other).update(vars(self), values=values)
        vars(other).pop("squares", None)
        return other

    @cached_property
    def squares(self) -> Doubles:
        squares: Doubles = np.square(self.values)
        return squares

    def by_series(self, of_rows: Doubles) -> Doubles:
        """For each series, the sum over the rows in which it is observed."""
        sums: Doubles = self.patterns.T @ self.gaps.totals(of_rows)
        return sums

    def name(self, series: Any) -> str:
        return f"series {int(series) if self._names is None else self._names[int(series)]!r}"

    def groups(self) -> int:
        """The number of groups of series that no row links."""
        from scipy.sparse import bmat, csr_matrix
        from scipy.sparse.csgraph import connected_components

        seen = csr_matrix(self.gaps.patterns)
        return int(connected_components(bmat([[None, seen], [seen.T, None]]))[0])

    def check_determined(self, factors: int | None) -> None:
        """Each series is regressed on the factors, or on the others that are seen with it."""
        sizes = self.gaps.sizes
        counts = sizes @ self.patterns
        if factors is not None:
            needed, remedy = (
                np.full(len(counts), factors + 3),
                ", or use fewer factors" if factors > 1 else "",
            )
        else:
            together = (self.patterns.T * sizes) @ self.patterns
            needed, remedy = (together >= counts[:, None]).sum(axis=1) + 2, ", or use factors"
            needed[counts == 0] = 3
        if (few := np.flatnonzero(counts < needed)).size:
            listed = ", ".join(f"{self.name(i)} has {counts[i]:.0f}" for i in few[:5])
            more = f", and {len(few) - 5} more have too few" if len(few) > 5 else ""
            raise ValueError(
                f"too few values to determine C: {listed}{more}. The first needs at least "
                f"{needed[few[0]]}; drop such series{remedy}"
            )
        if factors is None and (apart := np.argwhere(together == 0)).size:
            first, second = map(self.name, apart[0])
            raise ValueError(
                f"{first} and {second} are never seen together, so a full C cannot be fitted; use "
                "factors, or drop one of them"
            )
