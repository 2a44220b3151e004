#include "model/mixture.hpp"

#include "model/parameters.hpp"
#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/log_integral.hpp"
#include "quadrature/softplus_integral.hpp"
#include "runtime/numbers.hpp"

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
