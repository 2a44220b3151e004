"""The core's calls on named arguments that broadcast, in any containers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._arrays.checks import real_array
from .._arrays.containers import check_broadcast, elementwise
from .._arrays.labels import check_side_by_side
from .._arrays.libraries import is_wrapped
from .._arrays.ufuncs import warn_of
from .univariate import Univariate, variable_of

_OPTIONAL = ("m", "M", "weights", "dim")
NAMES = ("x", "N", "df_epoch", "df_ensemble", "loc", "scale", *_OPTIONAL)  # as in the core
_FILL = 3.0  # for masked places; valid as any parameter

# kernel(source, values, out) gives the result and the cause of any NaN, or None unless the values
# are plain. The source is a law that has the shapes, or the eigenvalues that go with them.
Kernel = Callable[[Any, tuple[Any, ...], Any], Any]


def broadcast(kernel: Kernel, source: Any, given: dict[str, Any], out: Any = None) -> Any:
    """The kernel's result, with the labels, masks and laziness of the arguments."""
    if (answer := _attempt(kernel, source, given, out)) is None:
        if out is None and is_wrapped(*given.values()):
            plain = partial(_by_place, kernel, source, tuple(given))
            return elementwise(plain, *given.values(), fill=_FILL)
        check_side_by_side(given.values())
        arrays = {name: real_array(name, value) for name, value in given.items()}
        check_broadcast({name: np.shape(array) for name, array in arrays.items()})
        answer = _attempt(kernel, source, arrays, out)
    warn_of(answer[1])
    return answer[0]


def _attempt(kernel: Kernel, source: Any, given: dict[str, Any], out: Any) -> Any:
    if isinstance(source, Univariate):  # unlike its compiled form, it can travel to Dask's workers
        source = variable_of(source)
    return kernel(source, tuple(map(given.get, NAMES)), out)


def _by_place(kernel: Kernel, source: Any, names: tuple[str, ...], *values: Any) -> Any:
    return broadcast(kernel, source, dict(zip(names, values, strict=True)))


def named(values: tuple[Any, ...]) -> dict[str, Any]:
    """Values in the order of NAMES, without the optional ones that are None."""
    pairs = zip(NAMES, values, strict=False)
    return {name: v for name, v in pairs if v is not None or name not in _OPTIONAL}
