"""The generator and the joint law in JAX, NumPyro and PyTorch."""

from functools import partial

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import numpyro
import pytest
import torch
from numpyro import distributions as dist
from numpyro.infer.util import log_density
from scipy import stats

import nonstat_fast as nf
from nonstat_fast import jax_api, numpyro_api, torch_api

jax.config.update("jax_enable_x64", True)
pytestmark = pytest.mark.filterwarnings(
    "ignore:`torch.jit.",
    "ignore::DeprecationWarning:torch",
    "ignore::FutureWarning:torch",
    "ignore:At pre-dispatch tracing",  # what the export of PyTorch 2.4 says of any custom op,
    "ignore:Attempted to insert a get_attr Node",  # and these two of any constant
    "ignore:Node .* does not reference an nn.Module",
)
INF = np.inf
SOURCE = np.random.default_rng(0)
ROOTS = np.tril(SOURCE.normal(0, 0.3, (2, 3, 3)), -1) + np.diag([1.0, 2.0, 0.5])
LOC, ROWS = np.array([0.1, -0.2, 0.3]), SOURCE.standard_t(4, (150, 2, 3))


def ga_generator(q, N, df, dim):
    """Its closed form, with Tricomi's U and the paper's M = df - 2."""
    n, k, d, rate = N / 2, df / 2, mp.mpf(dim) / 2, N / (df - 2)
    constant = mp.gamma(k + d) / mp.beta(n, k) * (rate / (2 * mp.pi)) ** d
    return mp.log(constant * mp.hyperu(k + d, 1 + d - n, q * rate / 2))


@pytest.mark.parametrize("count", [1, 300])
@pytest.mark.parametrize(("q", "dim"), [(0.7, 1), (25.0, 20), (1e-3, 2.5), (1e4, 3)])
def test_two_derivatives_of_the_generator(q, dim, count):
    point = [q, 5.3, 6.1]
    with mp.workdps(30):
        own = lambda *p: ga_generator(*p, dim)  # noqa: E731
        value, unit = float(own(*point)), np.eye(3, dtype=int)
        first = [float(mp.diff(own, point, a.tolist())) for a in unit]
        second = [[float(mp.diff(own, point, (a + b).tolist())) for a in unit] for b in unit]

    def mean(api, ones, p):
        return api.log_generator(p[0] * ones, dim, p[1], df_ensemble=p[2]).mean()

    in_jax = lambda p: mean(jax_api, jnp.ones(count), p)  # noqa: E731
    in_torch = lambda p: mean(torch_api, torch.ones(count, dtype=torch.float64), p)  # noqa: E731
    for tools, f, at in (
        (jax, in_jax, jnp.array(point)),
        (torch.func, in_torch, torch.tensor(point, dtype=torch.float64)),
    ):
        assert float(f(at)) == pytest.approx(value, rel=1e-11)
        np.testing.assert_allclose(tools.grad(f)(at), first, rtol=1e-8)
        np.testing.assert_allclose(tools.hessian(f)(at), second, rtol=1e-6)


@pytest.mark.parametrize("count", [1, 300])
def test_the_generator_at_the_centre_is_students(count):
    def ours(p):
        q = jnp.zeros(count) + p[0]
        return jax_api.log_generator(q, 3, INF, p[1], m=p[1]).mean()

    def student(p):
        q, df, log_gamma = p[0], p[1], jax.scipy.special.gammaln
        constant = log_gamma((df + 3) / 2) - log_gamma(df / 2) - 1.5 * jnp.log(df * jnp.pi)
        return constant - (df + 3) / 2 * jnp.log1p(q / df)

    at = jnp.array([0.0, 4.5])
    for derivative in (lambda f: f, jax.grad, jax.hessian):
        np.testing.assert_allclose(derivative(ours)(at), derivative(student)(at), rtol=1e-9)


