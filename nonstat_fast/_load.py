"""Reads any stored object; it stands above all the classes that can be saved."""

from __future__ import annotations

from typing import Any

from ._fitting.batch import FitManyResult
from ._fitting.copula import CopulaFitResult
from ._fitting.joint import JointFitResult
from ._fitting.result import FitResult
from ._fitting.summary import Summary
from ._laws.model import Model
from ._storage.saving import Path, read


def load(path: Path) -> Any:
    """Read whatever ``save`` wrote, in this release or an earlier one.

    Parameters
    ----------
    path
        The file. One that is damaged, or in a newer format, raises a ``ValueError``.

    Returns
    -------
    Model, Summary, FitResult, JointFitResult, FitManyResult or CopulaFitResult

    Examples
    --------
    >>> nf.Model(N=4, df_epoch=8).save("model.json")
    >>> nf.load("model.json")
    Model(N=4.0, df_epoch=8.0)
    """
    return read(path, (Model, Summary, FitResult, JointFitResult, FitManyResult, CopulaFitResult))
