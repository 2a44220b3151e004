"""The method of moments, for ``nonstat_fast.stats``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from .._arrays.checks import Doubles
from .options import conventional_model
from .problem import Problem


def match_moments(problem: Problem, distances: Doubles) -> dict[str, float]:
    """The parameters that give the distances from the centre their lowest even moments.

    The second moment gives the scale, and each free shape takes one more: the odd ones are 0 for
    every shape. Where no law has these moments, it is the nearest in their logarithms.
    """
    free = [name for name in problem.free if name != "scale"]
    orders = range(4, 4 + 2 * len(free), 2)
    highest = max(orders, default=2)
    for name, df in problem.fixed.items():
        if name.startswith("df") and df <= highest:
            raise ValueError(
                f"this fit needs the moment of order {highest}, which does not exist at "
                f"{name} = {df:g}; use method='MLE'"
            )
    largest = float(np.abs(distances).max(initial=0))
    if not largest:
        raise ValueError("all values are equal to loc, so there is no spread to fit")
    observed = {k: math.log(np.mean((distances / largest) ** k)) for k in (2, *orders)}
    scale = problem.fixed.get("scale", largest * math.exp(observed[2] / 2))
    if not free:
        return {**problem.fixed, "scale": scale}

    def shapes(inverses: Any) -> dict[str, Any]:
        # Below 1e-12 an inverse changes no moment, and the search may not reach 0 exactly.
        found = (1 / x if x > 1e-12 else math.inf for x in inverses.tolist())
        known = {name: value for name, value in problem.fixed.items() if name != "scale"}
        return {**known, **dict(zip(free, found, strict=True))}

    def misses(inverses: Doubles) -> list[float]:
        law, unit = conventional_model(**shapes(inverses)).marginal(), math.log(scale / largest)
        return [math.log(law.moment(k)) + k * unit - observed[k] for k in orders]

    # N down to the model's limit, and each df down to just above the order that it must allow.
    upper = np.array([1e3 if name == "N" else (1 - 1e-9) / highest for name in free])
    start = np.minimum(upper / 2, 0.2) / (1 + np.arange(len(free)))  # the two df differ
    search = least_squares(
        misses, start, bounds=(0, upper), method="dogbox", xtol=1e-14, gtol=1e-14
    )
    found = shapes(search.x)
    if "df_epoch" in free and "df_ensemble" in free:
        found["df_ensemble"], found["df_epoch"] = sorted(found[name] for name in free[-2:])
    return {**found, "scale": scale}