def test_arrays_of_dim_and_what_lies_outside_the_domain():
    q, dims = np.linspace(0.1, 9, 200)[:, None], np.array([1, 4, 30])
    want = nf.Model(3, 7).log_generator(q, dims)
    np.testing.assert_allclose(jax_api.log_generator(q, dims, 3, 7), want, rtol=1e-11)
    np.testing.assert_allclose(torch_api.log_generator(q, dims, 3, 7), want, rtol=1e-11)
    slope = jax.grad(lambda N: jax_api.log_generator(q, dims, N, 7).sum())(3.0)
    ends = (nf.Model(N, 7).log_generator(q, dims).sum() for N in (3.0001, 2.9999))
    assert slope == pytest.approx(np.subtract(*ends) / 2e-4, rel=1e-6)
    for count in (1, 300):
        edges = jax_api.log_generator(np.repeat([-1.0, 0, INF], count), 4, 3.0)[::count]
        np.testing.assert_array_equal(edges, [np.nan, INF, -INF])
    with pytest.raises(ValueError, match="dim must"):
        jax_api.log_generator(1.0, 0, 3)
    with pytest.raises(NotImplementedError, match="in dim"):
        jax.grad(lambda dim: jax_api.log_generator(1.0, dim, 3))(2.0)


def laws(N, **options):
    tensors = {"loc": torch.tensor(LOC), "scale_tril": torch.tensor(ROOTS)}
    return (
        numpyro_api.JointAmplitude(N, loc=LOC, scale_tril=ROOTS, **options),
        torch_api.JointAmplitude(torch.tensor(N, dtype=torch.float64), **tensors, **options),
    )


def test_a_batch_of_roots_gives_students_density():
    want = [
        stats.multivariate_t(LOC, root @ root.T, 4).logpdf(ROWS[:, i])
        for i, root in enumerate(ROOTS)
    ]
    in_numpyro, in_torch = laws(INF, df_epoch=4.0, m=4.0)
    np.testing.assert_allclose(in_numpyro.log_prob(ROWS).T, want, rtol=1e-11)
    np.testing.assert_allclose(in_torch.log_prob(torch.tensor(ROWS)).T, want, rtol=1e-11)
    for law in (in_numpyro, in_torch):
        np.testing.assert_allclose(law.covariance_matrix, 2 * ROOTS @ ROOTS.transpose(0, 2, 1))
        np.testing.assert_allclose(law.variance, 2 * np.square(ROOTS).sum(-1))
        np.testing.assert_allclose(law.mean, [LOC, LOC])
        assert (law.expand((5, 2)).batch_shape, law.event_shape) == ((5, 2), (3,))


def test_gradients_agree_with_numpyros_student_also_at_the_centre():
    rows = np.concatenate([ROWS, np.broadcast_to(LOC, (1, 2, 3))])

    def ours(df, loc, root):
        law = numpyro_api.JointAmplitude(INF, df, loc=loc, scale_tril=jnp.tril(root), m=df)
        return law.log_prob(rows).sum()

    def theirs(df, loc, root):
        return dist.MultivariateStudentT(df, loc, jnp.tril(root)).log_prob(rows).sum()

    want = jax.grad(theirs, (0, 1, 2))(4.0, LOC, ROOTS)
    df, loc, root = leaves = [
        torch.tensor(np.array(v), requires_grad=True) for v in (4.0, LOC, ROOTS)
    ]
    law = torch_api.JointAmplitude(INF, df, loc=loc, scale_tril=root.tril(), m=df)
    in_torch = torch.autograd.grad(law.log_prob(torch.tensor(rows)).sum(), leaves)
    for found in (jax.jit(jax.grad(ours, (0, 1, 2)))(4.0, LOC, ROOTS), in_torch):
        for own, other in zip(found, want, strict=True):
            np.testing.assert_allclose(own, other, rtol=1e-8, atol=1e-10)
    hessians = (jax.hessian(f, 1)(4.0, LOC, ROOTS) for f in (ours, theirs))
    np.testing.assert_allclose(*hessians, rtol=1e-8)


