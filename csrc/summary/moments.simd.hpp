// Chebyshev polynomials of a value's place u in its octave: their sums, and series in them.
#pragma once

#include <cstddef>

#include "model/lattice.simd.hpp"
#include "simd/dispatch.hpp"
#include "simd/panel.hpp"

namespace nonstat::core {

// Sums over values 2^e (3 + u) / 2, indexed by their top twelve bits: the sign and the exponent.
struct OctaveSums {
  // Of weight * T_k(u) for k < 8, and then of those times T_8(u), which is half the work of
  // T_(8+k).
  alignas(64) double products[2 * kOctaves][kMoments];
  double lowest[2 * kOctaves];  // the least u - 1; 0 in an empty row
};

struct Range {
  double least, most;
};

// A polynomial in u, lowest power first.
struct alignas(Panel) OctaveSeries {
  double terms[kMoments];
};

struct MomentKernels {
  // Adds the values x - loc, without their sign unless `by_sign`. Null weights are 1. Returns the
  // range of the sizes that are neither 0 nor infinite.
  Range (*add_moments)(const double* x, const double* weights, std::size_t n, double loc,
                       bool by_sign, OctaveSums&);
  // At each z, the polynomial of its octave, of which there are `count` from the exponent `first`
  // on. A z outside them gives any number.
  void (*octave_series)(const OctaveSeries* series, int first, std::size_t count, const double* z,
                        std::size_t n, double* out);
};

}  // namespace nonstat::core
