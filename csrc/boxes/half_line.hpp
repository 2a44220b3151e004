// The probability of a half-line for one amplitude Z of unit scale, once others are known.
//
// Given k amplitudes with the form q, the density of Z is proportional to g_(k+1)(q + z^2). Each
// function here integrates that over s = log |z|, on the generator's curve. docs/methods.md derives
// the method under "A stressed portfolio".
#pragma once

#include <array>

#include "laws/model.hpp"

namespace nonstat::core {

// Safe to share between threads. All of it throws AccuracyError if an integral misses its
// tolerance. NaN gives NaN, and so does a probability outside [0, 1].
class ConditionalAmplitude {
 public:
  // The density of the `known` >= 1 amplitudes, whose q has the logarithm `log_q`, must be positive
  // and finite.
  ConditionalAmplitude(const Model& model, std::size_t known, double log_q);

  double cdf(double z) const;
  double quantile(double p) const;
  // The mean of Z beyond its quantile at this level.
  double shortfall(double level) const;

 private:
  static constexpr int kTerms = 16;  // they resolve a generator over a factor e^4 in q, as a rule

  void expand_generator();
  void log_integrand(int power, const double* s, std::size_t n, double* out) const;
  double log_mass(int power, double s, double side) const;
  double moved_log_mass(double from, double known, double to, double side) const;
  double log_distance(double tail) const;

  std::shared_ptr<const Law> law_;  // in one dimension more than is known
  double log_q_;
  // While log(1 + z^2 / q) is below reach_, log g is at_q_ plus a power series in their ratio.
  double at_q_ = 0, reach_ = 0;
  std::array<double, kTerms> series_{};
  // Once divided by e^top_, the integrand is 1 at centre_, which is near its peak. Its whole
  // integral is then e^log_total_.
  double centre_ = 0, top_ = 0, log_total_ = 0;
};

}  // namespace nonstat::core
