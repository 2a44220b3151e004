"""Every path through the adapters gives the same answer, at every size and for every dtype.

The values are drawn from a few points, at which mpmath gives the truth. The law has a pole at 0.
"""

from functools import cache, partial

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
import torch
from torch.autograd import forward_ad

from nonstat_fast import jax_api, numpyro_api, torch_api

jax.config.update("jax_enable_x64", True)
pytestmark = pytest.mark.filterwarnings("ignore:`torch.jit.")  # forward mode sets itself up so
INF, NAN = np.inf, np.nan
N, SCALE = 0.75, 2.0

# The number of values for each law from which a call takes another route.
BORDERS = {
    20: "probabilities on a grid",
    24: "densities on a grid",
    48: "quantiles from tables",
    64: "gradients of probabilities on a grid",
    100: "gradients as sums",
    128: "tables where a grid declines",
    2048: "short cells",
    16_384: "probabilities from tables",
    32_769: "several threads",
}
SIZES = [size for border in BORDERS for size in (border - 1, border)]
FLOATS = {"float64": 1e-9, "float32": 1e-5, "float16": 2e-3, "bfloat16": 2e-2}  # with tolerances
DTYPES = [*FLOATS, "bool", "int8", "int32", "int64", "uint8", "uint32", "uint64"]
ORDINARY, SPECIAL = [1.0, 3.0, 7.0, -2.0, 0.25], [0.0, INF, -INF, NAN]


def exact_generator(q, N, dim):
    z, order = mp.sqrt(N * q), (N - dim) / 2
    constant = 2 ** (1 - N / 2) * (N / 2 / mp.pi) ** (dim / 2) / mp.gamma(N / 2)
    return mp.log(constant * z**order * mp.besselk(order, z))


def exact_logcdf(x, N, scale):
    """The integral of the density is DLMF 10.43.2, with Struve's L."""
    z, v = mp.sqrt(N) * abs(x) / scale, (N - 1) / 2
    inside = z * (mp.besselk(v, z) * mp.struvel(v - 1, z) + mp.besselk(v - 1, z) * mp.struvel(v, z))
    return mp.log((1 + mp.sign(x) * inside) / 2)


# Each function of x, N and the scale, with its values at the special points.
EXACT = {
    "logpdf": (
        lambda x, N, scale: exact_generator((x / scale) ** 2, N, 1) - mp.log(scale),
        [INF, -INF, -INF, NAN],
    ),
    "logcdf": (exact_logcdf, [-np.log(2), 0, -INF, NAN]),
    "logsf": (lambda x, N, scale: exact_logcdf(-x, N, scale), [-np.log(2), -INF, 0, NAN]),
    "log_generator": (lambda q, N, _: exact_generator(q, N, 3), [INF, -INF, NAN, NAN]),
}
METHODS = {"logpdf": "log_prob", "logcdf": "log_cdf", "logsf": "log_sf"}


@cache
def truth_at(name):
    """For each point, the value and its three derivatives. Those that a mask must hide are NaN."""
    function, ends = EXACT[name]
    table = np.full((len(ORDINARY) + len(SPECIAL), 4), NAN)
    for row, x in zip(table, ORDINARY, strict=False):
        if x > 0 or name != "log_generator":
            orders = (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)
            row[:] = [mp.diff(function, (x, N, SCALE), order) for order in orders]
    table[len(ORDINARY) :, 0] = ends
    return table


