// Newton's method within bounds.
//
// A general-purpose optimiser needs several times as many evaluations on the flat ridge between N
// and the df, and stops short of bounds that here stand for infinity.
#pragma once

#include <functional>

#include "fit/objective.hpp"

namespace nonstat::core {

struct Optimum {
  Point theta;
  double value;
  bool converged;
};

// A rough climb ends once a step promises less than this, in the mean log-likelihood.
inline constexpr double kRoughGain = 1e-5;

// As Objective::at.
using Surface = std::function<Jet(const Point& theta, CoordinateSet wanted, bool rough)>;

// The Newton step in the coordinates `moving`, with the curvature made negative. It holds those
// that would leave through a bound.
Point ascent(const Jet& local, const Point& theta, CoordinateSet moving, const Point& lower,
             const Point& upper);

// Climbs from `start` in the coordinates `free`.
Optimum maximise(const Surface& surface, Point start, CoordinateSet free, const Point& lower,
                 const Point& upper, bool rough = false);
inline Optimum maximise(Objective& objective, const Point& start, CoordinateSet free,
                        bool rough = false) {
  const auto surface = [&](auto&&... arguments) { return objective.at(arguments...); };
  return maximise(surface, start, free, objective.chart.lower, objective.chart.upper, rough);
}

}  // namespace nonstat::core
