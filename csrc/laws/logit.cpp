#include "laws/logit.hpp"

#include "quadrature/log_integral.hpp"

namespace nonstat::core {
namespace {

// Slopes of order 1 / feature magnify the rounding of t.
double error_floor(const MixtureInDim& mixture) { return std::max(1.0, 0.25 / mixture.feature); }

}  // namespace

// The logit's tolerance is the wider, as its samples carry the error of the density's curve.
Logit::Logit(const MixtureInDim& mixture, const RadialDensity& density)
    : TabulatedFunction([this](double t) { return exact(t); },
                        {3 * mixture.tolerance, error_floor(mixture)}, mixture.feature,
                        density.shift()),
      mixture_(mixture),
      log_density_([&density](double t) { return density.log_density_of_log(t); },
                   {mixture.tolerance, error_floor(mixture)}, mixture.feature) {}

double Logit::exact(double t) const {
  if (std::isinf(t)) return t;
  // Up to a mass of e^-0.3 = 0.74, taking the complement magnifies its error less than 3 times.
  constexpr double kLargestComplemented = -0.3;
  const double direction = t < 0 ? -1 : 1, tail = log_tail(t, direction);
  const double rest =
      tail < kLargestComplemented ? std::log1p(-std::exp(tail)) : log_tail(t, -direction);
  return direction * (rest - tail);
}

// The logarithm of the mass beyond t.
double Logit::log_tail(double t, double direction) const {
  const double here = log_density_(t);
  constexpr double kWidthLost = -1e17;  // below it, the log of the tail's width is lost in rounding
  if (here < kWidthLost) return here;
  constexpr double kStep = 1e-5;  // well inside the narrowest feature, which is 1e-3 at kMaxDim
  const double slope = (here - log_density_(t + direction * kStep)) / kStep;
  // So steep a tail is taken as exponential, and its logarithm is large enough to hide the rest.
  constexpr double kSteep = 1e7;
  if (slope > kSteep && here < -kSteep) return here - std::log(slope);
  const double width = 4 / std::max(1 / mixture_.feature, slope);  // a few decay lengths
  return log_integral([&](const double* y, std::size_t n, double* out) { log_density_(y, n, out); },
                      {t, t, width, true, direction}, mixture_.tolerance);
}

}  // namespace nonstat::core
