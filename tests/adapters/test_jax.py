"""jax_api under JAX's transformations."""

import os
import subprocess
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from adapters import truth
from jax.sharding import AxisType, NamedSharding, PartitionSpec
from jax.test_util import check_grads

import nonstat_fast as nf
from nonstat_fast import jax_api

try:
    from jax import shard_map
except ImportError:  # before 0.6.1
    from jax.experimental.shard_map import shard_map

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_num_cpu_devices", 2)
INF = np.inf
X = np.random.default_rng(0).standard_t(4, 2500)
ALL = tuple(range(6))


def bits_64(enabled):
    return (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64(enabled)


def with_numerators(function):
    def positional(*point):
        return function(*point[:6], **dict(zip("mM", point[6:], strict=False)))

    return positional


@pytest.mark.parametrize("copies", [1, 40, 2500])
def test_the_reference_table(copies):
    def mean(x, *rest):
        return jax_api.logpdf(jnp.full(copies, x), *rest).mean()

    function, rows = jax.jit(jax.value_and_grad(mean, ALL)), list(truth.reference_rows())
    assert len(rows) > 20
    for arguments, value, slopes, units in rows:
        got, gradient = function(*arguments)
        assert float(got) == pytest.approx(value, rel=1e-12, abs=1e-12), arguments
        assert np.multiply(gradient, units) == pytest.approx(slopes, rel=1e-9, abs=1e-9), arguments


@pytest.mark.parametrize("shapes", truth.LAYOUTS, ids=str)
def test_students_t_in_each_layout(shapes):
    def total(x, df, loc, scale, weights):
        return jnp.sum(weights * jax_api.logpdf(x, INF, INF, df, loc, scale))

    function = jax.jit(jax.value_and_grad(total, (0, 1, 2, 3)))
    for seed in (0, 1):  # equal weights, and unequal ones
        arguments, weights, value, gradient = truth.student_case(shapes, seed)
        got, found = function(*arguments, weights)
        assert float(got) == pytest.approx(value, rel=1e-10)
        for own, want in zip(found, gradient, strict=True):
            truth.assert_alike(own, want, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("size", [3, 2500])
def test_both_modes_against_finite_differences(size):
    arguments = X[:size], 4.3, 9.1, 5.7, 0.1, 1.3
    check_grads(jax_api.logpdf, arguments, 1, eps=1e-6)
    check_grads(lambda *given: jax_api.logpdf(*given).mean(), arguments, 1, eps=1e-6)


def test_log_kv():
    v, x = np.transpose(truth.KV_POINTS)
    value, gradient = jax.jit(jax.vmap(jax.value_and_grad(jax_api.log_kv, (0, 1))))(v, x)
    want = np.transpose([truth.macdonald(*point) for point in truth.KV_POINTS])
    np.testing.assert_allclose([value, *gradient], want, rtol=1e-11, atol=1e-12)
    check_grads(lambda v, x: jax_api.log_kv(v, x * (1 + X**2)).mean(), (1.7, 0.4), 1, eps=1e-6)


@pytest.mark.parametrize("size", [10, 2500])
def test_vmap_on_either_side_of_grad(size):
    def total(df, scale, x):
        return jax_api.logpdf(x, INF, df, scale=scale).sum()

    df, table = np.array([3.0, 5.0, 9.0]), np.stack([X[:size] * k for k in (1, 2, 3)], axis=1)
    _, (_, in_df, _, in_scale) = truth.student(table, df, 0, 1.5)
    inside = jax.vmap(jax.grad(total, (0, 1)), (0, None, 1))(df, 1.5, table)
    np.testing.assert_allclose(inside, [in_df.sum(0), in_scale.sum(0)], rtol=1e-9)
    outside = jax.grad(lambda *p: jax.vmap(total, (0, None, 1))(*p, table).sum(), (0, 1))(df, 1.5)
    np.testing.assert_allclose(outside[0], in_df.sum(0), rtol=1e-9)
    np.testing.assert_allclose(outside[1], in_scale.sum(), rtol=1e-9)
    twice = jax.vmap(jax.vmap(jax.grad(total), (0, None, None)), (None, None, 1))(df, 1.5, table)
    np.testing.assert_allclose(np.diag(twice), in_df.sum(0), rtol=1e-9)


def test_jacobians_and_control_flow():
    def some(df):
        return jax_api.logpdf(X, INF, df)[:3]

    in_df = truth.student(X, 5.0, 0, 1)[1][1]
    for jacobian in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(jacobian(some)(5.0), in_df[:3], rtol=1e-9)

    def scanned(df):
        step = jax.checkpoint(lambda total, x: (total + jax_api.logpdf(x, INF, df).sum(), None))
        return jax.lax.scan(step, 0.0, np.stack([X, X]))[0]

    assert float(jax.grad(scanned)(5.0)) == pytest.approx(2 * in_df.sum(), rel=1e-9)


@pytest.mark.parametrize("x64", [False, True])
def test_float32_stays_float32(x64):
    x = X.astype(np.float32)
    value, (_, in_df, _, _) = truth.student(x.astype(float), 5.0, 0, 1)
    with bits_64(x64):
        got = jax.jit(jax_api.logpdf)(x, INF, 5.0)
        slope = jax.grad(lambda df: jax_api.logpdf(x, INF, df).sum())(np.float32(5))
        assert got.dtype == slope.dtype == jax_api.log_kv(1.5, abs(x)).dtype == np.float32
        assert jax_api.logpdf(x.astype(np.float16), 4).dtype == np.float16
    np.testing.assert_allclose(got, value, rtol=1e-7)
    assert float(slope) == pytest.approx(in_df.sum(), rel=1e-6)


@pytest.mark.parametrize("size", [3, 2500])
@pytest.mark.parametrize("outer", [jax.jacfwd, jax.jacrev])
@pytest.mark.parametrize("inner", [jax.jacfwd, jax.jacrev])
def test_second_derivatives_in_each_mode_and_no_further(size, outer, inner):
    def total(p, function=jax_api.logpdf):
        return jnp.sum(function(jnp.full(size, p[0]), *p[1:]) * jnp.linspace(0, 2, size)) / size

    point = jnp.array(truth.HESSIAN_POINTS[0])
    want = truth.exact_hessian(truth.HESSIAN_POINTS[0])
    np.testing.assert_allclose(outer(inner(total))(point), want, rtol=1e-9, atol=1e-11)
    with pytest.raises(NotImplementedError, match="only twice; a third derivative is not offered"):
        jax.jacfwd(outer(inner(total)))(point)
    for function in (jax_api.logcdf, jax_api.logsf, jax_api.log_kv):
        with pytest.raises(NotImplementedError, match="only once"):
            outer(inner(lambda p, f=function: f(abs(X[:size]), p).sum()))(4.0)


@pytest.mark.parametrize("point", truth.HESSIAN_POINTS, ids=str)
def test_the_hessian_against_arbitrary_precision(point):
    def mean(p, each):
        arguments = [jnp.full(each[i], p[i]) if i in each else p[i] for i in range(len(p))]
        return with_numerators(jax_api.logpdf)(*arguments).mean()

    want, sizes = truth.exact_hessian(point), np.where(np.isinf(point), 1, np.abs(point) + 0.01)
    for each in ({}, {0: 3000}, {5: 300}, {0: (300, 2), 1: 2}):
        found = jax.jit(jax.hessian(partial(mean, each=each)))(jnp.array(point))
        np.testing.assert_allclose(*(h * np.outer(sizes, sizes) for h in (found, want)), 1e-9, 1e-9)


def test_the_curvature_at_the_centre():
    for x in (0.0, 1e-200, 1e-20):  # it is minus E[1 / S]
        found = jax.hessian(jax_api.logpdf)(x, 5.0, 7.0, scale=2.0)
        assert float(found) == pytest.approx(-5 / 2 * 8 / 5 / 4, rel=1e-9)
    assert jax.hessian(jax_api.logpdf)(0.0, 2.5) == -INF


def test_a_laplace_approximation_has_the_errors_of_a_fit():
    x = nf.Model(3, df_ensemble=8).marginal(scale=2).rvs(50_000, 0)
    fit = nf.fit(x, "GA", loc=0, block=25)
    best = jnp.array([fit.model.N, fit.model.df_ensemble, fit.scale])
    curvature = jax.hessian(lambda p: jax_api.logpdf(x, p[0], INF, p[1], 0, p[2]).sum())(best)
    errors = np.sqrt(np.diag(np.linalg.inv(-curvature)))
    np.testing.assert_allclose(errors, list(fit.stderr.values()), rtol=0.15)


@pytest.mark.parametrize("name", ["logcdf", "logsf"])
@pytest.mark.parametrize("point", truth.HESSIAN_POINTS, ids=str)
def test_probabilities_and_their_gradients(name, point):
    function = with_numerators(getattr(jax_api, name))
    law = nf.marginal(
        *point[1:4], loc=point[4], scale=point[5], **dict(zip("mM", point[6:], strict=False))
    )
    for copies in (1, 300):
        mean = jax.value_and_grad(lambda p, n=copies: function(jnp.full(n, p[0]), *p[1:]).mean())
        value, gradient = mean(jnp.array(point))
        assert [value, function(*point)] == pytest.approx(
            [getattr(law, name)(point[0])] * 2, rel=1e-11
        )
        np.testing.assert_allclose(
            gradient, truth.by_differences(name, point), rtol=1e-7, atol=1e-12
        )


@pytest.mark.parametrize("others", [0, 300])
def test_probabilities_at_the_centre_and_the_ends(others):
    x = np.r_[1, INF, -INF, np.nan, 1e9, X[:others]]
    value, rows = jax.vmap(jax.value_and_grad(jax_api.logsf, (0, 1)), (0, None, None, None, None))(
        x, 2.0, INF, INF, 1.0
    )
    far = -np.sqrt(2) * (1e9 - 1) - np.log(2)  # Laplace's law
    np.testing.assert_allclose(value[:5], [-np.log(2), -INF, 0, np.nan, far], rtol=1e-12)
    np.testing.assert_allclose(rows[0][:5], [-np.sqrt(2), 0, 0, np.nan, -np.sqrt(2)], rtol=1e-10)
    np.testing.assert_array_equal(rows[1][:4], [0, 0, 0, np.nan])


@pytest.mark.parametrize("size", [100, 8000])
@pytest.mark.parametrize("name", ["logpdf", "logsf"])
@pytest.mark.parametrize("how", ["shard_map", "explicit", "auto"])
def test_sharded_values(size, name, how):
    def total(p, x):
        return getattr(jax_api, name)(x, p[0], df_ensemble=8.0, scale=p[1]).sum()

    x, p, split = (
        jnp.array(np.resize(X, size) * np.linspace(1, 3, size)),
        jnp.array([3.0, 2.0]),
        PartitionSpec("i"),
    )
    mesh = jax.make_mesh(
        (2,), ("i",), axis_types=(AxisType.Explicit if how == "explicit" else AxisType.Auto,)
    )
    sharded = total
    if how == "shard_map":
        sharded = shard_map(
            lambda p, x: jax.lax.psum(total(p, x), "i"),
            mesh=mesh,
            in_specs=(PartitionSpec(), split),
            out_specs=PartitionSpec(),
        )
    orders = [jax.grad, jax.jacfwd, jax.hessian][: 3 if name == "logpdf" else 2]
    expected = [order(total)(p, x) for order in orders]
    with (getattr(jax, "set_mesh", None) or jax.sharding.use_mesh)(mesh):
        placed = (
            jax.device_put(p, NamedSharding(mesh, PartitionSpec())),
            jax.device_put(x, NamedSharding(mesh, split)),
        )
        for order, want in zip(orders, expected, strict=True):
            np.testing.assert_allclose(jax.jit(order(sharded))(*placed), want, rtol=1e-10)


@pytest.mark.parametrize("x64", [False, True])
def test_plain_numbers_keep_their_digits(x64):
    with bits_64(x64):
        found = jax_api.logpdf(np.float32(0.5), INF, df_ensemble=2.0000001)
    assert found.dtype == np.float32
    assert float(found) == pytest.approx(truth.student(0.5, 2.0000001, 0, 1)[0], rel=1e-6)


def test_a_gradient_can_be_differentiated_in_the_weights():
    def slope(weights):
        return jax.grad(lambda df: weights @ jax_api.logpdf(X, INF, df))(5.0)

    in_df = truth.student(X, 5.0, 0, 1)[1][1]
    np.testing.assert_allclose(jax.grad(slope)(np.ones(len(X))), in_df, rtol=1e-8, atol=1e-12)


def test_unusual_values():
    x = np.concatenate([[0, -0.0, 5e-324, 1e-310, 1e300, INF, -INF, np.nan], X[:200]])
    for shapes in ((4.3, 9.1, 5.7), (0.7, INF, INF), (INF, INF, INF)):
        np.testing.assert_allclose(jax_api.logpdf(x, *shapes), nf.logpdf(x, *shapes), rtol=1e-12)
    assert jax.grad(jax_api.logpdf)(0.0, 4.0) == 0
    assert jax_api.logpdf(np.empty((0, 2)), [3, 4]).shape == (0, 2)
    assert jax_api.logpdf(1, 4).dtype == np.float64


def test_bad_input():
    for place, wrong in enumerate([-1.0, 2.0, 1.5, INF, 0.0], 1):
        arguments = [0.5, 4.0, 9.0, 6.0, 0.0, 1.0]
        arguments[place] = wrong
        with pytest.raises(ValueError, match=truth.NAMES[place]):
            jax_api.logpdf(*arguments)
        value, gradient = jax.jit(jax.value_and_grad(jax_api.logpdf, ALL))(*arguments)
        assert np.isnan([value, *gradient]).all()
    with pytest.raises(ValueError, match=r"x has the shape \(3,\) and N the shape \(2,\)"):
        jax_api.logpdf(np.ones(3), np.ones(2))
    with pytest.raises(TypeError, match="real numbers"):
        jax_api.log_kv(1, 1j)


def test_our_declarations_agree_with_xlas_own_header():
    members = {
        ("Version", "XLA_FFI_Api_Version"): "major:major_version minor:minor_version",
        ("Metadata", "XLA_FFI_Metadata"): "version:api_version traits:traits",
        (
            "Extension",
            "decltype(XLA_FFI_Metadata_Extension::extension_base)",
        ): "kind:type next:next",
        ("Extension", "XLA_FFI_Metadata_Extension"): "metadata:metadata",
        ("NewError", "XLA_FFI_Error_Create_Args"): "message:message code:errc",
        ("Runtime", "XLA_FFI_Api"): "version:api_version make_error:XLA_FFI_Error_Create",
        ("Buffer", "XLA_FFI_Buffer"): "type:dtype data:data rank:rank shape:dims",
        ("Buffers", "XLA_FFI_Args"): "count:size at:args",
        ("Buffers", "XLA_FFI_Rets"): "count:size at:rets",
        ("Call", "XLA_FFI_CallFrame"): "runtime:api arguments:args results:rets",
    }
    claims = [
        "kMajorVersion == XLA_FFI_API_MAJOR && kMetadataQuery == XLA_FFI_Extension_Metadata",
        "kUnsigned == XLA_FFI_DataType_U32",
        "kFloat == XLA_FFI_DataType_F32 && kInternal == XLA_FFI_Error_Code_INTERNAL",
    ]
    for (ours, theirs), pairs in members.items():
        for own, other in (pair.split(":") for pair in pairs.split()):
            claims.append(f"offsetof({ours}, {own}) == offsetof({theirs}, {other})")
    code = '#include "bindings/xla.hpp"\n#include "xla/ffi/api/c_api.h"\n'
    code += "using namespace nonstat::xla;\n" + "".join(f"static_assert({c});\n" for c in claims)
    folders = Path(__file__).parents[2] / "csrc", jax.ffi.include_dir()
    command = [os.environ.get("CXX", "c++"), "-std=c++17", "-fsyntax-only", "-x", "c++", "-"]
    done = subprocess.run(
        [*command, *(f"-I{f}" for f in folders)], input=code, text=True, capture_output=True
    )
    assert done.returncode == 0, done.stderr


def test_without_jit():
    with jax.disable_jit():
        value, slope = jax.value_and_grad(jax_api.logpdf)(1.0, 2.0)  # Laplace's law
    assert (value, slope) == pytest.approx((-np.sqrt(2) - np.log(2) / 2, -np.sqrt(2)), rel=1e-6)


@pytest.mark.parametrize("size", [5, 150])
@pytest.mark.parametrize("mapped", [False, True])
def test_a_hessian_through_a_scan(size, mapped):
    x = jnp.array(X[: 2 * size]).reshape(2, size)

    def total(scale):
        def of_row(row):
            return jax_api.logpdf(row, INF, 5.0, scale=scale)

        return jax.lax.map(jax.vmap(of_row) if mapped else of_row, x).sum()

    # Student's t: each value adds -log(s) - 3 log(1 + x^2 / (3 s^2)).
    want = (1 / 4 - 6 * x**2 * (36 + x**2) / (4 * (12 + x**2) ** 2)).sum()
    for second in jax.hessian(total), jax.grad(jax.grad(total)):
        assert float(second(2.0)) == pytest.approx(float(want), rel=1e-9)


def test_a_pullback_can_be_transposed():
    def pullback(weights):
        return jax.vjp(lambda df: jax_api.logpdf(X, INF, df), 5.0)[1](weights)[0]

    in_df = truth.student(X, 5.0, 0, 1)[1][1]
    np.testing.assert_allclose(jax.linear_transpose(pullback, X)(1.0)[0], in_df, 1e-8, 1e-12)


@pytest.mark.parametrize("length", [20, 1000])
def test_rows_that_are_mapped_along_a_sharded_axis(length):
    def total(df, rows):
        return jax.vmap(lambda x: jax_api.logpdf(x, INF, df))(rows).sum()

    mesh = jax.make_mesh((2,), ("i",), axis_types=(AxisType.Explicit,))
    with (getattr(jax, "set_mesh", None) or jax.sharding.use_mesh)(mesh):
        rows = X[: 2 * length].reshape(2, -1)
        slope = jax.jit(jax.grad(total))(
            5.0, jax.device_put(rows, NamedSharding(mesh, PartitionSpec("i")))
        )
    assert slope == pytest.approx(truth.student(rows.ravel(), 5.0, 0, 1)[1][1].sum(), rel=1e-9)


def test_a_gradient_exported_with_a_free_length():
    pytest.importorskip("jax.export")  # in 0.6 it needs a package that JAX does not install
    shapes = [jax.ShapeDtypeStruct(own, float) for own in ((), jax.export.symbolic_shape("n"))]
    slope = jax.jit(jax.grad(lambda df, x: jax_api.logpdf(x, INF, df).sum()))
    allowed = [jax.export.DisabledSafetyCheck.custom_call("nonstat_fast")]
    exported = jax.export.export(slope, disabled_checks=allowed)(*shapes)
    for x in X[:7], X:
        want = truth.student(x, 5.0, 0, 1)[1][1].sum()
        assert exported.call(5.0, x) == pytest.approx(want, rel=1e-9)


@pytest.mark.parametrize("dtype", ["uint32", "int32"])
def test_integers_are_data_and_keep_their_digits(dtype):
    x, df = np.array([2**30, 2**30 + 1, 2**30 + 3], dtype), np.array([3, 5, 9], np.float32)
    found = jax.vmap(lambda df: jax_api.logpdf(x, INF, df, loc=2.0**30))(df)
    want = truth.student(x.astype(float), df[:, None].astype(float), 2.0**30, 1)[0]
    truth.assert_alike(found, want.astype("f4"), rtol=1e-6)


def test_mixed_types_and_ranks_under_strict_promotion():
    x, df = X[:200].reshape(100, 2).astype(np.float32), np.array([3, 9], np.int8)
    value, (_, _, _, in_scale) = truth.student(x.astype(float), df.astype(float), 0, 1.5)
    both = jax.value_and_grad(lambda scale: jax_api.logpdf(x, INF, df, scale=scale).sum())
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        assert jax.jit(both)(1.5) == pytest.approx((value.sum(), in_scale.sum()), rel=1e-5)
