// Reduces a sample to Chebyshev moments of |x - loc| in each octave.
//
// The sum of any function that is smooth within octaves, such as a log density at any scale, is
// then a weighted sum over kMoments nodes an octave.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

namespace nonstat::core {

inline constexpr int kMoments = 16;

// The values 2^e (3 + u) / 2 with -1 <= u < 1.
struct Octave {
  std::array<double, kMoments> moments{};  // the sums of T_k(u)
  double lowest = 1;                       // the least u
};

struct Summary {
  std::map<int, Octave> octaves;  // by e
  std::int64_t central = 0;       // values equal to loc
  std::int64_t invalid = 0;       // NaN or infinite

  void add(const Summary& other);
};

// One result for each range x[edges[i]] ... x[edges[i + 1] - 1], whatever the thread count.
template <class T>
std::vector<Summary> summarise(const T* x, const std::vector<std::size_t>& edges, double loc);

}  // namespace nonstat::core
