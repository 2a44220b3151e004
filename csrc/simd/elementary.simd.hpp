// Elementary functions of arrays, for all rooms.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// Rows are written in whole vectors, so each needs this much room beyond its end.
inline constexpr std::size_t kPadding = 8;

struct ElementaryKernels {
  // exp(slope * x + offset)
  void (*exp)(const double* x, double slope, double offset, std::size_t n, double* out);
  // Of positive normal numbers.
  void (*logarithm)(const double* x, std::size_t n, double* out);
  // 1 / (1 + exp(-sign * logit)), or its logarithm.
  void (*logistic)(const double* logit, double sign, bool log, std::size_t n, double* out);
  double (*dot)(const double* a, const double* b, std::size_t n);
  // Makes NaN of what is outside [low, high], and returns whether any NaN is left.
  bool (*keep_between)(double low, double high, std::size_t n, double* x);
  bool (*has_nan)(const double* x, std::size_t n);
};

}  // namespace nonstat::core
