"""Print the library's error by region, beside SciPy's closed forms, as Markdown tables.

    python bench/accuracy.py [--tables DIR]

The error of a logarithm is absolute at first, and relative once the logarithm passes 1, or
dim / 100, in size. Maximum and median are over the finite results, and "not finite" counts the
others, along with any result of the wrong sign. Tables missing from DIR are left out.
"""

import argparse
import math
import statistics
import sys
from functools import partial
from pathlib import Path

import closed_forms
import numpy as np
from scipy import special

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from reference import errors
from reference.tables import FOLDER, Law, log_error, read


def scipy_generator(row):
    law = Law.from_row(row)
    if "x" in row:
        q, dim, want = float(row["x"]) * float(row["x"]), 1, row["logpdf"]
    else:
        q, dim, want = float(row["q"]), int(row["dim"]), row["log_generator"]
    got = closed_forms.log_generator(q, dim, law.N, law.df_epoch, law.df_ensemble, law.m, law.M)
    return log_error(got, want, dim)


def scipy_special(row):
    arguments = errors.special_arguments(row)
    with np.errstate(all="ignore"):
        if row["function"] == "kv":
            got = np.log(special.kve(*arguments)) - arguments[-1]
        else:
            got = np.log(int(row["sign"]) * getattr(special, row["function"])(*arguments))
    return log_error(got, row["log_abs"])


def family(row):
    return Law.from_row(row).family


def parameter_size(row):
    law = Law.from_row(row)
    large = any(50 < value < math.inf for value in (law.N, law.df_epoch, law.df_ensemble))
    return "N or a df above 50" if large else "N and df up to 50, or infinite"


def dimension(row):
    dim = int(row["dim"])
    if dim <= 1:
        return "dim -1 to 1"
    return "dim 2 to 99" if dim < 100 else "dim from 100"


def position(row):
    ratio = float(row["q"]) / max(1, int(row["dim"]))
    if ratio < 0.01:
        return "q / dim below 0.01 (centre)"
    return "q / dim from 0.01 to 100" if ratio <= 100 else "q / dim over 100 (tail)"


def magnitude(row):
    x = float(row["x"])
    if x == 0:
        return "x = 0"
    return (
        "x squared in range" if sys.float_info.min < x * x < math.inf else "x squared out of range"
    )


def memory(row):
    return "with memory" if row.get("eigenvalues") else "without memory"


def function(row):
    return f"`log_{row['function']}`"


def radial_quantile(row):
    return errors.radial_quantile(row) if errors.has_quantile(row) else None


GENERATORS = {method: partial(errors.generator, method=method) for method in ("table", "exact")}
TAILS = {name: partial(errors.radial_tail, name=name) for name in ("logcdf", "logsf")}
RISKS = {name: partial(errors.risk, name=name) for name in ("value_at_risk", "expected_shortfall")}

# Table: title, the ways to divide its rows into regions, and the error for each column.
SECTIONS = {
    "density": (
        "Log generator without memory",
        (family, parameter_size, dimension, position),
        GENERATORS | {"SciPy": scipy_generator},
    ),
    "extremes": (
        "Marginal log density at extreme arguments",
        (family, parameter_size, magnitude),
        {"logpdf": errors.marginal_logpdf, "SciPy": scipy_generator},
    ),
    "memory": ("Log generator with memory", (family, dimension, position), GENERATORS),
    "probability": (
        "Radial tails and quantiles",
        (family, memory, dimension, position),
        TAILS | {"quantile": radial_quantile},
    ),
    "characteristic": ("Characteristic function", (family, memory), {"cf": errors.characteristic}),
    "shortfall": ("Risk measures, relative error", (family, memory), RISKS),
    "special": (
        "Special functions",
        (function,),
        {"nonstat_fast": errors.special, "SciPy": scipy_special},
    ),
    "signed": (
        "Special functions with parameters of either sign",
        (function,),
        {"nonstat_fast": errors.special, "SciPy": scipy_special},
    ),
    "large": (
        "Special functions with large parameters",
        (function,),
        {"nonstat_fast": errors.special},
    ),
}


def summary(sizes):
    """Maximum / median, and the count of failures if there are any."""
    finite = [size for size in sizes if size is not None and size < math.inf]
    text = f"{max(finite):.0e} / {statistics.median(finite):.0e}" if finite else "-"
    failures = sizes.count(math.inf)
    return f"{text}, {failures} not finite" if failures else text


def markdown(rows, divisions, columns):
    sizes = [[error(row) for row in rows] for error in columns.values()]
    regions = {"all": range(len(rows))}
    for division in divisions:
        labels = [division(row) for row in rows]
        for region in sorted(set(labels)):
            regions[region] = [index for index, label in enumerate(labels) if label == region]
    lines = [["region", "cases", *(f"{name}: max / median" for name in columns)]]
    lines.append(["---"] * len(lines[0]))
    for region, members in regions.items():
        cells = [summary([column[index] for index in members]) for column in sizes]
        lines.append([region, str(len(members)), *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tables", type=Path, default=FOLDER, metavar="DIR")
    folder = parser.parse_args().tables
    present = [name for name in SECTIONS if (folder / f"{name}.csv").is_file()]
    if not present:
        parser.error(f"no reference tables in {folder}")
    for name in present:
        title, divisions, columns = SECTIONS[name]
        print(f"### {title}\n\n{markdown(read(name, folder), divisions, columns)}\n", flush=True)


if __name__ == "__main__":
    main()
