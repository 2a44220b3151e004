"""A fitted C, whole or as factors, with the names of its series."""

from __future__ import annotations

import importlib.util
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import checks
from .._arrays.cached import cached_property
from .._arrays.checks import Doubles
from .._arrays.labels import Axis, LooseNames, Names, column_labels, shared_order
from .._arrays.libraries import library_of
from .._storage.fields import Fields, Record
from .._storage.labels import labels_from, stored_labels
from .factors import matrix_of
from .joint_rounds import Location
from .panel import Panel

# From this K / T on, the portfolio of least variance under a full C has a tenth more risk than it
# shows. Among a few series that is within the noise of any estimate.
_NOISY_RATIO, _FEWEST_SERIES = 0.1, 10
_COPIED = 1e-3  # of a series' variance; two share classes of one firm leave more
# In simulations, 1% of filled rows move a shape by its error. A few series may trade on such days.
_FILLED_SHARE, _MOST_SERIES = 0.005, 0.8


@dataclass(frozen=True, eq=False)
class Structure:
    matrix: Doubles  # C, or the loadings
    specific: Doubles | None  # the variances that the factors leave
    names: Any  # a tuple, pandas' own index, or None
    pandas: bool  # whether results carry the names in its containers

    @classmethod
    def of_table(cls, table: Any) -> Structure:
        """With no matrix yet."""
        if library_of(table) == "pandas":
            return cls(np.empty(0), None, table.columns, True)
        return cls(np.empty(0), None, column_labels(table), False)

    @classmethod
    def from_record(cls, fields: Fields) -> Structure:
        K = fields.of_type("dim", int)
        key = "series" if "series" in fields.names() else "labels"
        names = labels_from(fields, key, K)
        pandas = key == "labels" and names is not None and bool(importlib.util.find_spec("pandas"))
        if isinstance(names, list):
            names = tuple(names)
        if "loadings" not in fields.names():
            C = checks.symmetric_matrix("C", fields.array("C", (K, K)))
            np.linalg.cholesky(C)  # which raises a ValueError unless it is positive definite
            return cls(C, None, names, pandas)
        specific, loadings = (
            fields.array("specific_variance", (K,)),
            fields.array("loadings", (K, None)),
        )
        variances = specific + np.einsum("ij,ij->i", loadings, loadings)
        if not ((specific > 0).all() and np.isfinite(variances).all()):
            raise ValueError("the loadings and the specific variances do not make a covariance")
        return cls(loadings, specific, names, pandas)

    def record(self) -> Record:
        labels = stored_labels(self.names) if self.pandas else None
        if self.specific is None:
            return {"C": self.matrix, "labels": labels}
        return {"loadings": self.matrix, "specific_variance": self.specific, "labels": labels}

    def labelled(self, values: Doubles, square: bool = False) -> Any:
        """With the series along the first axis, and if ``square`` along the second too."""
        if not self.pandas:
            return values
        import pandas as pd

        names = list(self.names) if isinstance(self.names, tuple) else self.names
        if values.ndim == 1:
            return pd.Series(values, names)
        return pd.DataFrame(values, names, names if square else None)

    def loose_names(self) -> LooseNames | None:
        """Those that C does not carry itself."""
        return None if self.pandas or self.names is None else LooseNames(self.names)

    def any_names(self) -> Names | None:
        return tuple(self.names) if self.pandas else self.loose_names()


class WithStructure:
    """What the results of joint fits and of copula fits have in common."""

    _structure: Structure

    @cached_property
    def C(self) -> Any:
        """The fitted matrix. It has labels if the table was from pandas.

        That of a joint fit is the covariance if every df exceeds 2 (and a spectrum has mean 1).
        """
        own = self._structure
        matrix = own.matrix if own.specific is None else matrix_of(own.matrix, own.specific)
        return own.labelled(matrix, square=True)

    @property
    def factors(self) -> int | None:
        """Their number; None for a full C, as are the next two."""
        own = self._structure
        return None if own.specific is None else own.matrix.shape[-1]

    @property
    def loadings(self) -> Any:
        """A row for each series and a column for each factor, the strongest first."""
        return self.factors and self._structure.labelled(self._structure.matrix)

    @property
    def specific_variance(self) -> Any:
        """What the factors leave of the diagonal of C."""
        own = self._structure
        return None if own.specific is None else own.labelled(own.specific)


def start_from(start: Any, kind: type, like: Structure, K: int) -> Location | None:
    """An earlier result in the order of the new series; None if it has other series."""
    if start is None:
        return None
    if not isinstance(start, kind):
        raise TypeError(f"start must be a {kind.__name__}, not {type(start).__name__}")
    earlier: Any = start
    own: Structure = earlier._structure  # noqa: SLF001
    order = list(range(K))
    if own.names is not None and like.names is not None:
        order = list(shared_order(Axis.of_names(own.names), Axis.of_names(like.names)) or ())
    if len(own.matrix) != K or not order:
        return None
    mean = np.asarray(getattr(start, "loc", np.zeros(K)))[order]
    if own.specific is None:
        return Location(mean, own.matrix[np.ix_(order, order)], None)
    return Location(mean, own.matrix[order], own.specific[order])


def factor_notes(panel: Panel, location: Location) -> tuple[str, ...]:
    if location.specific is None:
        return ()
    notes = []
    explained = np.square(location.matrix).sum(axis=1)
    if (copied := np.flatnonzero(location.specific < _COPIED * explained)).size:
        notes.append(
            f"The factors copy {', '.join(map(panel.name, copied[:5]))}, and leave next to no "
            "specific variance there. Look for series that repeat each other, or use fewer factors."
        )
    if (groups := panel.groups()) > 1:
        notes.append(
            f"The series form {groups} groups that are never seen together. The data do not "
            "determine the entries of C between those groups."
        )
    return tuple(notes)


def filled_rows_note(at_centre: NDArray[np.bool_], rows: Doubles) -> tuple[str, ...]:
    """For the entries that equal a value which is common in the middle of their series."""
    seen, equal = (~np.isnan(rows)).sum(axis=1), at_centre.sum(axis=1)
    filled = int(((equal >= _MOST_SERIES * seen) & (seen > 1)).sum())
    # On a grid such rows occur by chance, but then they are few among the ties of a series.
    ties = float(np.median(at_centre.sum(axis=0)))
    if filled < max(3, _FILLED_SHARE * len(rows), ties / 4):
        return ()
    return (
        f"{filled} rows are equal in all or most series, as holidays are when their prices are "
        "filled in. They hide the tails of this fit; drop them, before you take any ranks.",
    )


def noisy_matrix_note(T: int, K: int, with_factors: bool) -> tuple[str, ...]:
    if max(_FEWEST_SERIES, _NOISY_RATIO * T) > K:
        return ()
    start = f"With K / T = {K / T:.2g}, "
    if with_factors:
        return (
            f"{start}even the factors are noisy: a portfolio that is optimised on this C has more "
            "risk than it shows. Measure that risk on later rows.",
        )
    return (
        f"{start}much of this C is noise: it fits new rows poorly, and a portfolio that is "
        "optimised on it has more risk than it shows. Pass factors='auto', or a number of factors.",
    )
