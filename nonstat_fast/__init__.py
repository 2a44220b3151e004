"""Fast, accurate amplitude distributions for non-stationary correlated systems.

Start with ``Model``, ``fit`` and ``analyze``. The examples in the docstrings assume
``import numpy as np`` and ``import nonstat_fast as nf``.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

try:
    from . import _core
except ImportError as error:
    if "NONSTAT_SIMD" in str(error):
        raise ImportError(str(error)) from None
    raise ImportError(
        f"the compiled core of nonstat_fast did not load from {__path__[0]}. If that is a source "
        "checkout, run Python from another folder, or install with pip install --editable ."
    ) from error
from ._core import AccuracyError
from ._laws.conditional import Conditional
from ._laws.copula import Copula
from ._laws.ensemble import Ensemble
from ._laws.families import AA, AG, GA, GG
from ._laws.free import logpdf, marginal, radial
from ._laws.joint import Joint
from ._laws.model import Model
from ._laws.moments import Tail
from ._laws.stressed import Stressed
from ._laws.univariate import Marginal, Radial

if TYPE_CHECKING:
    from . import plots as plots
    from . import special as special
    from . import stats as stats
    from ._analysis.analyze import Analysis, analyze
    from ._analysis.read import read_table
    from ._analysis.statistics.comparison import Score
    from ._analysis.statistics.epochs import Epochs
    from ._analysis.statistics.rolling import Rolling
    from ._fitting.batch import FitManyResult
    from ._fitting.copula import CopulaFitResult, fit_copula
    from ._fitting.histogram import fit_histogram
    from ._fitting.joint import JointFitResult, fit_joint
    from ._fitting.loglik import LogLikelihood, loglik
    from ._fitting.many import fit_many
    from ._fitting.pooled import fit
    from ._fitting.result import FitResult
    from ._fitting.summary import Summary
    from ._load import load

__version__: str = _core.version

AccuracyError.__doc__ = """No method reached its tolerance, so the call gives no number.

The message names the computation. The special functions give NaN and a warning instead.

Examples
--------
>>> issubclass(nf.AccuracyError, ArithmeticError)
True
"""

__all__ = [
    "AA",
    "AG",
    "GA",
    "GG",
    "AccuracyError",
    "Analysis",
    "Conditional",
    "Copula",
    "CopulaFitResult",
    "Ensemble",
    "Epochs",
    "FitManyResult",
    "FitResult",
    "Joint",
    "JointFitResult",
    "LogLikelihood",
    "Marginal",
    "Model",
    "Radial",
    "Rolling",
    "Score",
    "Stressed",
    "Summary",
    "Tail",
    "analyze",
    "build_info",
    "fit",
    "fit_copula",
    "fit_histogram",
    "fit_joint",
    "fit_many",
    "load",
    "loglik",
    "logpdf",
    "marginal",
    "radial",
    "read_table",
]

# Loaded on first use, which keeps the import quick.
_MODULES = ("plots", "special", "stats")
_HOMES = {
    "Analysis": "_analysis.analyze",
    "analyze": "_analysis.analyze",
    "Epochs": "_analysis.statistics.epochs",
    "Rolling": "_analysis.statistics.rolling",
    "Score": "_analysis.statistics.comparison",
    "fit": "_fitting.pooled",
    "fit_histogram": "_fitting.histogram",
    "fit_many": "_fitting.many",
    "FitManyResult": "_fitting.batch",
    "loglik": "_fitting.loglik",
    "LogLikelihood": "_fitting.loglik",
    "fit_copula": "_fitting.copula",
    "CopulaFitResult": "_fitting.copula",
    "fit_joint": "_fitting.joint",
    "JointFitResult": "_fitting.joint",
    "FitResult": "_fitting.result",
    "Summary": "_fitting.summary",
    "load": "_load",
    "read_table": "_analysis.read",
}


def build_info() -> dict[str, Any]:
    """How the library was built, and how it runs on this machine.

    Returns
    -------
    dict
        The ``version``, the instruction set in use as ``simd``, whether the build has ``openmp``,
        and the number of ``threads`` that a call may use.

    Examples
    --------
    >>> sorted(nf.build_info())
    ['openmp', 'simd', 'threads', 'version']
    """
    return {
        "version": __version__,
        "simd": _core.simd,
        "openmp": _core.openmp,
        "threads": _core.thread_count(),
    }


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES, "__version__"])


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULES:
            return importlib.import_module(f".{name}", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]
