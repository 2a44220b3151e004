"""jax_api under JAX's transformations."""

import os
import subprocess
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from adapters import truth
from jax.test_util import check_grads

import nonstat_fast as nf
from nonstat_fast import jax_api

jax.config.update("jax_enable_x64", True)
INF = np.inf
X = np.random.default_rng(0).standard_t(4, 2500)
ALL = tuple(range(6))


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
            np.testing.assert_allclose(own, want, rtol=1e-8, atol=1e-9, strict=True)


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
    with jax.enable_x64(x64):
        got = jax.jit(jax_api.logpdf)(x, INF, 5.0)
        slope = jax.grad(lambda df: jax_api.logpdf(x, INF, df).sum())(np.float32(5))
        assert got.dtype == slope.dtype == jax_api.log_kv(1.5, abs(x)).dtype == np.float32
        assert jax_api.logpdf(x.astype(np.float16), 4).dtype == np.float16
    np.testing.assert_allclose(got, value, rtol=1e-7)
    assert float(slope) == pytest.approx(in_df.sum(), rel=1e-6)


@pytest.mark.parametrize("size", [3, 2500])
@pytest.mark.parametrize("outer", [jax.jacfwd, jax.jacrev])
@pytest.mark.parametrize("inner", [jax.jacfwd, jax.jacrev])
def test_a_second_derivative_is_refused(size, outer, inner):
    for function in (jax_api.logpdf, jax_api.log_kv):
        with pytest.raises(NotImplementedError, match="only once"):
            outer(inner(lambda p, function=function: function(abs(X[:size]), p).sum()))(4.0)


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
        ("Extension", "XLA_FFI_Extension_Base"): "kind:type next:next",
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
