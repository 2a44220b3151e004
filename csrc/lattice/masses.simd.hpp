// The integral of a density between neighbouring points of a grid, from its logarithm there.
// See "Probabilities on a grid" in docs/methods.md.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// A cell takes so many points on each side of its middle.
inline constexpr int kCellReach = 12;
// The polynomial through them errs by about this share of their highest difference.
inline constexpr double kShareOfDifference = 1e-8;

// A Gauss rule on a cell, for the polynomial through those points. Its nodes come in pairs, so each
// pair has the weights of the sums and of the differences of opposite points.
template <int kPairs>
struct CellRule {
  double weights[kPairs], of_sums[kPairs][kCellReach], of_differences[kPairs][kCellReach];
};
struct CellRules {
  CellRule<3> gentle;
  CellRule<10> steep;
  double roughness[kCellReach];  // of the differences, for the polynomial's last term
};

struct MassKernels {
  // Cell i lies between the points i and i + 1, and the step counts as 1. It reads kCellReach - 1
  // points before the first and kCellReach + kPadding after the last, and writes whole vectors. A
  // mass is NaN unless its logarithm is good to 1e-13.
  void (*cell_masses)(const CellRules&, const double* log_density, std::size_t cells, double* out);
};

}  // namespace nonstat::core
