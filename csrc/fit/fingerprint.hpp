// A quick hash of numbers.
#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

namespace nonstat::core {

inline std::uint64_t bits_in(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

// Multiplying by an odd number and adding are both one to one, so no single change is missed.
inline std::uint64_t mix_in(std::uint64_t hash, std::uint64_t word) {
  return (hash ^ (hash >> 29)) * 0x9e3779b97f4a7c15 + word;
}

// Changes when any value does.
inline std::uint64_t fingerprint(const std::vector<double>& values) {
  std::uint64_t hash = values.size();
  for (const double value : values) hash = mix_in(hash, bits_in(value));
  return hash;
}

}  // namespace nonstat::core
