"""torch_api under autograd and torch.func, and the distribution Amplitude."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import torch
from adapters import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from scipy import special, stats
from torch import func
from torch.autograd import forward_ad, gradcheck, gradgradcheck
from torch.fx.experimental.proxy_tensor import make_fx

import nonstat_fast as nf
from nonstat_fast._frameworks.autograd import terms
from nonstat_fast.torch_api import Amplitude, log_kv, logcdf, logpdf, logsf

# PyTorch sets up its forward mode and its compiler with calls that it has deprecated.
pytestmark = pytest.mark.filterwarnings(
    "ignore:`torch.jit.",
    "ignore::DeprecationWarning:torch",
    "ignore::FutureWarning:torch",
    "ignore:At pre-dispatch tracing",  # what the export of PyTorch 2.4 says of any custom op,
    "ignore:Attempted to insert a get_attr Node",  # and these two of any constant
    "ignore:Node .* does not reference an nn.Module",
)
INF = np.inf
X = torch.from_numpy(np.random.default_rng(0).standard_t(4, 300))


def leaves(*values, dtype=torch.float64):
    return [torch.tensor(np.asarray(v), dtype=dtype, requires_grad=True) for v in values]


@pytest.mark.parametrize("copies", [1, 40])
def test_the_reference_table(copies):
    for arguments, value, slopes, units in truth.reference_rows():
        x, *rest = tensors = leaves(*arguments)
        got = logpdf(x.expand(copies), *rest).mean()
        gradient = np.array(torch.autograd.grad(got, tensors))
        assert got.item() == pytest.approx(value, rel=1e-12, abs=1e-12), arguments
        assert gradient * units == pytest.approx(slopes, rel=1e-9, abs=1e-9), arguments


def check_student(shapes, seed):
    arguments, weights, value, gradient = truth.student_case(shapes, seed)
    x, df, loc, scale = tensors = leaves(*arguments)
    columns_first = x.T.contiguous().T if x.ndim == 2 else x
    got = (logpdf(columns_first, INF, df, INF, loc, scale) * torch.tensor(weights)).sum()
    assert got.item() == pytest.approx(value, rel=1e-10)
    for own, want in zip(torch.autograd.grad(got, tensors), gradient, strict=True):
        truth.assert_alike(own.numpy(), want, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("shapes", truth.LAYOUTS, ids=str)
@pytest.mark.parametrize("seed", [0, 1])
def test_students_t_in_each_layout(shapes, seed):
    check_student(shapes, seed)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    mutually_broadcastable_shapes(num_shapes=4, max_dims=3, min_side=0, max_side=9),
    st.integers(0, 99),
)
def test_any_shapes_broadcast(shapes, seed):
    check_student(shapes.input_shapes, seed)


@pytest.mark.parametrize("size", [3, 30])
def test_gradcheck(size):
    every = {"check_forward_ad": True}
    x = X[:size].numpy()
    assert gradcheck(logpdf, leaves(x, 4.3, 9.1, 5.7, 0.1, 1.3), **every)
    assert gradcheck(lambda *p: logpdf(*p).sum(), leaves(x, 4.3, 9.1, 5.7, 0.1, 1.3), **every)
    assert gradcheck(logpdf, leaves(x, [[1.5], [30]], 9.1, 3 + x**2, 0.1, 1 + x**2), **every)
    assert gradcheck(log_kv, leaves(2.5, abs(x) + 0.1), check_batched_grad=True)
    assert gradcheck(log_kv, leaves(x, 0.7), **every)


def test_log_kv():
    v, x = leaves(*np.transpose(truth.KV_POINTS))
    value = log_kv(v, x)
    value.sum().backward()
    want = np.transpose([truth.macdonald(*point) for point in truth.KV_POINTS])
    got = torch.stack([value.detach(), v.grad, x.grad]).numpy()
    np.testing.assert_allclose(got, want, rtol=1e-11, atol=1e-12)


def test_torch_func():
    def total(df, x):
        return logpdf(x, INF, df).sum()

    df, table = torch.tensor([3.0, 5.0, 9.0]).double(), X.reshape(100, 3)
    in_df = truth.student(table.numpy(), df.numpy(), 0, 1)[1][1].sum(0)
    batch = func.vmap(total, (0, 1))
    for got in (
        func.vmap(func.grad(total), (0, 1))(df, table),
        func.grad(lambda df: batch(df, table).sum())(df),
        func.jacrev(batch)(df, table).diag(),
        func.jacfwd(batch)(df, table).diag(),
    ):
        np.testing.assert_allclose(got.numpy(), in_df, rtol=1e-9)


@pytest.mark.parametrize("function", [logcdf, logsf, log_kv])
def test_a_second_derivative_is_refused(function):
    def total(p):
        return function(X.abs(), p).sum() + p**2  # the square would hide a silent zero

    def forward_over_reverse():
        with forward_ad.dual_level():
            torch.autograd.grad(total(forward_ad.make_dual(p, torch.ones_like(p))), p)

    (p,) = leaves(4.0)
    for second in (
        forward_over_reverse,
        lambda: torch.autograd.grad(total(p), p, create_graph=True)[0].backward(),
        lambda: torch.autograd.functional.hessian(total, p),
        lambda: func.hessian(total)(p),
        lambda: func.jacrev(func.jacrev(total))(p),
        lambda: func.jacrev(func.jacfwd(total))(p),
        lambda: func.jacfwd(func.jacfwd(total))(p),
    ):
        with pytest.raises(NotImplementedError, match="only once"):
            second()


def with_numerators(function):
    return lambda *point: function(*point[:6], **dict(zip("mM", point[6:], strict=False)))


@pytest.mark.parametrize("each", [{}, {0: (300,)}, {5: (300,)}, {0: (150, 2), 1: (2,)}], ids=str)
def test_the_hessian_in_each_mode(each):
    def mean(p):
        given = [own.expand(each[i]) + 0 if i in each else own for i, own in enumerate(p)]
        values = with_numerators(logpdf)(*given)
        return (
            values * torch.linspace(0, 2, 2 * values.numel() + 1).double()[1::2].view_as(values)
        ).mean()

    point, want = (
        torch.tensor(truth.HESSIAN_POINTS[1], dtype=torch.float64),
        truth.exact_hessian(truth.HESSIAN_POINTS[1]),
    )
    hessian = torch.autograd.functional.hessian
    modes = [
        outer(inner(mean))
        for outer in (func.jacfwd, func.jacrev)
        for inner in (func.jacfwd, func.jacrev)
    ]
    for mode in (*modes, lambda p: hessian(mean, p), lambda p: hessian(mean, p, vectorize=True)):
        np.testing.assert_allclose(mode(point), want, rtol=1e-6, atol=1e-9)
    for third in (func.jacrev(modes[3]), func.jacfwd(modes[1]), func.jacfwd(modes[0])):
        with pytest.raises(NotImplementedError, match="a third derivative is not offered"):
            third(point)


@pytest.mark.parametrize("size", [3, 120])
def test_gradgradcheck(size):
    x, every = X[:size].numpy(), {"check_fwd_over_rev": True, "fast_mode": size > 3}
    assert gradgradcheck(logpdf, leaves(x, 4.3, 9.1, 5.7, 0.1, 1.3), **every)
    assert gradgradcheck(
        with_numerators(logpdf), leaves(x, 4.3, 1.1, 3 + x**2, 0.1, 1.3, 2, 3), **every
    )
    assert gradgradcheck(
        lambda *p: logpdf(X[:size], *p).square().sum(), leaves(4.3, 9.1, 5.7, 0.1, 1.3), **every
    )


@pytest.mark.parametrize("point", truth.HESSIAN_POINTS, ids=str)
@pytest.mark.parametrize("copies", [1, 300])
def test_probabilities_and_quantiles(point, copies):
    def icdf(level, *parameters, **numerators):
        return Amplitude(*parameters, **numerators).icdf(level)

    for name, function, first in (
        ("logcdf", logcdf, point[0]),
        ("logsf", logsf, point[0]),
        ("ppf", icdf, 0.98),
        ("ppf", icdf, 0.3),
    ):
        x, *rest = tensors = leaves(first, *point[1:])
        gradient = torch.autograd.grad(
            with_numerators(function)(x.expand(copies), *rest).mean(), tensors
        )
        np.testing.assert_allclose(
            gradient, truth.by_differences(name, (first, *point[1:])), rtol=1e-7, atol=1e-11
        )
    assert gradcheck(logsf, leaves(X[:3].numpy(), 4.3, 9.1, 5.7, 0.1, 1.3), check_forward_ad=True)


def student_total(df, x):
    return logpdf(x, INF, df, scale=1.5).sum()


class Total(torch.nn.Module):
    def forward(self, df, x):
        return Amplitude(INF, df, scale=1.5, validate_args=False).log_prob(x).sum()


TRACERS = {
    "jit": lambda *given: torch.jit.trace(student_total, given),
    "make_fx": lambda *given: make_fx(student_total)(*given),
    "compile": lambda *_: torch.compile(student_total, fullgraph=True),
    "compile a distribution": lambda *_: torch.compile(
        Total(), fullgraph=True, backend="aot_eager"
    ),
    "compile for any size": lambda *_: torch.compile(
        student_total, fullgraph=True, dynamic=True, backend="aot_eager"
    ),
    "export": lambda *given: torch.export.export(Total(), given, strict=False).module(),
}


@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning")
@pytest.mark.parametrize("tracer", TRACERS)
@pytest.mark.parametrize("size", [10, 300])
def test_a_traced_function_is_called_twice_before_backward(tracer, size):
    if tracer == "jit" and not hasattr(torch.jit, "trace"):
        pytest.skip("this PyTorch has no TorchScript")
    torch.compiler.reset()
    traced = TRACERS[tracer](*leaves(4.0), X[:size].clone())
    dfs, samples = leaves(5.0, 9.0), (2 * X[:size], 1 - X[:size])
    values = [traced(*given) for given in zip(dfs, samples, strict=True)]
    sum(values).backward()
    for value, df, x in zip(values, dfs, samples, strict=True):
        want, (_, in_df, _, _) = truth.student(x.numpy(), df.item(), 0, 1.5)
        assert [value.item(), df.grad.item()] == pytest.approx([want.sum(), in_df.sum()], rel=1e-9)


def test_compile_around_torch_func():
    df, in_df = torch.tensor(5.0).double(), truth.student(X.numpy(), 5.0, 0, 1.5)[1][1]
    for function, want in (
        (func.grad(student_total), in_df.sum()),
        (func.vmap(func.grad(student_total), (None, 0)), in_df),
    ):
        np.testing.assert_allclose(
            torch.compile(function, fullgraph=True, backend="aot_eager")(df, X), want, rtol=1e-8
        )


@pytest.mark.filterwarnings("ignore:The .grad attribute")  # which opcheck itself reads
def test_opcheck():
    x, *rest = leaves(X.numpy(), 4.3, 9.1, 5.7, 0.1, 1.3)
    m, weights = leaves(2.0, X.numpy() ** 2)
    for code, rows, sums, own in (
        (0, [0, 1], [2, 6], None),
        (0, [], [2, 6], weights),
        (2, [0], [], None),
    ):
        torch.library.opcheck(
            terms, (code, rows, sums, torch.float64, own, None, m, None, [x, *rest])
        )
    torch.library.opcheck(terms, (4, [0], [], torch.float32, None, None, None, None, rest[:2]))


def test_the_horseshoe_and_students_t():
    x = torch.tensor([0.01, 1.0, 30.0]).double()
    z = x.numpy() ** 2 / 2
    want = np.exp(z) * special.exp1(z) / np.sqrt(2 * np.pi**3)
    np.testing.assert_allclose(Amplitude(1, 1, m=1).log_prob(x).exp(), want, rtol=1e-11)
    df = torch.tensor([0.7, 1.5, 5.0, INF]).double()
    law, peer = Amplitude(INF, df, m=df), stats.t(df.numpy())
    np.testing.assert_allclose(law.cdf(x[:, None]), peer.cdf(x[:, None]), rtol=1e-11)
    np.testing.assert_allclose(peer.cdf(law.icdf(0.9)), 0.9, rtol=1e-11)
    np.testing.assert_allclose([law.mean, law.variance], [[np.nan, 0, 0, 0], peer.var()])
    torch.manual_seed(0)
    for levels in law.cdf(law.sample((5000,))).T:
        assert stats.kstest(levels, "uniform").pvalue > 1e-3


def test_a_change_in_place_moves_everything():
    law = Amplitude(2.0, scale=0.1)
    assert law.log_prob(torch.tensor(0.0).double()).item() == pytest.approx(
        np.log(10 / np.sqrt(2)), rel=1e-13
    )
    law.loc.add_(5), law.scale.mul_(10)
    assert (law.mean, law.cdf(torch.tensor(5.0))) == (5, 0.5)
    assert law.log_prob(torch.tensor(5.0)).item() == pytest.approx(-np.log(2) / 2)


def test_types_follow_pytorchs_rule():
    (df,) = leaves(5.0, dtype=torch.float32)
    value = logpdf(X.float(), INF, df)
    value.sum().backward()
    want, (_, in_df, _, _) = truth.student(X.float().double().numpy(), 5.0, 0, 1)
    truth.assert_alike(value.detach().numpy(), want.astype("f4"), rtol=2e-7)
    assert df.grad.dtype == torch.float32 and df.grad.item() == pytest.approx(in_df.sum(), rel=1e-6)
    assert logpdf(X, df).dtype == torch.float64
    assert logpdf(X.float(), df.double()).dtype == torch.float32
    assert logpdf(X.bfloat16(), 4).dtype == torch.bfloat16
    assert logpdf(torch.arange(3), 4).dtype == log_kv(1, 2).dtype == torch.get_default_dtype()


def test_bad_input():
    elsewhere = torch.ones(3, device="meta")
    for call in (
        lambda: logpdf(elsewhere, 4),
        lambda: log_kv(1.0, elsewhere),
        lambda: Amplitude(4, scale=elsewhere),
        lambda: Amplitude(4).log_prob(elsewhere),
    ):
        with pytest.raises(ValueError, match=r"CPU only.*on meta"):
            call()
    with pytest.raises(ValueError, match="df_epoch must exceed 2"):
        logpdf(X, 4, 2)
    with pytest.raises(ValueError, match="df_ensemble"):
        Amplitude(4, df_ensemble=torch.tensor([3.0, 1.0]), validate_args=True)
    with pytest.raises(ValueError, match=r"x has the shape \(300,\) and N the shape \(2,\)"):
        logpdf(X, torch.ones(2))
    with pytest.raises(TypeError, match="real numbers"):
        logpdf(X * 1j, 4)
    (scale,) = leaves([1.0, -1.0])
    with pytest.warns(RuntimeWarning, match="scale must be positive"):
        value = logpdf(0.5, 4, scale=scale)
        value.sum().backward()
    assert value.isnan().tolist() == scale.grad.isnan().tolist() == [False, True]


def test_backward_twice_gives_twice_the_gradient():
    df, scale = leaves(5.0, 1 + X.numpy() ** 2)
    total = 3 * logpdf(X, INF, df, scale=scale).sum()
    total.backward(retain_graph=True)
    total.backward()
    _, (_, in_df, _, in_scale) = truth.student(X.numpy(), 5.0, 0, scale.detach().numpy())
    assert df.grad.item() == pytest.approx(6 * in_df.sum(), rel=1e-9)
    np.testing.assert_allclose(scale.grad.numpy(), 6 * in_scale, rtol=1e-9)


def test_a_change_in_place_before_backward_is_noticed():
    (N,), x = leaves(4.0), X.clone()
    value = logpdf(x, N).sum()
    x += 1
    with pytest.raises(RuntimeError, match="inplace"):
        value.backward()


def test_batch_shapes():
    N, scale = torch.tensor([[2.0], [5.0]]).double(), torch.tensor([1.0, 2.0, 3.0]).double()
    law = Amplitude(N, df_ensemble=7, scale=scale)
    assert (law.batch_shape, law.event_shape) == ((2, 3), ())
    draws = law.sample((5,))
    assert draws.shape == (5, 2, 3) and draws.dtype == torch.float64
    want = nf.logpdf(draws.numpy(), N.numpy(), df_ensemble=7, scale=scale.numpy())
    for same in (law, copy.deepcopy(law), pickle.loads(pickle.dumps(law))):
        np.testing.assert_allclose(same.log_prob(draws).numpy(), want, rtol=1e-12)
    wider = law.expand((4, 2, 3))
    assert wider.sample().shape == wider.log_prob(draws[0]).shape == wider.mean.shape == (4, 2, 3)
    assert torch.distributions.Independent(law, 1).log_prob(draws).shape == (5, 2)


@pytest.mark.parametrize("shapes", [(0.5, INF, INF), (INF, INF, 3), (4, 9, 6), (INF, INF, INF)])
def test_draws_follow_the_law(shapes):
    torch.manual_seed(0)
    draws = Amplitude(*shapes, loc=0.0, scale=2.0).sample((20_000,)).numpy()
    assert stats.kstest(draws, nf.Model(*shapes).marginal(0, 2).cdf).pvalue > 1e-3


def test_draws_carry_gradients():
    """E[X^4] = 3 (1 + 2 / N) scale^4 in GG."""
    torch.manual_seed(0)
    N, scale = leaves(4.0, 1.0)
    (Amplitude(N, scale=scale).rsample((400_000,)) ** 4).mean().backward()
    assert (N.grad.item(), scale.grad.item()) == pytest.approx((-6 / 16, 18), rel=0.05)


def test_other_containers_and_their_gaps():
    x = np.array([3.0, 2.0, 1.0])
    laplace = -np.sqrt(2) * x[::-1] - np.log(2) / 2
    for values in x[::-1], pd.Series(x[::-1], [5, 6, 7]):
        np.testing.assert_allclose(logpdf(values, 2.0), laplace)
    assert logpdf(np.ma.array(x, mask=[0, 1, 0]), 2.0).isnan().tolist() == [False, True, False]


def test_a_parameter_may_be_assigned():
    law = Amplitude(2.0)
    wider = law.expand((2,))
    law.scale = torch.tensor(10.0)
    peak = -np.log(2) / 2
    assert law.log_prob(torch.tensor(0.0)).item() == pytest.approx(peak - np.log(10))
    assert wider.log_prob(torch.tensor(0.0)).tolist() == pytest.approx([peak, peak])


def test_forward_mode_through_a_traced_graph_is_refused():
    df = torch.tensor(5.0).double()
    traced = make_fx(student_total)(df, X)
    with pytest.raises(RuntimeError, match=r"no forward mode|functorch transforms"):
        func.jacfwd(traced)(df, X)
    with forward_ad.dual_level(), pytest.raises(RuntimeError, match="forward mode"):
        traced(forward_ad.make_dual(df, df), X)


def test_a_hessian_round_a_vmap():
    def total(scale):
        return func.vmap(lambda x: logpdf(x, INF, 5.0, scale=scale))(X).sum()

    want = (1 / 4 - 6 * X**2 * (36 + X**2) / (4 * (12 + X**2) ** 2)).sum()
    found = func.hessian(total)(torch.tensor(2.0).double())
    assert found.item() == pytest.approx(want.item(), rel=1e-9)


def test_the_result_may_be_changed_in_place():
    (df,) = leaves(5.0)
    logpdf(X, INF, df).mul_(2).sum().backward()
    assert df.grad.item() == pytest.approx(2 * truth.student(X.numpy(), 5.0, 0, 1)[1][1].sum())


def test_a_large_number_keeps_its_digits():
    law = Amplitude(3.0, loc=1_700_000_001, scale=10)
    assert law.log_sf(torch.tensor(1_700_000_001.0, dtype=torch.float64)).exp() == pytest.approx(
        0.5
    )


def test_an_entry_outside_its_domain_draws_nan():
    law = Amplitude(3.0, torch.tensor([2.0, 5.0]), validate_args=False)
    assert law.sample().isnan().tolist() == law.variance.isnan().tolist() == [True, False]
    assert Amplitude(3.0, m=torch.tensor([4.0])).sample().isnan()
    with pytest.raises(TypeError, match="df_epoch must be a number"):
        logpdf(X, 3.0, None)


def test_the_vectorised_forms_of_autograd():
    tools, df = torch.autograd.functional, torch.tensor(5.0, dtype=torch.float64)
    found = tools.jacobian(lambda df: logpdf(X, INF, df), df, vectorize=True)
    np.testing.assert_allclose(found, truth.student(X.numpy(), 5.0, 0, 1)[1][1], 1e-8, 1e-12)

    def ours(p):
        return logpdf(X, INF, p[0], scale=p[1], m=p[0]).logsumexp(0)

    def peer(p):
        return torch.distributions.StudentT(p[0], 0, p[1]).log_prob(X).logsumexp(0)

    point = torch.tensor([5.0, 1.5], dtype=torch.float64)
    for strategy in "reverse-mode", "forward-mode":
        found = tools.hessian(ours, point, vectorize=True, outer_jacobian_strategy=strategy)
        np.testing.assert_allclose(found.detach(), tools.hessian(peer, point), 1e-7)


def test_export_with_a_free_length():
    class Loss(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.df = torch.nn.Parameter(torch.tensor(5.0, dtype=torch.float64))

        def forward(self, x):
            return logpdf(x, INF, self.df).sum()

    program = torch.export.export(Loss(), (X,), dynamic_shapes=({0: torch.export.Dim("n")},))
    want = truth.student(X[:7].numpy(), 5.0, 0, 1)[0].sum()
    assert program.module()(X[:7]).item() == pytest.approx(want, rel=1e-12)


def test_draws_at_a_tiny_df_reach_beyond_the_root_of_the_least_double():
    torch.manual_seed(0)
    draws = Amplitude(INF, torch.tensor(0.005, dtype=torch.float64), m=1.0).sample((20_000,))
    # P(|x| > t) tends to t^-df Gamma((df + 1) / 2) / (sqrt(pi) Gamma(df / 2 + 1)) at m = 1.
    want = 1e200**-0.005 * special.gamma(0.5025) / np.sqrt(np.pi) / special.gamma(1.0025)
    assert (draws.abs() > 1e200).double().mean().item() == pytest.approx(want, rel=0.08)


def test_a_distribution_shows_its_parameters_and_takes_numbers():
    law = Amplitude(INF, 5.0, m=5.0)
    assert "df_epoch: 5.0" in repr(law) and "m: 5.0" in repr(law)
    assert law.log_sf(3.0).item() == pytest.approx(stats.t(5).logsf(3), rel=1e-6)
    with pytest.raises(TypeError, match="x must be a number or an array"):
        logpdf(None, 3.0)


def test_each_entry_of_a_result_has_memory_of_its_own():
    law, x = Amplitude(3.0, loc=1.0).expand((4, 3)), torch.tensor([0.2, 0.4, 0.6])
    methods = law.log_prob, law.log_cdf, law.log_sf, law.cdf, law.icdf
    results = [method(x) for method in methods]
    for result in *results, law.mean, law.mode, law.stddev, law.variance, law.sample():
        result[0] = 77
        assert (result == 77).sum() == 3
    assert (law.loc == 1).all()


def test_arguments_and_results_can_still_be_resized():
    x, N, weights = X.clone(), torch.tensor(3.0, requires_grad=True), X.abs()
    value = logpdf(x, N)
    value.backward(weights)
    for tensor in x, N.detach(), weights, value.detach():
        assert tensor.resize_(1000).shape == (1000,)


def test_a_view_that_is_negated_lazily():
    x = (X * 1j).conj().imag
    np.testing.assert_allclose(logcdf(x, INF), stats.norm.logcdf(-X), rtol=1e-11)


@pytest.mark.parametrize("size", [5, 300])
def test_a_jvp_by_two_backward_passes_needs_no_second_derivative(size):
    x, scale, peer = X[:size], torch.tensor(2.0).double(), stats.t(5, scale=2)
    level = torch.tensor(peer.cdf(x))
    in_cdf = -x.numpy() / 2 * peer.pdf(x)
    for method, points, want in (
        ("log_cdf", x, in_cdf / peer.cdf(x)),
        ("log_sf", x, -in_cdf / peer.sf(x)),
        ("cdf", x, in_cdf),
        ("icdf", level, x / 2),
    ):

        def function(scale, method=method, points=points):
            return getattr(Amplitude(INF, 5.0, scale=scale, m=5.0), method)(points)

        found = torch.autograd.functional.jvp(function, scale, torch.ones_like(scale))[1]
        np.testing.assert_allclose(found, want, rtol=1e-8)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
@pytest.mark.parametrize("df", [1e5, 1e50, 2.0000001, torch.tensor(100_000)], ids=str)
def test_a_number_that_its_tensor_rounds_to_a_border(dtype, df):
    one, eps = torch.ones(1, dtype=dtype), torch.finfo(dtype).eps
    made, assigned = Amplitude(INF, df, scale=one), Amplitude(INF, scale=one)
    assigned.df_epoch = df
    peer = stats.t(min(float(df), 1e15), scale=(1 - 2 / float(df)) ** 0.5)
    torch.manual_seed(0)
    for law in made, assigned:
        found = torch.cat([law.log_prob(one), law.log_sf(one), law.mean, law.variance])
        assert found.dtype == dtype
        assert found.tolist() == pytest.approx([peer.logpdf(1), peer.logsf(1), 0, 1], rel=eps)
        assert stats.kstest(law.sample((1000,))[:, 0].double(), peer.cdf).pvalue > 1e-3
    made.df_epoch = made.df_epoch + INF  # the old number must not come back
    assert made.log_prob(one).item() == pytest.approx(stats.norm.logpdf(1), rel=eps)


def test_masks_hold_in_log_kv_the_cdf_and_the_variance():
    v, scale = leaves(0.3, 3.0)
    log_kv(v, torch.tensor([2.0, 0.0, INF, np.nan]).double())[0].backward()
    assert v.grad.item() == pytest.approx(truth.macdonald(0.3, 2.0)[1], rel=1e-10)
    law = Amplitude(INF, torch.tensor([6.0, 1.5, 0.5]), scale=scale, m=4.0, validate_args=False)
    (law.cdf(torch.tensor([0.0, np.nan, INF]))[0] + law.variance[0]).backward()  # 1 / 2 + scale^2
    assert scale.grad.item() == pytest.approx(6)
