// The unit of all tables.
#pragma once

namespace nonstat::core {

inline constexpr int kPanelTerms = 8;  // one cache line
inline constexpr int kOctaves = 2048;  // one for each exponent of a double

// A polynomial in a coordinate that runs from -1 to 1, lowest power first; one cache line.
struct alignas(64) Panel {
  double coefficient[kPanelTerms];
};

}  // namespace nonstat::core
