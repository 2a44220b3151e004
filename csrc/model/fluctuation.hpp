// The law of Q, the factor by which the correlations fluctuate.
//
// Q = (1/N) sum_i Y_i chi2(N/p) over p eigenvalues Y; with none, chi2(N) / N. All that follows
// describes x = Q / E[Q] and y = log x. See "A spectrum" in docs/methods.md.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "model/contour.simd.hpp"
#include "model/spectrum.hpp"
#include "table/curve.hpp"

namespace nonstat::core {

// x over the largest scale of the gamma variables that it is the sum of.
inline double pole_at(const Spectrum& spectrum, double N, double y) {
  return std::exp(y) * (N / 2 / spectrum.largest);
}
// Above this the log density is minus that pole: terms of order N log(pole) are below rounding.
inline constexpr double kPureExponential = 1e25;
// Below this y the density is a pure power: at e^-40 of the smallest scale the next term is 4e-18
// of the first.
inline double pure_power_below(const Spectrum& spectrum, double N) {
  return std::log(2 * spectrum.smallest / N) - 40;
}
// That of the log density of y, relative to max(1, |value|).
double inversion_tolerance(const Spectrum& spectrum, double N);

// The density of x is the Bromwich integral of e^(s x) prod (1 + scale s)^-weight. With s = saddle
// + zeta / x it is the integrand's value at the saddle, times an integral of e^zeta prod (1 + b
// zeta)^-weight. On a hyperbola through the saddle that leans left by pi/8, every factor's
// remainder decays, so that there is next to no cancellation.
class Contour {
 public:
  // The spectrum must outlive it.
  Contour(const Spectrum& spectrum, double N, double y);

  // As ContourKernels::bromwich. The density of y is e^at_saddle / pi times its integral over u >
  // 0.
  void integrand(const double* u, std::size_t n, double* out, ContourNodes* parts) const;

  double weight, at_saddle;
  double width, radius;  // in zeta, of the Gaussian at the saddle and of the hyperbola

 private:
  const Spectrum& spectrum_;
  std::vector<double> b_;
};

class Fluctuation {
 public:
  // Throws std::invalid_argument outside the limits of model/parameters.hpp.
  Fluctuation(double N, const std::vector<double>& eigenvalues);

  // As they were given.
  double N() const { return N_; }
  const std::vector<double>& eigenvalues() const;

  double log_mean() const { return spectrum_ ? spectrum_->log_mean : 0; }
  // The density of Q starts as Q^(shape - 1). N / 2, less the share of zero eigenvalues.
  double shape() const { return shape_; }
  // The density of log Q, or null if Q is a gamma variable.
  const Curve* log_density() const { return log_density_.get(); }
  // log E[Q^s]
  double log_moment(double s) const;
  // log E[exp(-e^x Q)]
  double log_laplace(double x) const;

 private:
  double invert_laplace(double y) const;

  double N_, shape_;
  std::shared_ptr<const Spectrum> spectrum_;  // null without eigenvalues
  std::unique_ptr<Curve> log_density_;
};

}  // namespace nonstat::core
