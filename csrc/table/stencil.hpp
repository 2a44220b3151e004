// From a function's values at a few points round an octave to the panels of that octave.
#pragma once

#include <vector>

#include "table/lookup.simd.hpp"

namespace nonstat::core {

// The weight of each node in the polynomial through all of them, at one point.
std::vector<double> lagrange_weights(const std::vector<double>& nodes, double at);

// Both steps, through the points and then to the panels, are linear, so one matrix does them.
class Stencil {
 public:
  static constexpr int kBits = 4, kPanels = 1 << kBits;
  static constexpr std::size_t kMostNodes = 32;

  struct Result {
    Panel panels[kPanels];
    double edges[kPanels + 1];  // the polynomial through the points, at the panels' ends
    // What the last two points add to that polynomial, at most. Symmetry can make one of them 0.
    double corrections[2];
  };

  // The nodes are values of log2 z, ascending, for the octave 1 <= z < 2.
  explicit Stencil(std::vector<double> nodes);
  // At the extrema of a Chebyshev polynomial, for the octaves of z = q^(1 / power).
  static const Stencil& chebyshev(int power);

  const std::vector<double>& nodes() const { return nodes_; }
  void apply(const double* values, Result& result) const;

 private:
  std::vector<double> nodes_;
  std::vector<Result> rows_;  // what a 1 at each node gives
};

}  // namespace nonstat::core