class Case:
    """Values of one size and dtype, with a mask and weights, and what one function gives there."""

    def __init__(self, name, size, dtype):
        points, source = np.array(ORDINARY + SPECIAL), np.random.default_rng(size)
        held = np.arange(len(points))
        if dtype not in FLOATS:
            whole = {"b": [0, 1], "u": [0, 1, 3, 7], "i": [0, 1, 3, 7, -2]}[dtype[0]]
            held = held[np.isin(points, whole)]
        chosen = source.permutation(np.resize(held, size))
        self.x, self.tolerance = points[chosen], FLOATS.get(dtype, FLOATS["float64"])
        self.value, *slopes = truth_at(name)[chosen].T
        self.mask = ~np.isnan(slopes[0])
        self.slopes = np.where(self.mask, slopes, 0)
        self.weights = source.integers(1, 4, size).astype(float)

    def check(self, found, want):
        found = found.detach().double() if isinstance(found, torch.Tensor) else found
        found = np.asarray(found).astype(float)
        assert found.shape == np.shape(want)
        np.testing.assert_allclose(found, want, rtol=self.tolerance, atol=self.tolerance / 100)

    def check_gradient(self, gradient):
        """In N, the scale and, if it is there, x."""
        in_x, *in_parameters = self.weights * self.slopes
        for found, terms in zip(gradient, in_parameters, strict=False):
            assert abs(float(found) - terms.sum()) <= self.tolerance * abs(terms).sum()
        for found in gradient[2:]:
            self.check(found, in_x)

    def check_paths(self, value, mapped, gradient, change):
        self.check(value, self.value)
        self.check(mapped, [self.value, self.value])
        self.check_gradient(gradient)
        self.check(change, self.slopes[1])


def as_function(api, name, N, scale, x):
    if name == "log_generator":
        return api.log_generator(x, 3, N)
    return getattr(api, name)(x, N, scale=scale)


def as_method(api, name, N, scale, x):
    return getattr(api.Amplitude(N, scale=scale, validate_args=False), METHODS[name])(x)


def transformed(tools, xp, function, moving, N, scale, x, mask, weights):
    """The arguments of ``check_paths``, from JAX's transformations or those of torch.func."""

    def masked(N, scale, x):
        return xp.where(mask, function(N, scale, x), 0)

    gradient = tools.grad(lambda *given: (weights * masked(*given)).sum(), moving)(N, scale, x)
    mapped = tools.vmap(lambda N: function(N, scale, x))(xp.stack([N, N]))
    change = tools.jvp(lambda N: masked(N, scale, x), (N,), (xp.ones_like(N),))[1]
    return function(N, scale, x), mapped, gradient, change


def moving_for(dtype):
    return (0, 1, 2) if dtype in FLOATS else (0, 1)


def check_jax(name, size, dtype, function, wrap):
    case = Case(name, size, dtype)
    paths = wrap(partial(transformed, jax, jnp, function, moving_for(dtype)))
    x = jnp.asarray(case.x).astype(dtype)
    # The strictest settings refuse all that the usual ones let through, and change nothing else.
    with jax.numpy_rank_promotion("raise"):
        found = paths(jnp.asarray(N), jnp.asarray(SCALE), x, case.mask, case.weights)
    assert found[0].dtype == (dtype if dtype in FLOATS else "float64")
    case.check_paths(*found)


# XLA compiles each case anew, so the dtypes take turns. A function meets its own borders.
JAX_SIZES = {
    "logpdf": [23, 24, 99, 100, 2047, 2048, 32_768, 32_769],
    "logsf": [19, 20, 63, 64, 99, 100, 16_383, 16_384],
    "logcdf": [127, 128],
    "log_generator": [23, 24, 99, 100],
}
JAX_CASES = [(name, size) for name, sizes in JAX_SIZES.items() for size in sizes]


@pytest.mark.parametrize(
    ("name", "size", "dtype"),
    [(*case, DTYPES[turn % len(DTYPES)]) for turn, case in enumerate(JAX_CASES)],
)
def test_jax_under_jit(name, size, dtype):
    check_jax(name, size, dtype, partial(as_function, jax_api, name), jax.jit)


@pytest.mark.parametrize(("name", "size"), [("logpdf", 80), ("logcdf", 100)])
def test_numpyro_without_jit(name, size):
    check_jax(name, size, "float64", partial(as_method, numpyro_api, name), lambda paths: paths)


