// Triangular systems for the rows of a joint law, with one row in each lane.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {

// A strip holds this many rows or points, position by position, and is aligned to 64 bytes.
inline constexpr std::size_t kRowStrip = 32;

// A lower triangular matrix whose diagonal is stored as reciprocals. The steps may be negative.
struct Triangle {
  const double* entries;
  std::ptrdiff_t size, row_step, column_step;
  const double* centre;  // subtracted from the right-hand side, unless null
};

struct RowKernels {
  // Solves in place for the first n lanes of a strip, whose positions lie `step` apart. `squares`
  // gets the solutions' squared lengths, in whole vectors.
  void (*substitute)(const Triangle&, double* strip, std::ptrdiff_t step, std::size_t n,
                     double* squares);
};

}  // namespace nonstat::core
