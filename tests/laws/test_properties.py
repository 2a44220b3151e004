"""Identities that must hold everywhere in the stated domain."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.tables import log_error

import nonstat_fast as nf
from nonstat_fast.special import log_hyp2f1, log_hyperu, log_kv

quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


shapes = powers(-0.5, 2) | powers(-2.99, 15) | st.sampled_from([1e-3, 1, 2, 3, 1e15, math.inf])
dims = st.integers(1, 5) | powers(0, 6).map(int)
sizes = powers(-3, 3) | powers(-300, 300)


@st.composite
def models(draw):
    N, first, second = draw(shapes), draw(shapes), draw(shapes)
    spectrum = None
    if 0.01 < N < 1e6 and draw(st.integers(0, 3)) == 0:
        spectrum = draw(st.lists(powers(-8, 2), min_size=2, max_size=5))
    return nf.Model(N, first, second, m=first, M=second, spectrum=spectrum)


@quick
@given(models(), sizes, dims | st.integers(-1, 0))
def test_table_agrees_with_quadrature(model, q, dim):
    table, exact = (model.log_generator(q, dim, method) for method in ("table", "exact"))
    assert log_error(table, exact, dim) <= (1e-12 if model.spectrum is None else 1e-10)


@quick
@given(models(), sizes, dims)
def test_radial_density_is_the_generator_on_a_sphere(model, q, dim):
    sphere = dim / 2 * math.log(math.pi * q) - math.log(q) - math.lgamma(dim / 2)
    want = model.log_generator(q, dim)
    got = model.radial(dim).logpdf(q)
    assert abs(got - sphere - want) <= 1e-11 * max(1, dim, abs(want), abs(sphere))


@quick
@given(models(), st.lists(sizes, min_size=2, max_size=6), dims)
def test_log_tails_are_monotone(model, q, dim):
    law, q = model.radial(dim), np.sort(q)
    for falling in (law.logsf(q), law.logcdf(q)[::-1]):
        assert (falling <= 0).all()
        assert (falling[1:] <= falling[:-1] * (1 - 1e-10)).all()


@quick
@given(models(), powers(-3, -0.01) | powers(-300, -3), dims)
def test_quantiles_bracket_their_probability(model, p, dim):
    law = model.radial(dim)
    for inverse, tail in ((law.ppf, law.logcdf), (law.isf, law.logsf)):
        q = float(inverse(p))
        low = min(q, 1e308) * (1 - 1e-8) if q > 1e-300 else 0
        ends = tail([low, max(q, 1e-300) * (1 + 1e-8)])
        assert ends.min() <= math.log(p) <= ends.max()


@quick
@given(powers(-3, 12), sizes)
def test_kv_recurrence(v, x):
    want = np.logaddexp(log_kv(v - 1, x), math.log(2 * v) - math.log(x) + log_kv(v, x))
    assert log_error(log_kv(v + 1, x), want) <= 1e-11


@quick
@given(powers(-30, 3), powers(-2, 3), sizes)
def test_hyperu_recurrence(a, b, x):
    # DLMF 13.3.9; a + 1 is rounded, which for a tiny a changes its term by less than 1e-13.
    want = np.logaddexp(math.log(a) + log_hyperu(a + 1, b, x), log_hyperu(a, b - 1, x))
    assert log_error(log_hyperu(a, b, x), want) <= 1e-11


@quick
@given(st.integers(1, 2**20), st.integers(-(2**30), 2**30), st.integers(1, 2**30), sizes)
def test_hyp2f1_euler_transformation(a, b, rest, size):
    a, b, c, x = a / 2**20, b / 2**20, (a + rest) / 2**20, -size
    power = (c - a - b) * math.log1p(size)
    error = log_hyp2f1(a, b, c, x) - power - log_hyp2f1(c - a, c - b, c, x)
    assert abs(error) <= 1e-11 * max(1, abs(power), abs(log_hyp2f1(a, b, c, x)))