def test_draws_follow_the_law_and_carry_gradients():
    N = np.array([1.5, 6.0])
    in_numpyro, in_torch = laws(N, df_ensemble=7.0)
    torch.manual_seed(0)
    for draws in (in_numpyro.sample(jax.random.key(0), (4000,)), in_torch.rsample((4000,))):
        for i, root in enumerate(ROOTS):
            model = nf.Model(N[i], df_ensemble=7)
            q = model.joint(root @ root.T, LOC).mahalanobis(np.asarray(draws[:, i]))
            assert stats.kstest(q, model.radial(3).cdf).pvalue > 1e-3

    def mean_log_square(N):  # its slope is that of digamma(N / 2) - log(N / 2)
        law = numpyro_api.JointAmplitude(N, loc=0.0, scale_tril=np.eye(3))
        return jnp.log(jnp.square(law.sample(jax.random.key(1), (20_000,))).sum(-1)).mean()

    want = float(mp.psi(1, 1)) / 2 - 1 / 2
    assert jax.grad(mean_log_square)(2.0) == pytest.approx(want, rel=0.1)
    N = torch.tensor(2.0, requires_grad=True)
    draws = torch_api.JointAmplitude(N, loc=0.0, scale_tril=torch.eye(3)).rsample((20_000,))
    assert torch.autograd.grad(draws.square().sum(-1).log().mean(), N)[0] == pytest.approx(
        want, rel=0.1
    )


def test_the_law_in_a_model_and_under_vmap():
    def model(N):
        with numpyro.plate("time", len(ROWS)):
            law = numpyro_api.JointAmplitude(N, 5.0, loc=LOC, scale_tril=ROOTS[0])
            numpyro.sample("rows", law, obs=ROWS[:, 0])

    found = jax.vmap(lambda N: log_density(model, (N,), {}, {})[0])(jnp.array([2.0, 9.0]))
    joints = (nf.Model(N, 5).joint(ROOTS[0] @ ROOTS[0].T, LOC) for N in (2, 9))
    np.testing.assert_allclose(found, [joint.logpdf(ROWS[:, 0]).sum() for joint in joints])
    stacked = jax.vmap(lambda r: numpyro_api.JointAmplitude(3.0, loc=LOC, scale_tril=r))(ROOTS)
    np.testing.assert_allclose(stacked.log_prob(ROWS), laws(3.0)[0].log_prob(ROWS))


@pytest.mark.parametrize("api", [numpyro_api, torch_api])
def test_wrong_shapes_are_refused(api):
    with pytest.raises(ValueError, match="scale_tril must"):
        api.JointAmplitude(3.0, loc=LOC, scale_tril=LOC)
    with pytest.raises(ValueError, match="loc must"):
        api.JointAmplitude(3.0, loc=LOC[:2], scale_tril=ROOTS)


def test_a_row_at_a_cusp_has_a_finite_gradient_in_floats():
    def density(size):
        zeros = jnp.zeros(3, jnp.float32)
        root = size * jnp.eye(3, dtype=jnp.float32)
        return numpyro_api.JointAmplitude(4.0, loc=zeros, scale_tril=root).log_prob(zeros)

    assert jax.grad(density)(jnp.float32(1)) == pytest.approx(-3)


