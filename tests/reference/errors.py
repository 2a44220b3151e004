"""The library's error on one row of a reference table, for the tests and the benchmark alike."""

import math

from reference.tables import Law, log_error

import nonstat_fast as nf

# Below this logarithm a double starts to lose digits to underflow.
LOG_SMALLEST = -690


def model(row):
    return nf.Model(**Law.from_row(row).keywords())


def log(value):
    return math.log(value) if value > 0 else math.nan


def generator(row, method):
    dim = int(row["dim"])
    got = model(row).log_generator(float(row["q"]), dim, method=method)
    return log_error(got, row["log_generator"], dim)


def marginal_logpdf(row):
    if "x" in row:
        x, want = float(row["x"]), row["logpdf"]
    else:
        x, want = math.sqrt(float(row["q"])), row["log_generator"]
    return max(log_error(got, want) for got in model(row).marginal().logpdf([-x, x]))


def radial_tail(row, name):
    """The error of "logcdf" or "logsf"."""
    dim = int(row["dim"])
    return log_error(getattr(model(row).radial(dim), name)(float(row["q"])), row[name], dim)


def marginal_tails(row):
    law, x = model(row).marginal(), math.sqrt(float(row["q"]))
    want = float(row["logsf"]) - math.log(2)
    return max(log_error(law.logcdf(-x), want), log_error(law.logsf(x), want))


def has_quantile(row):
    return min(float(row["logcdf"]), float(row["logsf"])) > LOG_SMALLEST


def radial_quantile(row):
    """The error in log q on inverting the smaller tail."""
    law = model(row).radial(int(row["dim"]))
    lower, upper = float(row["logcdf"]), float(row["logsf"])
    got = law.ppf(math.exp(lower)) if lower < upper else law.isf(math.exp(upper))
    return log_error(log(got), math.log(float(row["q"])))


def characteristic(row):
    got, want = complex(model(row).marginal().cf(float(row["w"]))), float(row["log_cf"])
    if want < LOG_SMALLEST:
        return 0.0 if abs(got) <= math.exp(LOG_SMALLEST) else math.inf
    return log_error(log(got.real), want) if got.imag == 0 else math.inf


def risk(row, name):
    """The relative error of "value_at_risk" or "expected_shortfall"."""
    got = getattr(model(row).marginal(), name)(float(row["level"]))
    return log_error(got / float(row[name]), 1)


def special_arguments(row):
    return [float(row[name]) for name in "abcx" if row[name]]


def special(row):
    function = getattr(nf.special, f"log_{row['function']}")
    if row["function"] == "kv":
        return log_error(function(*special_arguments(row)), row["log_abs"])
    got, sign = function(*special_arguments(row), return_sign=True)
    return log_error(got, row["log_abs"]) if sign == int(row["sign"]) else math.inf
