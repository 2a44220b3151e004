#include "laws/characteristic.hpp"

#include "laws/lattice_samples.hpp"
#include "laws/mellin.simd.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

// From this h on, the variance of the algebraic factors, at most 2 / h, is below rounding.
constexpr double kConstantFrom = 1e18;
// Two very sharp factors convolve poorly. One of their joint variance equals them to 1 / hk, which
// from this h on is below rounding.
constexpr double kMergedFrom = 1e9;

Curve algebraic_density(const Mixture& mixture, double width) {
  const bool merge = mixture.h > kMergedFrom;
  const LogRatio first(merge ? 1 / (width * width) : mixture.h, kInf);
  const LogRatio second(merge ? kInf : mixture.k, kInf);
  return {[=](double y) { return log_sum_density(first, second, y); }, {kCurveTolerance, 1}, width};
}

}  // namespace

// The result's tolerance is the widest, as its samples carry the errors of both other curves.
Characteristic::Characteristic(const Mixture& mixture)
    : TabulatedFunction(
          [this](double t) { return exact(t); }, {3 * kCurveTolerance, 1}, 1,
          kLog2 - mixture.log_sigma,
          [this](const double* t, double* values) { sample(t, Curve::kSamples, values); },
          [this](int power, int exponent, double* values) -> const Stencil* {
            if (mixture_.fluctuation->log_density()) return nullptr;
            return sample_octave(power, exponent, shift(), values,
                                 [&](double* t, std::size_t n) { sample(t, n, t); });
          }),
      mixture_(mixture),
      width_(std::min(1.0, std::sqrt(1 / mixture.h + 1 / mixture.k))),
      laplace_([&mixture](double t) { return mixture.fluctuation->log_laplace(t); },
               {kCurveTolerance, 1}, 1),
      algebraic_(algebraic_density(mixture, width_)) {}

void Characteristic::sample(const double* t, std::size_t n, double* values) const {
  if (mixture_.fluctuation->log_density()) return;
  const double shape = mixture_.fluctuation->shape();
  kernels<MellinKernels>().log_characteristic({{&mixture_.h, &mixture_.k, &shape}, true}, t, n,
                                              values);
}

double Characteristic::exact(double t) const {
  if (std::isinf(t) || mixture_.h > kConstantFrom) return mixture_.fluctuation->log_laplace(t);
  return std::min(0.0, log_mix(algebraic_, laplace_, t, 0, std::min(t, 0.0), width_));
}

}  // namespace nonstat::core
