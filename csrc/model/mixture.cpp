#include "model/mixture.hpp"

#include "lattice/points.simd.hpp"
#include "model/parameters.hpp"
#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/log_integral.hpp"
#include "quadrature/softplus_integral.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

// log(m / df)
double log_scale(AlgebraicFactor factor, const char* df_name, const char* m_name) {
  if (std::isinf(checked_shape(df_name, factor.df))) return 0;
  return log_numerator_ratio(factor.df, checked_positive(m_name, factor.m));
}

SoftplusTerm term_of(const LogRatio& law) { return {law.a(), -law.b(), law.location()}; }

// log of the integral of exp(value_at(y) + mixing.log_density(y)), where value_at is `term`.
template <class F>
double mix_term(const SoftplusTerm& term, F value_at, const LogRatio& mixing) {
  const Peak peak = integrate_softplus_terms(term, term_of(mixing));
  if (peak.log_width == -kInf) return -kInf;
  double y = peak.y;
  // The search finds the mode to a few 1e-16 at best, an error that the curvature multiplies. Where
  // the mixing law is so sharp that it holds the mode next to 0, it is a Gaussian: solve anew.
  constexpr double kNextToZero = 1e-9, kSharp = 1e12;
  if (peak.sharp && std::abs(y) < kNextToZero && mixing.curvature() > kSharp) {
    constexpr double kStep = 1e-7;  // of a central difference, which is then good to about 1e-9
    const double slope = (value_at(kStep) - value_at(-kStep)) / (2 * kStep);
    y = std::isfinite(slope) ? slope / mixing.curvature() : 0;
  }
  return value_at(y) + mixing.log_density(y) + peak.log_width;
}

}  // namespace

Mixture::Mixture(std::shared_ptr<const Fluctuation> law, AlgebraicFactor epoch,
                 AlgebraicFactor ensemble)
    : fluctuation(std::move(law)),
      epoch(epoch),
      ensemble(ensemble),
      h(std::min(epoch.df, ensemble.df) / 2),
      k(std::max(epoch.df, ensemble.df) / 2),
      log_sigma(fluctuation->log_mean() +
                (log_scale(epoch, "df_epoch", "m") + log_scale(ensemble, "df_ensemble", "M"))) {}

Markovian::Markovian(double n, double h, double k, double d)
    : h_(h),
      log_h_(std::isinf(h) ? 0 : std::log(h)),
      d_(d),
      kernel_constant_(log_gamma_moment(h, d)),
      at_zero_(kernel_constant_ + log_gamma_moment(k, d) + log_gamma_moment(n, -d)),
      mixing_(n, k),
      radius_(d > 0 ? d : 1, h) {}

double Markovian::log_kernel(double t) const {
  return std::isinf(h_) ? -std::exp(t) : kernel_constant_ - (h_ + d_) * softplus(t - log_h_);
}

double Markovian::log_generator(double t) const {
  if (h_ + d_ <= 0) return kInf;
  if (std::isinf(t)) return t < 0 ? at_zero_ : -kInf;
  if (mixing_.degenerate()) return log_kernel(t);
  return mix_term(kernel_term(t), [&](double y) { return log_kernel(t - y) - d_ * y; }, mixing_);
}

// The t below which the generator is within `tolerance` of its value at 0. It follows from
// 1 - e^-x <= x^s, for any s <= 1 at which S has the moment -(d + s).
double Markovian::flat_below(double tolerance) const {
  const double s = std::min(1.0, 0.9 * (mixing_.a() - d_)), order = d_ + s;
  if (!(s > 0)) return -kInf;
  const double moment = log_gamma_moment(h_, order) + log_gamma_moment(mixing_.b(), order) +
                        log_gamma_moment(mixing_.a(), -order);
  return (std::log(tolerance) - (moment - at_zero_)) / s;
}

