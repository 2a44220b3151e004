// Newton's method within bounds.
//
// A general-purpose optimiser needs several times as many evaluations on the flat ridge between N
// and the df, and stops short of bounds that here stand for infinity.
#pragma once

#include "fit/objective.hpp"

namespace nonstat::core {

struct Optimum {
  Point theta;
  double value;
  bool converged;
};

// A rough climb ends once a step promises less than this, in the mean log-likelihood.
inline constexpr double kRoughGain = 2e-5;

// Climbs from `start` in the coordinates `free`.
Optimum maximise(Objective& objective, Point start, CoordinateSet free, const Point& lower,
                 const Point& upper, bool rough = false);
inline Optimum maximise(Objective& objective, const Point& start, CoordinateSet free,
                        bool rough = false) {
  return maximise(objective, start, free, objective.chart.lower, objective.chart.upper, rough);
}

}  // namespace nonstat::core
