"""From a table's rows to returns, a piece at a time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._arrays.checks import Doubles
from ..._arrays.libraries import library_of
from ..._arrays.streaming import map_rows, piece_rows, sum_rows

T = TypeVar("T")


def _locally_normalised(returns: Doubles, window: int) -> Doubles:
    """Each value less the mean, over the standard deviation, of the window that ends with it.

    A window may be half gaps. One with no spread gives a gap.
    """
    present = ~np.isnan(returns)
    filled = np.where(present, returns, 0.0)
    size = np.abs(filled).max(axis=0, initial=0.0)
    filled /= np.where(size > 0, size, 1.0)
    now, length = filled[window - 1 :], max(0, len(returns) - window + 1)
    count, first, second = np.zeros((3, length, returns.shape[1]))
    for lag in range(window):  # about the current value, so that a large mean does no harm
        there = present[lag : lag + length]
        offset = (filled[lag : lag + length] - now) * there
        count += there
        first += offset
        second += offset * offset
    with np.errstate(all="ignore"):
        normalised = -first / np.sqrt(second * count - first * first)
    return np.where(present[window - 1 :] & (2 * count >= window), normalised, np.nan)


@dataclass(frozen=True, eq=False)
class Recipe:
    """Step s of the returns is made from the rows up to ``last_row(s)`` of the table."""

    columns: NDArray[np.intp]
    prices: bool
    horizon: int
    local: int | None
    rows: NDArray[np.int64] | None = None  # the table's rows that count, if not all do
    breaks: NDArray[np.bool_] | None = None  # for each of those, whether no return may end on it

    @property
    def lead(self) -> int:
        """The rows that come before the first step's own."""
        return self.prices + self.horizon * ((self.local or 1) - 1)

    def steps(self, rows: int) -> int:
        return max(0, (rows - self.lead) // self.horizon)

    def end(self, step: Any) -> Any:
        """A step's last row, among those that count."""
        return self.lead + (step + 1) * self.horizon - 1

    def last_row(self, step: Any) -> Any:
        return self.end(step) if self.rows is None else self.rows[self.end(step)]

    def broken(self, first_row: int, count: int) -> NDArray[np.bool_]:
        """Which of `count` returns, made from `first_row` on, span a closed market."""
        if self.breaks is None:
            return np.zeros(count, bool)
        spanned = self.breaks[first_row + self.prices :][: count * self.horizon]
        return np.asarray(spanned.reshape(count, self.horizon).any(axis=1))

    def __call__(self, rows: NDArray[Any], first_row: int) -> Doubles:
        values = np.ascontiguousarray(rows[:, self.columns], np.float64)
        if self.prices:
            values = np.diff(np.log(values[:: self.horizon]), axis=0)
        elif self.horizon > 1:
            values = values.reshape(-1, self.horizon, len(self.columns)).sum(axis=1)
        if self.breaks is not None:
            values[self.broken(first_row, len(values))] = np.nan
        return _locally_normalised(values, self.local) if self.local else values


def _complete(recipe: Recipe, rows: NDArray[Any], first_row: int) -> list[Any]:
    return [np.isfinite(recipe(rows, first_row)).all(axis=1)]


def _on_returns(
    task: Callable[[Doubles, int], T],
    recipe: Recipe,
    starts: dict[int, int],
    rows: NDArray[Any],
    first_row: int,
) -> T:
    returns = recipe(rows, first_row)
    complete = np.isfinite(returns).all(axis=1)
    return task(returns if complete.all() else returns[complete], starts[first_row])


class Returns:
    """The complete rows of returns. They are made anew in each pass, so no table is too large."""

    def __init__(self, table: Any, recipe: Recipe) -> None:
        table = table if recipe.rows is None else table[recipe.rows]
        self._table, self.recipe = table, recipe
        self._length = max(1, piece_rows(table) // recipe.horizon)
        self.steps = recipe.steps(len(table))
        self.kept: NDArray[np.intp] = np.zeros(0, np.intp)  # which steps are complete
        if self.steps:
            cuts = self._cuts(np.arange(self._length, self.steps, self._length))
            complete = sum_rows(partial(_complete, recipe), table, cuts, recipe.lead)
            self.kept = np.flatnonzero(np.concatenate(complete))

    def __len__(self) -> int:
        return len(self.kept)

    def _cuts(self, inner_steps: NDArray[Any]) -> list[int]:
        ends = self.recipe.end(np.append(inner_steps, self.steps) - 1) + 1
        return [0, *ends.tolist()]

    def _plan(self, task: Callable[[Doubles, int], T], unit: int) -> tuple[Any, list[int], Any]:
        starts = np.arange(0, len(self), max(1, self._length // unit) * unit)
        cuts = self._cuts(self.kept[starts[1:]])
        firsts = [max(0, cut - self.recipe.lead) for cut in cuts[:-1]]
        lookup = dict(zip(firsts, starts.tolist(), strict=True))
        return partial(_on_returns, task, self.recipe, lookup), cuts, starts

    def sum(self, task: Callable[[Doubles, int], T], unit: int = 1) -> T:
        """The sum of ``task(returns, first)`` over pieces that start at multiples of ``unit``."""
        call, cuts, _ = self._plan(task, unit)
        total: T = sum_rows(call, self._table, cuts, self.recipe.lead)
        return total

    def stack(self, task: Callable[[Doubles, int], Doubles]) -> Any:
        """The (T, K) array of a task's results; lazy if the table is."""
        call, cuts, starts = self._plan(task, 1)
        pieces = map_rows(call, self._table, cuts, self.recipe.lead)
        K, sizes = len(self.recipe.columns), np.diff(starts, append=len(self)).tolist()
        if library_of(self._table) == "dask":
            import dask.array

            lazy: Any = dask.array
            pairs = zip(pieces, sizes, strict=True)
            return lazy.concatenate([lazy.from_delayed(p, (n, K), np.float64) for p, n in pairs])
        whole = np.empty((len(self), K))
        for start, piece in zip(starts, pieces, strict=True):
            whole[start : start + len(piece)] = piece
        return whole
