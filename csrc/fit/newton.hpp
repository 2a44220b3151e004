// Newton's method within bounds.
//
// A general-purpose optimiser needs several times as many evaluations on the flat ridge between N
// and the df, and stops short of bounds that here stand for infinity.
#pragma once

#include "fit/likelihood.hpp"

namespace nonstat::core {

struct Optimum {
  Point theta;
  double value;
  bool converged;
};

// Climbs from `start` in the coordinates `free`.
Optimum maximise(Likelihood& likelihood, Point start, CoordinateSet free, const Point& lower,
                 const Point& upper);

inline Optimum maximise(Likelihood& likelihood, const Point& start, CoordinateSet free) {
  return maximise(likelihood, start, free, likelihood.chart.lower, likelihood.chart.upper);
}

}  // namespace nonstat::core
