"""Runs of equal values and of gaps, which several guesses look for."""

from __future__ import annotations

import numpy as np

from ..grid import Floats, Integers, Mask


def counts(mask: Mask) -> Integers:
    """For each column. This is several times faster than a sum of booleans."""
    return np.asarray(mask.view(np.uint8).sum(axis=0, dtype=np.uint32), np.int64)


def stretches(mask: Mask, least: int) -> list[tuple[int, int]]:
    """The start and the stop of each run of True that is so long."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return list(map(tuple, edges[edges[:, 1] - edges[:, 0] >= least].tolist()))


def in_long_runs(mask: Mask, least: int) -> Mask:
    """Down each column. The starts of long runs are found, and then widened, by doubling."""
    steps = [min(1 << i, least - (1 << i)) for i in range((least - 1).bit_length())]
    found = mask.copy(order="K")
    for step in steps:
        found[:-step] &= found[step:]
        found[-step:] = False
    for step in steps if found.any() else ():
        found[step:] |= found[:-step]
    return found


def idle_cells(values: Floats) -> Mask:
    """Where a level repeats the one before it, or a return is zero."""
    idle: Mask = values == 0
    idle[1:] |= values[1:] == values[:-1]
    return idle


def lives(present: Mask) -> tuple[Integers, Integers]:
    """Each series' first row, and the one after its last. One without a value ends at once."""
    stop = len(present) - present[::-1].argmax(axis=0)
    return present.argmax(axis=0), stop * present.any(axis=0)
