"""The distribution Amplitude in NumPyro's own tools."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import numpyro
import pytest
from adapters import truth
from numpyro import distributions as dist
from numpyro.contrib.control_flow import scan
from numpyro.infer import SVI, Predictive, Trace_ELBO, autoguide
from numpyro.infer.util import log_density
from scipy import stats

import nonstat_fast as nf
from nonstat_fast.numpyro_api import Amplitude

jax.config.update("jax_enable_x64", True)
INF, KEY = np.inf, jax.random.PRNGKey(0)
N = np.array([0.6, 4.0, INF])


def panel(values=None):
    scale = numpyro.sample("scale", dist.LogNormal(0, 1))
    with numpyro.plate("series", 3), numpyro.plate("time", 400):
        numpyro.sample("values", Amplitude(N, 1.5, scale=scale, m=2.0), obs=values)


def test_predictive_draws_under_jit_follow_the_law():
    draws = jax.jit(Predictive(panel, {"scale": jnp.full(20, 3.0)}))(KEY)["values"]
    assert draws.shape == (20, 400, 3)
    levels = nf.marginal(N, 1.5, scale=3, m=2).cdf(np.asarray(draws)).reshape(-1, 3)
    assert min(stats.kstest(column, "uniform").pvalue for column in levels.T) > 1e-3


def test_observed_values_in_plates():
    law = nf.marginal(N, 1.5, scale=3, m=2)
    values = law.rvs((400, 3), 0)
    found = log_density(panel, (values,), {}, {"scale": 3.0})[0]
    assert found == pytest.approx(law.logpdf(values).sum() + stats.lognorm(1).logpdf(3), rel=1e-12)
    guide = autoguide.AutoLaplaceApproximation(panel)
    fitted = SVI(panel, guide, numpyro.optim.Adam(0.05), Trace_ELBO()).run(
        KEY, 300, values, progress_bar=False
    )
    low, high = guide.quantiles(fitted.params, [0.001, 0.999])["scale"]
    assert 2.3 < low < 3 < high < 3.9


def test_it_passes_through_transformations_as_a_value():
    law = jax.vmap(lambda df: Amplitude(INF, df, loc=1.0, m=df))(jnp.array([0.7, 1.5, 5.0]))
    peer = stats.t([0.7, 1.5, 5.0], 1)
    found = jax.jit(jax.vmap(lambda d: (d.log_prob(2.0), d.cdf(2.0), d.icdf(0.9), d.variance)))(law)
    np.testing.assert_allclose(
        found, [peer.logpdf(2), peer.cdf(2), peer.ppf(0.9), peer.var()], 1e-9
    )
    wide = Amplitude(N, scale=[[1.0], [2.0]]).expand((4, 2, 3)).to_event(1)
    assert wide.log_prob(wide.sample(KEY, (5,))).shape == (5, 4, 2) and wide.mean.shape == (4, 2, 3)


def test_draws_carry_gradients():
    """E[X^4] = 3 (1 + 2 / N) scale^4 in GG."""
    fourth = jax.grad(lambda p: (Amplitude(p[0], scale=p[1]).rsample(KEY, (400_000,)) ** 4).mean())
    np.testing.assert_allclose(fourth(jnp.array([4.0, 1.0])), [-6 / 16, 18], rtol=0.06)


def test_bad_parameters():
    with pytest.raises(ValueError, match="df_epoch must exceed 2 unless m is given"):
        Amplitude(3.0, 2.0)
    with pytest.raises(ValueError, match="scale"):
        Amplitude(3.0, scale=jnp.array([1.0, -1.0]), validate_args=True)
    with pytest.raises(ValueError, match=" m "):
        Amplitude(3.0, 5.0, m=jnp.array([-1.5]), validate_args=True)
    with pytest.raises(ValueError, match="df_epoch"):
        Amplitude(3.0, jnp.array([1.5]), validate_args=True)


def test_it_keeps_its_numerator_when_it_is_made_again_from_its_arguments():
    law = Amplitude(INF, 5, loc=0.3, scale=2, m=5)
    for own in law, jax.tree.map(lambda leaf: leaf, law):
        again = Amplitude(**{name: getattr(own, name) for name in own.arg_constraints})
        assert again.log_prob(-3.0) == pytest.approx(stats.t(5, 0.3, 2).logpdf(-3), rel=1e-12)


def test_a_vector_beside_plain_numbers_in_a_scan():
    values = np.random.default_rng(0).normal(size=(3, 2))

    def step(centre, value):
        return 0.5 * numpyro.sample("y", Amplitude(INF, 5, loc=centre, m=5), obs=value), None

    found = log_density(lambda: scan(step, jnp.zeros(2), values), (), {}, {})[0]
    centres = np.vstack([np.zeros(2), values[:-1] / 2])
    assert found == pytest.approx(stats.t(5, centres).logpdf(values).sum(), rel=1e-12)


def test_draws_and_moments_keep_the_digits_of_a_plain_number():
    with (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64(False):
        law = Amplitude(INF, df_ensemble=2.0000001)
        draws, variance = np.asarray(law.sample(KEY, (2000,))), float(law.variance)
    assert variance == 1
    assert stats.kstest(draws, stats.t(2, scale=(1e-7 / 2) ** 0.5).cdf).pvalue > 1e-3


def test_a_mask_keeps_the_pole_out_of_the_gradient():
    """NumPyro puts 0 in the place of each masked value."""
    values, seen = np.resize([0.5, np.nan, -2.0, 1.0], 80), np.resize([1, 0, 1, 0], 80) == 1
    slope = jax.jit(jax.grad(lambda N: Amplitude(N).mask(seen).log_prob(values).sum()))(0.6)
    want = mp.diff(lambda N: sum(truth.exact_logpdf(x, N, INF, INF, 0, 1) for x in (0.5, -2)), 0.6)
    assert slope == pytest.approx(20 * float(want), rel=1e-9)


def test_masks_hold_in_the_cdf_and_the_variance():
    def total(scale):
        law = Amplitude(INF, jnp.array([6.0, 1.5, 0.5]), scale=scale, m=4.0)
        return law.cdf(jnp.array([0.0, np.nan, INF]))[0] + law.variance[0]  # 1 / 2 + scale^2

    assert jax.jit(jax.grad(total))(3.0) == pytest.approx(6)


def test_every_method_under_strict_promotion():
    df, x = np.array([3, 9], np.uint8), np.array([[0.5], [-2.0], [3.0]], np.float32)

    def methods(scale):
        law = Amplitude(INF, df, scale=scale, m=df)
        draws = law.sample(KEY, (3,))
        return law.log_prob(x), law.cdf(x), law.icdf(0.9), law.mean, law.variance, draws

    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        found, slopes = jax.jit(lambda s: jax.jvp(methods, (s,), (s / s,)))(np.float64(2))
    peer = stats.t(df.astype(float), scale=2)
    want = peer.logpdf(x), peer.cdf(x), peer.ppf(0.9), peer.mean(), peer.var(), 2 * slopes[-1]
    for own, other in zip(found, want, strict=True):
        np.testing.assert_allclose(own, other, rtol=1e-6)


@pytest.mark.parametrize("N", [1e50, np.float16(6e4)], ids=str)
def test_draws_at_a_shape_that_strains_its_type(N):
    """The law is so near the Gaussian that both give the same draws from one key."""
    with (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64(False):
        draws, gaussian = (np.asarray(Amplitude(n).sample(KEY, (2000,))) for n in (N, INF))
    assert np.mean(draws / gaussian) == pytest.approx(1, abs=3e-4)