def check_torch(case, dtype, function):
    x = torch.tensor(case.x).to(getattr(torch, dtype))
    given = [*torch.tensor([N, SCALE], dtype=torch.float64), x]
    mask, weights, moving = torch.tensor(case.mask), torch.tensor(case.weights), moving_for(dtype)
    case.check_paths(*transformed(torch.func, torch, function, moving, *given, mask, weights))

    with forward_ad.dual_level():
        dual = function(forward_ad.make_dual(given[0], torch.ones_like(given[0])), *given[1:])
        case.check(forward_ad.unpack_dual(dual.where(mask, 0)).tangent, case.slopes[1])

    leaves = [given[place].requires_grad_() for place in moving]
    value = function(*given)
    assert value.dtype == (x.dtype if dtype in FLOATS else torch.float64)
    case.check(value, case.value)
    total = (weights[mask] * value[mask]).sum()
    case.check_gradient(torch.autograd.grad(total, leaves, materialize_grads=True))


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("name", EXACT)
def test_torch_at_each_size(name, size):
    check_torch(Case(name, size, "float64"), "float64", partial(as_function, torch_api, name))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("name", EXACT)
def test_torch_with_each_dtype(name, dtype):
    function = partial(as_method if name in METHODS else as_function, torch_api, name)
    for size in 19, 100, 2048:
        check_torch(Case(name, size, dtype), dtype, function)


@pytest.mark.parametrize("size", [47, 48, 99, 100])
def test_quantiles_invert_the_cdf(size):
    case = Case("logcdf", size, "float64")
    level, (in_x, in_N, in_scale) = np.exp(case.value), case.slopes
    in_x = np.where(case.mask, in_x, INF)  # so that the masked slopes are 0
    slopes = [1 / in_x / np.where(case.mask, level, 1), -in_N / in_x, -in_scale / in_x]
    case.value, case.slopes, case.x = case.x, np.array(slopes), level

    def quantile(api, N, scale, level):
        return api.Amplitude(N, scale=scale, validate_args=False).icdf(level)

    check_torch(case, "float64", partial(quantile, torch_api))
    if size in (47, 100):
        paths = jax.jit(partial(transformed, jax, jnp, partial(quantile, numpyro_api), (0, 1, 2)))
        case.check_paths(*paths(N, SCALE, level, case.mask, case.weights))


@cache
def exact_hessian():
    """In x, N and the scale, at x = 1."""
    units = np.eye(3, dtype=int)
    function, point = EXACT["logpdf"][0], (1, N, SCALE)
    return [[float(mp.diff(function, point, (a + b).tolist())) for a in units] for b in units]


@pytest.mark.parametrize("size", [5, 24, 100])
def test_a_mask_holds_in_second_derivatives(size):
    x = np.resize([1.0, *SPECIAL], size)

    def mean(api, xp, x, p):
        log = api.logpdf(x + p[0], p[1], scale=p[2])
        return xp.where(x == 1, log, 0).sum() / (x == 1).sum()

    in_torch = partial(mean, torch_api, torch, torch.tensor(x))
    at = torch.tensor([0, N, SCALE], dtype=torch.float64)
    modes, functional = (torch.func.jacfwd, torch.func.jacrev), torch.autograd.functional
    found = [outer(inner(in_torch))(at) for outer in modes for inner in modes]
    found += [functional.hessian(in_torch, at, vectorize=own) for own in (False, True)]
    found.append(
        torch.stack([functional.hvp(in_torch, at, unit)[1] for unit in at.new_ones(3).diag()])
    )
    if size != 24:  # a border of the core only
        in_jax, modes = partial(mean, jax_api, jnp, x), (jax.jacfwd, jax.jacrev)
        with jax.numpy_rank_promotion("raise"):
            found += [jax.jit(a(b(in_jax)))(at.numpy()) for a in modes for b in modes]
    for hessian in found:
        np.testing.assert_allclose(hessian, exact_hessian(), rtol=1e-8)
