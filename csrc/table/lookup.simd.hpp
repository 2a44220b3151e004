// The evaluation of curves and tables.
#pragma once

#include <cstddef>
#include <cstdint>

#include "simd/dispatch.hpp"
#include "simd/panel.hpp"

namespace nonstat::core {

inline constexpr int kSeriesTerms = 25;  // in a segment of a Curve

// Looks up z = (x - loc) * inverse_scale: the exponent of z picks an octave, and the top `bits`
// of its mantissa a panel. A panel that is not built, or not accurate, holds NaN.
struct Lookup {
  // For each octave, the address of its panels less (octave << bits) * sizeof(Panel), so that the
  // top bits of z can be added as they are.
  const std::uintptr_t* octaves;
  int bits;
  bool even;  // use |z|; otherwise a negative z misses
  double loc, inverse_scale, offset;
};

// A point for which Lookup gave NaN.
struct Miss {
  std::size_t index;
  double x;
};

struct TableKernels {
  // A Chebyshev series of kSeriesTerms in (t - centre) * inverse_half.
  void (*series)(const double* coefficients, double centre, double inverse_half, const double* t,
                 std::size_t n, double* out);
  // Returns the number of misses.
  std::size_t (*lookup)(const Lookup&, const double* x, std::size_t n, double* out, Miss* misses);
};

}  // namespace nonstat::core
