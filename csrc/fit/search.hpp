// The search for the global maximum of a sample's likelihood.
#pragma once

#include "fit/chart.hpp"
#include "fit/sample.hpp"

namespace nonstat::core {

struct Estimate {
  Point parameters;
  double loglik;
  bool converged;                      // false also if a parameter is limited
  CoordinateSet limited;               // the parameters that ran to the limit of the search
  double count, censored, resolution;  // of the sample
  double effective = 0,
         weight = 0;  // the number of values that its weights are worth, and their sum
  Point least{};      // each shape's, roughly, here and in the simpler families
};

// The options must have been checked. Given parameters that are known to be near, it only climbs
// from them, unless that fails.
Estimate solve(const Sample& sample, const FitOptions& options, const Point* near = nullptr);

}  // namespace nonstat::core
