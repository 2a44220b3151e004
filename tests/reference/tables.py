"""The format of the reference tables, and the measure of error that goes with them."""

import csv
import math
import os
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

FOLDER = Path(__file__).parent
SHAPES = ("N", "df_epoch", "m", "df_ensemble", "M")


@dataclass(frozen=True)
class Law:
    """A model's parameters. m and M are None at their defaults; `spectrum` is None for D = 1."""

    N: float
    df_epoch: float = math.inf
    m: float | None = None
    df_ensemble: float = math.inf
    M: float | None = None
    spectrum: tuple[float, ...] | None = None

    @classmethod
    def from_row(cls, row):
        shapes = {name: float(row[name]) for name in SHAPES if row[name]}
        return cls(**shapes, spectrum=parse_eigenvalues(row.get("eigenvalues", "")))

    def to_row(self):
        row = {name: getattr(self, name) for name in SHAPES}
        return row | {"eigenvalues": format_eigenvalues(self.spectrum or ())}

    @property
    def family(self):
        return "".join("G" if df == math.inf else "A" for df in (self.df_epoch, self.df_ensemble))

    @property
    def algebraic(self):
        """(df, m or M) for each algebraic factor."""
        pairs = (self.df_epoch, self.m), (self.df_ensemble, self.M)
        return tuple((df, scale or df - 2) for df, scale in pairs if df < math.inf)

    def keywords(self):
        """The arguments of `Model`: N eigenvalues go in as D, any other number as a spectrum."""
        keywords = {name: value for name in SHAPES if (value := getattr(self, name)) is not None}
        if self.spectrum:
            keywords["D" if len(self.spectrum) == self.N else "spectrum"] = list(self.spectrum)
        return keywords


def format_eigenvalues(values):
    """Separate by spaces, and write three equal neighbours as 0.5*3."""
    runs = ((value, len(list(run))) for value, run in groupby(values))
    return " ".join(f"{value}*{count}" if count > 1 else f"{value}" for value, count in runs)


def parse_eigenvalues(text):
    runs = (word.partition("*") for word in text.split())
    return tuple(float(value) for value, _, count in runs for _ in range(int(count or 1))) or None


def read(name, folder=None):
    """One table's rows as dictionaries of text: from `folder`, else NONSTAT_TABLES, else here."""
    folder = folder or os.environ.get("NONSTAT_TABLES") or FOLDER
    with open(Path(folder) / f"{name}.csv", newline="") as table:
        return list(csv.DictReader(table))


def log_error(got, want, dim=1):
    """The error of a logarithm: absolute at first, relative once it passes 1, or dim / 100.

    Equal infinities have no error, and any other value that is not finite has an infinite one.
    """
    got, want = float(got), float(want)
    if not (math.isfinite(got) and math.isfinite(want)):
        return 0.0 if got == want else math.inf
    return abs(got - want) / max(1.0, abs(want), dim / 100)
