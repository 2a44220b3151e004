// Integrals of two softplus terms, as the first one's location moves over a short range.
//
// They have nearly the same integrand, so they can share their panels, and at each node all but
// one factor. Every one of them is still a Gauss-Kronrod sum with its own error estimate.
#pragma once

#include <functional>
#include <vector>

#include "quadrature/softplus_integral.hpp"

namespace nonstat::core {

class SharedPanels {
 public:
  // The first term moves by log(1 + delta), with 1 + delta between 1 / kReach and kReach.
  static constexpr double kReach = 1.4142135623730951;

  // The first term's left slope exceeds its right one, which is finite, and its far right stays
  // in place as it moves. log_integral(move) gives the integral the long way.
  SharedPanels(const SoftplusTerm& first, const SoftplusTerm& second,
               const std::function<double(double)>& log_integral);

  // The logarithm of the integral, or NaN where the shared panels do not reach the tolerance.
  double operator()(double delta) const;

 private:
  void choose_panels(const SoftplusTerm& first, const SoftplusTerm& second, const double* changes);
  Integral integrate(double delta) const;

  double weight_, at_centre_, norm_ = 0;
  Goal goal_{};
  std::vector<double> edges_;
  std::vector<SharedNodes> panels_;
};

}  // namespace nonstat::core
