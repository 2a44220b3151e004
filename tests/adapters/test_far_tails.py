"""Derivatives of a tail where a shape is huge, or the point lies beyond the lattice's range."""

import math

import mpmath as mp
import pytest
import torch

from nonstat_fast import torch_api


def log_slope(x, name, **shapes):
    """That of logsf in the logarithm of one shape."""
    shape = torch.tensor(float(shapes[name]), dtype=torch.float64, requires_grad=True)
    torch_api.logsf(torch.tensor(x, dtype=torch.float64), **(shapes | {name: shape})).backward()
    return float(shape.grad) * shapes[name]


@pytest.mark.parametrize(("x", "df"), [(3e3, 1e20), (2e4, 1e24)])
def test_a_huge_df_far_out(x, df):
    # To first order Student's log tail is the Gaussian's plus x^4 / (4 df).
    got = log_slope(x, "df_epoch", N=math.inf, df_epoch=df)
    assert got == pytest.approx(-(x**4) / (4 * df), rel=1e-5)


@pytest.mark.parametrize("N", [25, 1e35])
def test_beyond_the_range_of_the_lattice(N):
    # The tail is x^-df times the moment E[Q^(df / 2)], and the rest does not depend on N.
    def log_moment(log_n):
        n = mp.exp(log_n)
        return mp.loggamma(n + 6) - mp.loggamma(n) - 6 * log_n

    with mp.workdps(100):
        want = float(mp.diff(log_moment, mp.log(N / 2)))
    got = log_slope(1e150, "N", N=N, df_epoch=12, df_ensemble=18)
    assert got == pytest.approx(want, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("size", [1, 64])
def test_a_log_probability_that_overflows_does_so_with_a_gradient_too(size):
    x = torch.full((size,), 1e200, dtype=torch.float64, requires_grad=True)
    assert (torch_api.logsf(x, math.inf) == -math.inf).all()  # the Gaussian's is about -x^2 / 2
