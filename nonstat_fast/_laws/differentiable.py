"""What the adapters for JAX and PyTorch share: the core's differentiable functions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._arrays import checks

_PLAIN = (float, int, np.floating, np.integer)


class Differentiable(NamedTuple):
    name: str
    arguments: tuple[str, ...]
    shapes: tuple[int, ...]  # the places of the arguments whose every entry is a new model

    def no_second_derivative(self) -> NotImplementedError:
        return NotImplementedError(
            f"nonstat_fast's {self.name} can be differentiated only once; for a second derivative, "
            "take finite differences of the gradient"
        )

    def summable(self, sizes: Sequence[int]) -> list[bool]:
        """The arguments whose derivative is worth summing over all entries, beside the value.

        That costs next to nothing where all entries share one model, and it is the whole gradient
        if the caller goes on to a sum or a mean.
        """
        shared = all(sizes[place] == 1 for place in self.shapes)
        return [shared and size == 1 for size in sizes]


LOGPDF = Differentiable("logpdf", ("x", "N", "df_epoch", "df_ensemble", "loc", "scale"), (1, 2, 3))
LOG_KV = Differentiable("log_kv", ("v", "x"), ())


def check_numbers(N: Any, df_epoch: Any, df_ensemble: Any, loc: Any, scale: Any) -> None:
    """Refuse a parameter that is a plain number outside its domain."""
    given = N, df_epoch, df_ensemble, loc, scale
    if not any(isinstance(value, _PLAIN) for value in given):
        return
    valid = math.inf, math.inf, math.inf, 0.0, 1.0  # they stand in for arrays
    N, df_epoch, df_ensemble, loc, scale = (
        float(value) if isinstance(value, _PLAIN) else other
        for value, other in zip(given, valid, strict=True)
    )
    for name, df in (("df_epoch", df_epoch), ("df_ensemble", df_ensemble)):
        if df <= 2:
            raise ValueError(f"{name} must exceed 2, or the law has no variance, but it is {df:g}")
    _core.checked_parameters(N, df_epoch, df_ensemble, None, None)
    checks.finite("loc", loc)
    checks.positive("scale", scale)
