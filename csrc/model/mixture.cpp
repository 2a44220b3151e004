#include "model/mixture.hpp"

#include <string>

#include "quadrature/gauss_kronrod.hpp"
#include "quadrature/knees.hpp"
#include "quadrature/log_integral.hpp"
#include "support/numbers.hpp"

namespace nonstat::core {
namespace {

double log_scale(Tail tail, const char* df_name, const char* m_name) {
  check_shape(df_name, tail.df);
  if (std::isinf(tail.df)) return 0;
  if (!(tail.m > 0 && tail.m < kInf)) {
    throw std::invalid_argument(std::string(m_name) + " must be positive and finite");
  }
  const double ratio = tail.m / tail.df;
  return std::isnormal(ratio) ? std::log(ratio) : std::log(tail.m) - std::log(tail.df);
}

Knee knee_of(const LogRatio& law) { return {law.a(), -law.b(), law.location()}; }

// log of the integral of exp(value_at(y) + mixing.log_density(y)), where value_at is `knee`.
template <class F>
double mix_knee(const Knee& knee, F value_at, const LogRatio& mixing) {
  const Peak peak = integrate_knees(knee, knee_of(mixing));
  if (peak.log_width == -kInf) return -kInf;
  double y = peak.y;
  if (peak.sharp && std::abs(y) < 1e-9 && mixing.curvature() > 1e12) {
    // The mode is within rounding of 0, where the mixing law is a Gaussian: solve for it anew.
    const double slope = (value_at(1e-7) - value_at(-1e-7)) / 2e-7;
    y = std::isfinite(slope) ? slope / mixing.curvature() : 0;
  }
  return value_at(y) + mixing.log_density(y) + peak.log_width;
}

}  // namespace

Mixture::Mixture(std::shared_ptr<const Fluctuation> law, Tail epoch, Tail ensemble)
    : fluctuation(std::move(law)),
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
  return mix_knee(kernel_knee(t), [&](double y) { return log_kernel(t - y) - d_ * y; }, mixing_);
}

Sweep Markovian::sweep(double t) const {
  return {kernel_knee(t), knee_of(mixing_), [&](double move) { return log_generator(t + move); }};
}

double Markovian::log_density(double t) const { return log_sum_density(radius_, mixing_, t); }

double log_sum_density(const LogRatio& first, const LogRatio& second, double t) {
  if (std::isinf(t)) return -kInf;
  if (second.degenerate()) return first.log_density(t);
  return mix_knee(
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
  const double tolerance =
      std::max(mixing.tolerance().relative * mixing.tolerance().floor, kernel.tolerance().relative);
  return log_integral(integrand, {0, t - centre, feature, false, 0}, 2 * tolerance);
}

}  // namespace nonstat::core
