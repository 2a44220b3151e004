"""The families and their parameters, and the checks on what a fit is asked for."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from .. import _core
from .._arrays import checks
from .._arrays.checks import Doubles
from .._laws.memory import checked_spectrum
from .._laws.mixture import checked_shape
from .._laws.model import Model
from .._laws.univariate import checked_dim

FAMILIES = ("GG", "GA", "AG", "AA")
SHAPES = ("N", "df_epoch", "df_ensemble")
NAMES = (*SHAPES, "scale")  # in the core's order
_SHAPES_OF = {
    family: [name for name, letter in zip(SHAPES, "A" + family, strict=True) if letter == "A"]
    for family in FAMILIES
}


def shape_names(family: str) -> list[str]:
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    return _SHAPES_OF[family].copy()


def checked_centre(loc: Any) -> tuple[float | None, bool]:
    """The centre if it is given, and whether it is to be fitted."""
    if isinstance(loc, str):
        if loc != "fit":
            raise TypeError(f"loc must be one real number, None or 'fit', not {loc!r}")
        return None, True
    return None if loc is None else checks.finite("loc", loc), False


def checked_fit_dim(dim: Any) -> float | Literal["fit"]:
    if not isinstance(dim, str):
        return checked_dim(dim)
    if dim != "fit":
        raise TypeError(f"dim must be one real number, None or 'fit', not {dim!r}")
    return "fit"


def check_no_centre(given: bool) -> None:
    if given:
        raise ValueError(
            "with dim the values are intensities, which have no centre; leave loc out, and "
            "subtract any offset first"
        )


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


def conventional_numerators(shapes: Mapping[str, Any]) -> dict[str, Doubles]:
    """Those of ``conventional_model``, for arrays: m and M, for each df among the shapes."""
    pairs = ("m", shapes.get("df_epoch")), ("M", shapes.get("df_ensemble"))
    return {name: np.where(df > 2, df - 2, df) for name, df in pairs if df is not None}


def conventional_model(
    N: float,
    df_epoch: float = math.inf,
    df_ensemble: float = math.inf,
    spectrum: Doubles | None = None,
) -> Model:
    """With the paper's fixing for each df above 2, and else Student's m = df."""
    m, M = _core.conventional_numerators(df_epoch, df_ensemble)
    return Model(N, df_epoch, df_ensemble, m=m, M=M, spectrum=spectrum)
