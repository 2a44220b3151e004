#include "laws/radial_density.hpp"

#include "model/parameters.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

// A log density of width w has slopes of order 1 / w, which magnify the rounding of t; hence the
// floors of both tolerances.
RadialDensity::RadialDensity(const MixtureInDim& mixture, const Generator& generator)
    : TabulatedFunction([this](double t) { return exact(t); },
                        {2 * mixture.tolerance, 1 / mixture.feature}, mixture.feature,
                        std::log(checked_dim(2 * mixture.d, 1)) + mixture.log_sigma),
      mixture_(mixture),
      generator_(generator),
      stationary_([&mixture](double t) { return mixture.markovian.log_density(t); },
                  {kCurveTolerance, std::max(1.0, std::sqrt(mixture.d) / 4)},
                  mixture.stationary_feature()) {}

double RadialDensity::log_density_of_log(double t) const {
  if (!mixture_.memory || std::isinf(t)) return mixture_.markovian.log_density(t);
  return log_mix(*mixture_.memory, stationary_, t, 0, 0, mixture_.feature);
}

double RadialDensity::exact(double t) const {
  return t == -kInf ? at_zero() : log_density_of_log(t) - (t + shift());
}

// The density of q starts as q^(min(d, n) - 1), times log q if d = n.
double RadialDensity::at_zero() const {
  const double d = mixture_.d, n = mixture_.fluctuation->shape(), power = std::min(d, n) - 1;
  if (power != 0 || d == n) return power > 0 ? -kInf : kInf;
  if (d == 1) return std::log(kPi) + generator_.exact(-kInf);
  // Now n = 1 and d >= 3/2, so the density nears its limit at least as fast as sqrt(q).
  constexpr double kFlat = -400;
  return exact(kFlat);
}

}  // namespace nonstat::core
