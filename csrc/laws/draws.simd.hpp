// Random numbers that are functions of a key, so that no draw depends on another or on the threads.
//
// The bits come from the mixing function of SplitMix64 (Steele, Lea and Flood 2014).
#pragma once

#include <cstddef>
#include <cstdint>

#include "simd/dispatch.hpp"

namespace nonstat::core {

inline constexpr std::size_t kMostDraws = 256;  // in one call

// Each key has independent streams 0, 1, 2 and so on.
struct DrawKernels {
  // The keys of the draws numbered first, first + step, ...
  void (*keys)(std::uint64_t seed, std::uint64_t first, std::uint64_t step, std::size_t n,
               std::uint64_t* out);
  // Within (0, 1).
  void (*uniforms)(const std::uint64_t* keys, unsigned stream, std::size_t n, double* out);
  void (*normals)(const std::uint64_t* keys, unsigned stream, std::size_t n, double* out);
  // Logarithms of gamma variables of mean 1. A shape may be infinite.
  void (*log_gammas)(const std::uint64_t* keys, unsigned stream, const double* shapes,
                     std::size_t n, double* out);
};

}  // namespace nonstat::core
