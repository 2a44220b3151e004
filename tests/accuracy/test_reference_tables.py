"""The library against the arbitrary-precision tables in tests/reference."""

import pytest
from reference import errors
from reference.tables import Law, read

each_family = pytest.mark.parametrize("family", ["GG", "GA", "AG", "AA"])
each_method = pytest.mark.parametrize("method", ["table", "exact"])
each_memory = pytest.mark.parametrize("memory", [False, True], ids=["markovian", "memory"])


def select(table, family, memory=None):
    laws = ((Law.from_row(row), row) for row in read(table))
    return [
        row for law, row in laws if law.family == family and memory in (None, bool(law.spectrum))
    ]


def in_one_dimension(rows):
    return [row for row in rows if row["dim"] == "1"]


def assert_within(tolerance, rows, error, *arguments):
    """Fail with the worst rows, all of which are tried first."""
    assert rows
    sizes = [(error(row, *arguments), row) for row in rows]
    misses = sorted((pair for pair in sizes if pair[0] > tolerance), key=lambda pair: -pair[0])
    if misses:
        lines = [f"{size:.1e} {row}" for size, row in misses[:10]]
        heading = f"{len(misses)} of {len(rows)} rows miss {tolerance:.0e}"
        pytest.fail("\n".join([heading, *lines]), pytrace=False)


@each_family
@each_method
def test_generator(family, method):
    assert_within(1e-12, select("density", family), errors.generator, method)


@each_family
def test_marginal_density(family):
    assert_within(1e-12, in_one_dimension(select("density", family)), errors.marginal_logpdf)


@each_family
def test_marginal_density_at_extremes(family):
    assert_within(1e-12, select("extremes", family), errors.marginal_logpdf)


@each_family
@each_method
def test_generator_with_memory(family, method):
    assert_within(1e-10, select("memory", family), errors.generator, method)


@each_family
def test_marginal_density_with_memory(family):
    assert_within(1e-10, in_one_dimension(select("memory", family)), errors.marginal_logpdf)


@each_family
@each_memory
@pytest.mark.parametrize("tail", ["logcdf", "logsf"])
def test_radial_tail(family, memory, tail):
    assert_within(1e-11, select("probability", family, memory), errors.radial_tail, tail)


@each_family
def test_marginal_tails(family):
    assert_within(1e-11, in_one_dimension(select("probability", family)), errors.marginal_tails)


@each_family
def test_radial_quantile(family):
    rows = [row for row in select("probability", family) if errors.has_quantile(row)]
    assert_within(1e-10, rows, errors.radial_quantile)


@each_family
@each_memory
def test_characteristic_function(family, memory):
    rows = select("characteristic", family, memory)
    assert_within(1e-10 if memory else 1e-11, rows, errors.characteristic)


@each_family
@each_memory
@pytest.mark.parametrize("measure", ["value_at_risk", "expected_shortfall"])
def test_risk_measure(family, memory, measure):
    assert_within(1e-10, select("shortfall", family, memory), errors.risk, measure)


@pytest.mark.parametrize(
    ("function", "tolerance"),
    [("kv", 1e-12), ("hyperu", 1e-12), ("hyp2f1", 1e-12), ("hyp1f1", 1e-10)],
)
def test_special_function(function, tolerance):
    rows = [row for row in read("special") if row["function"] == function]
    assert_within(tolerance, rows, errors.special)


@pytest.mark.parametrize("function", ["hyperu", "hyp2f1", "hyp1f1"])
def test_special_function_with_parameters_of_either_sign(function):
    rows = [row for row in read("signed") if row["function"] == function]
    assert_within(1e-10, rows, errors.special)


def test_special_functions_at_large_parameters():
    assert_within(1e-12, read("large"), errors.special)
