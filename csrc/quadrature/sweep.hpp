// The integrals of two knees, as the first one slides over a short range.
//
// They have nearly the same integrand, so they can share their panels, and at each node all but
// one factor. Every one of them is still a Gauss-Kronrod sum with its own error estimate.
#pragma once

#include <functional>
#include <vector>

#include "quadrature/knees.hpp"

namespace nonstat::core {

class Sweep {
 public:
  // The first knee moves by log(1 + delta), with 1 + delta between 1 / kReach and kReach.
  static constexpr double kReach = 1.4142135623730951;

  // The first knee's left slope exceeds its right one, which is finite, and its far right stays
  // in place as it slides. log_integral(move) gives the integral the long way.
  Sweep(const Knee& first, const Knee& second, const std::function<double(double)>& log_integral);

  // The logarithm of the integral, or NaN where the shared panels do not reach the tolerance.
  double operator()(double delta) const;

 private:
  void choose_panels(const Knee& first, const Knee& second, const double* changes);
  Integral integrate(double delta) const;

  double weight_, at_centre_, norm_ = 0;
  Goal goal_{};
  std::vector<double> edges_;
  std::vector<SlidingNodes> panels_;
};

}  // namespace nonstat::core