@pytest.mark.parametrize("count", [1, 40])
def test_masked_rows_at_the_pole_at_infinity_and_with_gaps(count):
    rows = np.tile([ROWS[0, 0], LOC, [INF, 0, -INF], [0, np.nan, 0]], (count, 1))
    q = np.square(np.linalg.solve(ROOTS[0], rows[0] - LOC)).sum()

    def exact(N, size):
        return ga_generator(q / size**2, N, mp.mpf(7), 3) - 3 * mp.log(size)  # det ROOTS[0] is 1

    def total(api, array, p):
        place = {"loc": array(LOC), "scale_tril": p[1] * array(ROOTS[0])}
        law = api.JointAmplitude(p[0], df_ensemble=7.0, **place, validate_args=False)
        log = law.log_prob(array(rows))
        return log[::4].mean(), log[:4]

    value, *slopes = (float(mp.diff(exact, (2.5, 1), own)) for own in ((0, 0), (1, 0), (0, 1)))
    in_jax = jax.jit(jax.grad(partial(total, numpyro_api, jnp.array), has_aux=True))
    in_torch = torch.func.grad(partial(total, torch_api, torch.tensor), has_aux=True)
    point = np.array([2.5, 1.0])
    with jax.numpy_rank_promotion("raise"):
        for gradient, log in in_jax(point), in_torch(torch.tensor(point)):
            np.testing.assert_allclose(log, [value, INF, -INF, np.nan], rtol=1e-11)
            np.testing.assert_allclose(gradient, slopes, rtol=1e-8)


@pytest.mark.parametrize("dtype", ["float16", "bfloat16"])
@pytest.mark.parametrize("df", [1e5, 2.0000001])
def test_short_floats(dtype, df):
    """Both df round to a border, and the second row's q is too large for a float16."""
    rows = np.array([[1, 0, 2], [256, 0, 1]], np.int16)
    want = stats.multivariate_t(np.zeros(3), np.eye(3) * (df - 2) / df, df).logpdf(rows)
    root = torch.eye(3, dtype=getattr(torch, dtype))
    law = torch_api.JointAmplitude(INF, df, loc=0.0, scale_tril=root)
    log = law.log_prob(torch.tensor(rows))
    assert log.dtype == law.sample().dtype == root.dtype and law.variance.tolist() == [1, 1, 1]
    np.testing.assert_allclose(log.double(), want, rtol=0.01)
    root = jnp.eye(3, dtype=dtype)
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        law = numpyro_api.JointAmplitude(INF, df, loc=root[0] * 0, scale_tril=root)
        log, variance = jax.jit(law.log_prob)(rows), law.variance
    assert log.dtype == dtype and variance.tolist() == [1, 1, 1]
    np.testing.assert_allclose(log.astype(float), want, rtol=0.01)


def test_each_entry_of_a_result_has_memory_of_its_own():
    law = torch_api.JointAmplitude(3.0, loc=0.0, scale_tril=torch.eye(3)).expand((4,))
    moments = law.mean, law.mode, law.variance, law.covariance_matrix
    for result in law.log_prob(torch.ones(3)), law.sample(), *moments:
        result[0] = 77
        assert (result[1:] != 77).all()
    assert not law.loc.any()


@pytest.mark.parametrize("count", [23, 24, 100])
def test_the_slope_in_one_q_that_all_values_share(count):
    q = torch.tensor(40.0, dtype=torch.float64, requires_grad=True)
    torch_api.log_generator(q, q.new_tensor(3).expand(count), INF, 5.0, m=5.0).sum().backward()
    assert q.grad.item() == pytest.approx(-count * (5 + 3) / (5 + 40) / 2, rel=1e-10)  # Student's t


def test_the_slope_in_a_row_at_a_large_scale():
    row, root = 1e20 * ROWS[0, 0], 1e20 * np.eye(3)
    law = numpyro_api.JointAmplitude(INF, loc=0.0, scale_tril=root)
    np.testing.assert_allclose(jax.jit(jax.grad(law.log_prob))(row), -row / 1e40, rtol=1e-10)


def test_autocast_leaves_the_density_its_digits():
    rows = torch.tensor(ROWS[:, 0], dtype=torch.float32)
    with torch.autocast("cpu"):
        log = torch_api.JointAmplitude(INF, loc=0.0, scale_tril=torch.eye(3)).log_prob(rows)
    np.testing.assert_allclose(log, stats.norm.logpdf(rows).sum(-1), rtol=1e-6)
