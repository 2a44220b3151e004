// The inner loops of fit/shape_grid.hpp.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// A jet in single precision, padded to a cache line.
struct alignas(64) StoredJet {
  static constexpr int kSize = 16;
  float of[kSize];
};

// The points of a Lagrange polynomial in u. At a step of 0.46, so many interpolate a log density to
// about 1e-7.
inline constexpr int kTaps = 10;

struct ShapeGridKernels {
  // out[i] += taps[j] * weights[i - j], over j < kTaps and for i < n. It works in whole vectors.
  void (*spread)(const double* weights, const double* taps, std::size_t n, double* out);
  // sums[k] += weights[i] * jets[i].of[k], over i < n.
  void (*add_jets)(const StoredJet* jets, const double* weights, std::size_t n, double* sums);
};

}  // namespace nonstat::core
