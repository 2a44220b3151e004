#include "quadrature/integrands.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// On a long plateau e^v overflows while the rate underflows, so they meet as logarithms.
Vec remainder_far(const TaylorRemainder& b, Vec u) {
  const Vec v = b.direction * u;
  if (!b.finite) return exp(v + b.exponent) - b.rate * (1.0 + v);
  return b.weight * (softplus(v + b.exponent) - softplus(Vec(b.exponent))) - b.rate * v;
}

// The log integrand on `kVectors` vectors. It goes in stages, each short enough for the processor
// to overlap its iterations; as one expression it would wait on its own latency.
template <std::size_t kVectors>
NONSTAT_INLINE void log_integrand_stages(const LocalLogIntegrand& h, const Vec* u, Vec* log) {
  Vec excess[2][kVectors];
  for (std::size_t i = 0; i < kVectors; ++i) {
    const Reduced e(u[i]);
    for (int j = 0; j < 2; ++j) excess[j][i] = expm1mx(e, u[i], Vec(h.remainder[j].direction));
    log[i] = h.slope * u[i];
  }
  for (int j = 0; j < 2; ++j) {
    const TaylorRemainder b = h.remainder[j];
    if (b.share == 0) {
      for (std::size_t i = 0; i < kVectors; ++i) {
        log[i] = xsimd::fnma(Vec(b.rate), excess[j][i], log[i]);
      }
      continue;
    }
    Log1p parts[kVectors];
    for (std::size_t i = 0; i < kVectors; ++i) {
      parts[i] = Log1p(b.share * xsimd::fma(Vec(b.direction), u[i], excess[j][i]));
    }
    for (std::size_t i = 0; i < kVectors; ++i) {
      // Near 0, log(1 + z) - share * v is (log(1 + z) - z) + share * excess.
      const Vec curved = parts[i].minus_fraction();
      const Vec near = xsimd::fma(Vec(b.share), excess[j][i], curved);
      const Vec far = xsimd::fnma(Vec(b.share * b.direction), u[i], parts[i].straight() + curved);
      log[i] = xsimd::fnma(Vec(b.weight), xsimd::select(parts[i].k == Vec(0), near, far), log[i]);
    }
  }
}

// `reach` is at least the largest |u|.
template <std::size_t kVectors>
NONSTAT_INLINE void log_integrand_vectors(const LocalLogIntegrand& h, const Vec* u, double reach,
                                          Vec* log) {
  constexpr double kNear = 300;  // e^u is 2e130 here, so its product with a rate is still finite
  log_integrand_stages<kVectors>(h, u, log);
  if (NONSTAT_EXPECT(reach < kNear, 1)) return;
  for (std::size_t i = 0; i < kVectors; ++i) {
    const Vec far =
        h.slope * u[i] - remainder_far(h.remainder[0], u[i]) - remainder_far(h.remainder[1], u[i]);
    log[i] = xsimd::select(xsimd::abs(u[i]) < Vec(kNear), log[i], far);
  }
}

void probe_log_integrand(const LocalLogIntegrand& h, const double* u, double reach, double* out) {
  constexpr std::size_t kVectors = kProbes / kLanes;
  Vec at[kVectors], log[kVectors];
  for (std::size_t i = 0; i < kVectors; ++i) at[i] = Vec::load_unaligned(u + i * kLanes);
  log_integrand_vectors<kVectors>(h, at, reach, log);
  for (std::size_t i = 0; i < kVectors; ++i) log[i].store_unaligned(out + i * kLanes);
}

constexpr std::size_t kRuleVectors = KronrodRule::kSize / kLanes;

NONSTAT_INLINE RuleSums apply_rule(const KronrodRule& rule, const Vec* values) {
  Vec kronrod(0), gauss(0);
  for (std::size_t i = 0; i < kRuleVectors; ++i) {
    kronrod = xsimd::fma(values[i], Vec::load_aligned(rule.kronrod + i * kLanes), kronrod);
    gauss = xsimd::fma(values[i], Vec::load_aligned(rule.gauss + i * kLanes), gauss);
  }
  const double sum = xsimd::reduce_add(kronrod);
  return {sum, xsimd::reduce_add(gauss), sum};
}

RuleSums sum_integrand(const LocalLogIntegrand& h, const KronrodRule& rule, double centre,
                       double half) {
  Vec u[kRuleVectors], log[kRuleVectors];
  for (std::size_t i = 0; i < kRuleVectors; ++i) {
    u[i] = xsimd::fma(Vec(half), Vec::load_aligned(rule.node + i * kLanes), Vec(centre));
  }
  log_integrand_vectors<kRuleVectors>(h, u, builtin::fabs(centre) + half, log);
  for (Vec& value : log) value = bounded_exp(value);
  return apply_rule(rule, log);
}

// Whole df and dim, as in the paper, make a whole power of a root: no logarithm, no exponential.
NONSTAT_INLINE RuleSums sum_shared_roots(const SharedNodes& nodes, const KronrodRule& rule,
                                         int power, double delta) {
  Vec root[kRuleVectors], value[kRuleVectors];
  for (std::size_t i = 0; i < kRuleVectors; ++i) {
    root[i] = inverse_root_1p(Vec::load_aligned(nodes.pull + i * kLanes) * delta);
    value[i] = Vec::load_aligned(nodes.value + i * kLanes);
  }
  for (; power; power /= 2) {
    for (std::size_t i = 0; i < kRuleVectors; ++i) {
      if (power % 2) value[i] *= root[i];
      root[i] *= root[i];
    }
  }
  return apply_rule(rule, value);
}

// In stages over all the panels, for the same reason as the log integrand.
void sum_shared(const SharedNodes* panels, std::size_t n, const KronrodRule& rule, double weight,
                double delta, RuleSums* out) {
  // The power is then below 64, and takes at most six squarings.
  if (weight < 32 && 2 * weight == static_cast<int>(2 * weight)) {
    const int power = static_cast<int>(2 * weight);
    for (std::size_t i = 0; i < n; ++i) out[i] = sum_shared_roots(panels[i], rule, power, delta);
    return;
  }
  Vec z[kMaxSharedPanels * kRuleVectors], work[kMaxSharedPanels * kRuleVectors];
  const std::size_t size = n * kRuleVectors;
  for (std::size_t i = 0; i < size; ++i) {
    z[i] = Vec::load_aligned(panels[i / kRuleVectors].pull + i % kRuleVectors * kLanes) * delta;
  }
  if (builtin::is_finite(weight)) {
    for (std::size_t i = 0; i < size; ++i) work[i] = Log1p::ratio(z[i]);
    for (std::size_t i = 0; i < size; ++i) {
      z[i] = weight * (z[i] + Log1p(z[i], work[i]).minus_fraction());
    }
  }
  for (std::size_t i = 0; i < size; ++i) {
    const double* still = panels[i / kRuleVectors].log_value + i % kRuleVectors * kLanes;
    const Reduced e(above_underflow(Vec::load_aligned(still) - z[i]));
    z[i] = e.r;
    work[i] = power_of_two(e.k);
  }
  for (std::size_t i = 0; i < size; ++i) work[i] *= Reduced(Vec(0), z[i]).exp_r();
  for (std::size_t i = 0; i < n; ++i) out[i] = apply_rule(rule, work + i * kRuleVectors);
}

}  // namespace

NONSTAT_KERNELS(IntegrandKernels, probe_log_integrand, sum_integrand, sum_shared)

}  // namespace nonstat::core