void Markovian::sample_log_generator(const double* t, double* values) const {
  // Beyond this d, terms of its size cancel with more rounding than a curve allows its samples.
  constexpr double kLargestHalfDim = 16;
  constexpr double kTolerance = 1e-15;  // the samples' noise must stay well below kCurveTolerance
  if (!mixes() || d_ > kLargestHalfDim) return;
  constexpr std::size_t n = Curve::kSamples;
  double nu[n], eta[n], kappa[n], d[n];
  std::fill_n(d, n, d_);
  std::fill_n(nu, n, 1 / mixing_.a());
  std::fill_n(eta, n, 1 / mixing_.b());
  std::fill_n(kappa, n, 1 / h_);
  kernels<ElementaryKernels>().exp(t, 1, 0, n, values);
  const double flat = t[0] < std::log(kTolerance) ? flat_below(kTolerance / 100) : -kInf;
  const auto first = static_cast<std::size_t>(std::lower_bound(t, t + n, flat) - t);
  std::fill_n(values, first, at_zero_);
  kernels<PointKernels>().log_mixture(nu, eta, kappa, values + first, d, kTolerance, n - first,
                                      values + first);
  const double constant = kernel_constant_ + mixing_.log_density(0);
  for (std::size_t i = first; i < n; ++i) values[i] += constant;
}

// With z = d e^t, it is z^d / Gamma(d) times the generator.
void Markovian::sample_log_density(const double* t, double* values) const {
  constexpr double kLargestHalfDim = 2;  // beyond it the two factors cancel in the bulk
  if (!mixes() || d_ > kLargestHalfDim) return;
  double u[Curve::kSamples];
  const double log_d = std::log(d_), constant = log_gamma(d_);
  for (std::size_t i = 0; i < Curve::kSamples; ++i) u[i] = t[i] + log_d;
  sample_log_generator(u, values);
  for (std::size_t i = 0; i < Curve::kSamples; ++i) values[i] += d_ * u[i] - constant;
}

SharedPanels Markovian::shared_panels(double t) const {
  return {kernel_term(t), term_of(mixing_), [&](double move) { return log_generator(t + move); }};
}

double Markovian::log_density(double t) const { return log_sum_density(radius_, mixing_, t); }

MixtureInDim::MixtureInDim(Mixture mixture, double dim)
    : Mixture(std::move(mixture)),
      d(checked_dim(dim, -1) / 2),
      memory(fluctuation->log_density()),
      markovian(memory ? kInf : fluctuation->shape(), h, k, d),
      // The logarithm of a gamma variable of large shape a has the variance 1 / a, and these add.
      feature(std::min(1.0,
                       std::sqrt(1 / std::max(d, 1.0) + 1 / fluctuation->shape() + 1 / h + 1 / k))),
      // A curve must allow for the noise of its samples, and mixing over Q adds to that of Q's law.
      tolerance(memory ? 10 * memory->tolerance().relative : kCurveTolerance) {}

double log_sum_density(const LogRatio& first, const LogRatio& second, double t) {
  if (std::isinf(t)) return -kInf;
  if (second.degenerate()) return first.log_density(t);
  return mix_term(
      {first.b(), -first.a(), t - first.location()},
      [&](double y) { return first.log_density(t - y); }, second);
}

double log_mix(const Curve& mixing, const Curve& kernel, double t, double tilt, double centre,
               double feature) {
  const auto integrand = [&](const double* y, std::size_t n, double* out) {
    double inner[KronrodRule::kSize] = {};
    for (std::size_t i = 0; i < n; ++i) inner[i] = t - y[i];
    kernel(inner, n, inner);
    mixing(y, n, out);
    for (std::size_t i = 0; i < n; ++i) out[i] += inner[i] - tilt * y[i];
  };
  // The integrand carries the errors of both curves: twice the larger.
  const double tolerance =
      std::max(mixing.tolerance().relative * mixing.tolerance().floor, kernel.tolerance().relative);
  return log_integral(integrand, {0, t - centre, feature, false, 0}, 2 * tolerance);
}

}  // namespace nonstat::core
