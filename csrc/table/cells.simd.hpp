// Polynomials on equal cells of some octaves, for the distances |x - loc|: their values, and the
// sums of the powers from which any sum of such a polynomial follows.
#pragma once

#include <cstddef>
#include <cstdint>

#include "runtime/compiler.hpp"
#include "simd/dispatch.hpp"
#include "simd/panel.hpp"

namespace nonstat::core {

// What is known of the distances that are normal numbers.
struct Spread {
  double least = builtin::kInf, most = 0;
  std::uint64_t octaves = 0;  // a bit for each exponent that occurs, modulo 64
  bool others = false;        // whether any distance is not normal
};

// The top bits of a distance, less `first`, number the cells. Any beyond `count` has that number.
struct Cells {
  std::uint64_t first, count;
  double loc;
};

// An octave has 2^3 cells of one panel, which interpolate a logarithm to 1.4e-13; or 2 cells of two
// panels, which reach rounding and cost more for each value but less for each octave.
inline constexpr int kShortCellBits = 3, kLongCellBits = 1;

struct CellKernels {
  void (*survey)(const double* x, double loc, std::size_t n, Spread&);
  // Lists the places at which the distance is not normal, and returns their number.
  std::size_t (*unusual)(const double* x, double loc, std::size_t n, std::uint16_t* places);
  // The polynomials, lowest power first, in a coordinate that runs from -1 to 1 in each cell.
  void (*short_values)(const Cells&, const Panel* series, const double* x, std::size_t n,
                       double* out);
  void (*long_values)(const Cells&, const Panel* series, const double* x, std::size_t n,
                      double* out);
  // These add weight * coordinate^k to the sums of 2 * cell + (x < loc); null weights are 1.
  void (*short_tally)(const Cells&, const double* x, const double* weights, std::size_t n,
                      Panel* sums);
  void (*long_tally)(const Cells&, const double* x, const double* weights, std::size_t n,
                     Panel* sums);
  // short_tally without weights, and short_values, for a quarter more than the first alone.
  void (*tally_and_values)(const Cells&, const Panel* series, const double* x, std::size_t n,
                           Panel* sums, double* out);
};

}  // namespace nonstat::core
