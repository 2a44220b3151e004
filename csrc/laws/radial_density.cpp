#include "laws/radial_density.hpp"

#include "laws/lattice_samples.hpp"
#include "model/parameters.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

// A log density of width w has slopes of order 1 / w, which magnify the rounding of t; hence the
// floors of both tolerances.
RadialDensity::RadialDensity(const MixtureInDim& mixture, const Generator& generator)
    : TabulatedFunction([this](double t) { return exact(t); },
                        {2 * mixture.tolerance, 1 / mixture.feature}, mixture.feature,
                        std::log(checked_dim(2 * mixture.d)) + mixture.log_sigma,
                        [this](const double* t, double* values) { sample(t, values); }),
      mixture_(mixture),
      generator_(generator),
      stationary_(
          [&mixture](double t) { return mixture.markovian.log_density(t); },
          {kCurveTolerance, std::max(1.0, std::sqrt(mixture.d) / 4)}, mixture.stationary_feature(),
          [&mixture](const double* t, double* values) { sample_log_density(mixture, t, values); }) {
}

void RadialDensity::sample(const double* t, double* values) const {
  if (mixture_.memory) return;
  sample_log_density(mixture_, t, values);
  for (std::size_t i = 0; i < Curve::kSamples; ++i) values[i] -= t[i] + shift();
}

double RadialDensity::log_density_of_log(double t) const {
  if (!mixture_.memory || std::isinf(t)) return mixture_.markovian.log_density(t);
  return log_mix(*mixture_.memory, stationary_, t, 0, 0, mixture_.feature);
}

double RadialDensity::exact(double t) const {
  return t == -kInf ? at_zero() : log_density_of_log(t) - (t + shift());
}

// The density starts as q^(min(d, n) - 1), times log q if d = n. A factor of shape 1 has the
// density 1 at 0, and the others then add the mean of their inverse.
double log_density_at_zero(double d, double n, double h, double k) {
  const double power = std::min(d, n) - 1;
  if (power != 0 || d == n) return power > 0 ? -kInf : kInf;
  return log_gamma_moment(std::max(d, n), -1) + (log_gamma_moment(h, 1) + log_gamma_moment(k, 1));
}

double RadialDensity::at_zero() const {
  const double n = mixture_.fluctuation->shape();
  const double value = log_density_at_zero(mixture_.d, n, mixture_.h, mixture_.k) - shift();
  if (!mixture_.memory || std::isinf(value)) return value;
  if (mixture_.d == 1) return std::log(kPi) + generator_.exact(-kInf);
  constexpr double kFlat = -400;  // of log Q, where its density has reached its value at 0
  return value + ((*mixture_.memory)(kFlat)-kFlat);
}

}  // namespace nonstat::core
