// The powers of a value's place u in its octave, and their sums.
#pragma once

#include <cstddef>

#include "model/lattice.simd.hpp"
#include "simd/dispatch.hpp"
#include "simd/panel.hpp"

namespace nonstat::core {

// Sums over values 2^e (3 + u) / 2, indexed by their top twelve bits: the sign and the exponent.
struct OctaveSums {
  alignas(64) double powers[2 * kOctaves][kMoments];  // of u^k
  double lowest[2 * kOctaves];                        // the least u - 1; 0 in an empty row
};

struct Range {
  double least, most;
};

struct MomentKernels {
  // Adds the values x - loc, without their sign unless `by_sign`. Returns the range of the sizes
  // that are neither 0 nor infinite.
  Range (*add_moments)(const double* x, std::size_t n, double loc, bool by_sign, OctaveSums&);
};

}  // namespace nonstat::core
