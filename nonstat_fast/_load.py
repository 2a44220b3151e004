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
    """Read whatever ``save`` wrote, in this release or an earlier one."""
    return read(path, (Model, Summary, FitResult, JointFitResult, FitManyResult, CopulaFitResult))
