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
  const std::uintptr_t* octaves;  // as in table/octaves.hpp
  int bits;
  bool even;  // use |z|; otherwise a negative z misses
  double loc, inverse_scale, offset;
  double at_loc;  // the result at x = loc, or NaN for a miss
};

// For each point, what takes the place of a Lookup's loc and inverse_scale, and what is subtracted
// from its result.
struct PointPlacements {
  const double *loc, *inverse_scale, *log_scale;
};

// A point, itself not NaN, for which Lookup gave NaN.
struct Miss {
  std::size_t index;
  double x;
};

// The same for floats: |x - loc| picks a cubic, with loc as the sum of two floats.
inline constexpr int kFloatOctaves = 256, kCubicBits = 6;
struct alignas(16) Cubic {
  float coefficient[4];
};
struct FloatLookup {
  const std::uintptr_t* octaves;
  float loc_high, loc_low;
};
struct FloatMiss {
  std::uint16_t index, octave;
  float x;
};

struct TableKernels {
  // A Chebyshev series of kSeriesTerms in (t - centre) * inverse_half.
  void (*series)(const double* coefficients, double centre, double inverse_half, const double* t,
                 std::size_t n, double* out);
  // Returns the number of misses.
  std::size_t (*lookup)(const Lookup&, const double* x, std::size_t n, double* out, Miss* misses);
  // Gives up, and returns false, at a miss; or if a loc is not finite, or an inverse_scale is NaN.
  bool (*lookup_placed)(const Lookup&, const PointPlacements&, const double* x, std::size_t n,
                        double* out);
  std::size_t (*lookup_floats)(const FloatLookup&, const float* x, std::size_t n, float* out,
                               FloatMiss* misses);
  // out = the sum of factors[j] times row j, over j < n. The rows and out are whole panels.
  void (*combine)(const double* rows, const double* factors, std::size_t n, std::size_t width,
                  double* out);
};

}  // namespace nonstat::core
