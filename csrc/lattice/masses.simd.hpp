// The integral of a density between neighbouring points of a grid, from its logarithm there.
// See "Probabilities on a grid" in docs/methods.md.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// A cell takes so many points on each side of its middle.
inline constexpr int kCellReach = 12;
// The weights of their highest difference, and also the barycentric ones of their polynomial.
alignas(64) inline constexpr double kBinomials[2 * kCellReach] = {
    1,      -23,     253,     -1771,    8855,    -33649,   100947, -245157,
    490314, -817190, 1144066, -1352078, 1352078, -1144066, 817190, -490314,
    245157, -100947, 33649,   -8855,    1771,    -253,     23,     -1};
// That polynomial errs by about this share of their highest difference.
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
};

struct MassKernels {
  // Cell i lies between the points i and i + 1, and the step counts as 1. It reads kCellReach - 1
  // points before the first and kCellReach + kPadding after the last, and writes whole vectors. A
  // mass is NaN unless its logarithm is good to 1e-13.
  void (*cell_masses)(const CellRules&, const double* log_density, std::size_t cells, double* out);
  // The polynomial through the points of one cell, at x steps from the cell's start.
  double (*interpolate)(const double* points, double x);
  // The same for aligned rows of 16 numbers. The first `in_head` rows lie at `head`, and the others
  // at `tail`.
  void (*interpolate_rows)(const double* head, int in_head, const double* tail, double x,
                           double* out);
};

}  // namespace nonstat::core
