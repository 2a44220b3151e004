#include "joint/log_variance.hpp"

#include <stdexcept>

#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"

namespace nonstat::core {
namespace {

// A factor of a larger shape counts as 1. The slope of a log probability in log S is at most about
// 1e3 before it underflows, so that this changes it by at most slope^2 / (2 shape).
constexpr double kConstantFrom = 1e14, kConstantError = 5e-9;
constexpr double kTolerance = 1e-12;  // of the curves: far below that of any sample mean

double resolved(double shape) { return shape > kConstantFrom ? kInf : shape; }

}  // namespace

LogVariance::LogVariance(const Model& model, std::size_t known, double log_q)
    : law_(model.law(static_cast<double>(known))), log_q_(known ? log_q : -kInf) {
  const MixtureInDim& mixture = law_->mixture();
  const double shape = mixture.fluctuation->shape(), n = resolved(shape), h = resolved(mixture.h),
               k = resolved(mixture.k);
  const double algebraic_width = std::min(1.0, std::sqrt(1 / h + 1 / k));
  width_ = std::min(1.0, std::sqrt(1 / n + 1 / h + 1 / k));
  centre_ = mixture.log_sigma;
  if (known) {
    const Generator& generator = law_->generator();
    log_evidence_ = generator.curve()(log_q - generator.shift());
    if (!std::isfinite(log_evidence_)) {
      throw std::invalid_argument("the given values must have a positive, finite density");
    }
    // Further down, the known amplitudes' density would underflow even as a logarithm.
    constexpr double kLargestExponent = 600;
    if (!constant()) centre_ = std::max(centre_, log_q - kLargestExponent);
  }
  // Slopes of order 1 / width magnify the rounding of y.
  const double relative = std::max(kTolerance, mixture.tolerance);
  error_ = relative * (1 + std::abs(log_evidence_));
  if (n != shape || h != mixture.h || k != mixture.k) error_ += kConstantError;
  if (constant()) return;
  const Tolerance tolerance{relative, std::max(1.0, 1e-3 / width_)};
  error_ += tolerance.at(0, 0) + kEps * std::abs(centre_) / width_;

  if (!mixture.memory) {
    // The sharper factor goes second, where the quadrature expects one.
    const bool single = std::isinf(h);
    const LogRatio first(n, h), second(kInf, single ? kInf : k);
    prior_.emplace([=](double t) { return log_sum_density(first, second, t); }, tolerance, width_);
  } else if (std::isinf(h)) {
    prior_.emplace([&mixture](double t) { return (*mixture.memory)(t); }, tolerance, width_);
  } else {
    const LogRatio first(kInf, h), second(kInf, k);
    algebraic_.emplace([=](double t) { return log_sum_density(first, second, t); },
                       Tolerance{kTolerance, 1}, algebraic_width);
    const bool sharper = 1 / h + 1 / k < 1 / n;
    const Curve *narrow = sharper ? &*algebraic_ : mixture.memory,
                *wide = sharper ? mixture.memory : &*algebraic_;
    const double feature = std::min(algebraic_width, 1 / std::sqrt(n));
    prior_.emplace([=](double t) { return log_mix(*narrow, *wide, t, 0, 0, feature); },
                   Tolerance{10 * relative, tolerance.floor}, width_);
  }
}

void LogVariance::log_density(const double* y, std::size_t n, double* out) const {
  const MixtureInDim& mixture = law_->mixture();
  for (std::size_t i = 0; i < n; ++i) out[i] = y[i] - mixture.log_sigma;
  (*prior_)(out, n, out);
  if (mixture.d == 0) return;
  for (std::size_t i = 0; i < n; ++i) {
    out[i] -= mixture.d * (kLog2Pi + y[i]) + std::exp(log_q_ - y[i]) / 2 + log_evidence_;
  }
}

double LogVariance::log_density(double y) const {
  double value;
  log_density(&y, 1, &value);
  return value;
}

void LogVariance::quantiles(const double* u, std::size_t n, double* out) const {
  if (constant()) {
    std::fill_n(out, n, centre_);
    return;
  }
  const PiecewiseExponential& sampler = sampler_.get([&] {
    constexpr double kMatch = 1e-6;  // it would take 1e12 draws to see; costs some 3,000 knots
    return std::make_unique<PiecewiseExponential>(
        [&](double y) { return LogTerms{log_density(y), 0}; }, centre_, width_,
        std::max(kMatch, error_));
  });
  parallel_for(n, 16 * kBlock, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) out[i] = sampler.draw(u[i], 0).y;
  });
}

}  // namespace nonstat::core
