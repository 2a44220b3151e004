"""The families and their parameters, and the checks on what a fit is asked for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from .._arrays.checks import Doubles
from .._laws.memory import checked_spectrum
from .._laws.mixture import checked_shape, default_numerator
from .._laws.model import Model

FAMILIES = ("GG", "GA", "AG", "AA")
SHAPES = ("N", "df_epoch", "df_ensemble")


def shape_names(family: str) -> list[str]:
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    return [name for name, letter in zip(SHAPES, "A" + family, strict=True) if letter == "A"]


def checked_fixed(family: str, fixed: Mapping[str, float] | None) -> dict[str, float]:
    names = shape_names(family)
    if fixed is not None and not isinstance(fixed, Mapping):
        raise TypeError("fixed must be a mapping, such as {'N': 5}")
    result = {}
    for name, value in (fixed or {}).items():
        if name in names:
            result[name] = checked_shape(name, value)
        elif name not in SHAPES or value != math.inf:
            hint = f"; pass {name}= instead" if name in ("loc", "scale") else ""
            raise ValueError(f"{family} has only {', '.join(names)} to fix, not {name!r}{hint}")
    return result


def checked_memory(spectrum: Any) -> Doubles | None:
    if spectrum is None:
        return None
    return Model(math.inf, spectrum=checked_spectrum("spectrum", spectrum)).spectrum


def conventional_model(
    N: float,
    df_epoch: float = math.inf,
    df_ensemble: float = math.inf,
    spectrum: Doubles | None = None,
) -> Model:
    """With the paper's fixing for each df above 2, and else Student's m = df."""
    m, M = (default_numerator(df) or df for df in (df_epoch, df_ensemble))
    return Model(N, df_epoch, df_ensemble, m=m, M=M, spectrum=spectrum)
