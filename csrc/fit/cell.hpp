// A range in which a value is known to lie, as one or two intervals of u = log(distance^2).
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "lattice/interval_masses.hpp"
#include "summary/recording.hpp"

namespace nonstat::core {

struct Cell {
  struct Part {
    Interval u;
    double side;  // -1 below the centre, and 1 above it
  };

  // The values in a range, with distances in units of 2^unit.
  static Cell of(const Interval& values, double loc, int unit, bool intensities);
  // The values above the centre that lie within half a step of the one at u.
  static Cell around(double u, double log_step, bool intensities);
  // All distances up to this u, in any direction.
  static Cell ball(double u) { return {{{{{-kInf, u}, 1}}}, 1, 1, 0}; }

  // For the law whose own u is the sample's less `shift`.
  Jet log_probability(IntervalMasses& masses, double shift) const;
  // Its first and second derivative in the centre. The jet of the first has no second derivatives.
  std::pair<Jet, double> in_centre(IntervalMasses& masses, double shift,
                                   const Jet& log_probability) const;

  // A distance that can stand for the cell at the start of a search.
  // There is none if it reaches from the centre to infinity.
  std::optional<double> typical_log_distance() const;

  std::array<Part, 2> parts;
  int size;
  double share;          // of the distances in a part, that which lies on its side
  double log_narrowing;  // a cell that rounding would blur is made wider, and this makes up for it
};

}  // namespace nonstat::core
