// Rank-1 point sets that extend by doubling: point i of n has the coordinates i z_k / n
// modulo 1.
#pragma once

#include <cstddef>
#include <cstdint>

namespace nonstat::core {

// The sizes for which the vector z was chosen are the powers of two between these.
inline constexpr std::size_t kLeastPointSet = 1 << 7, kLargestPointSet = 1 << 20;

// z_k, which is odd and below kLargestPointSet; z_0 is 1.
std::uint64_t point_set_generator(std::size_t k);

}  // namespace nonstat::core
