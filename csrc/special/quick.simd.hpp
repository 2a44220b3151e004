// The quick methods of the special functions, with points in the SIMD lanes.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

inline constexpr std::size_t kSpecialBlock = 256;  // points in a call; they stay in the L1 cache
inline constexpr int kMaxArguments = 4;
// Parameters (not x) beyond this size are outside the domain of U and 2F1.
inline constexpr double kMaxSpecialParameter = 1e6;
// The same for the a of 1F1, whose recurrence takes that many steps.
inline constexpr double kMaxKummerParameter = 1e4;

// One argument of a function at many points. A stride of 0 repeats a value.
struct Column {
  const double* data;
  std::ptrdiff_t stride;
};

// Takes n <= kSpecialBlock points. first[i] is NaN where no method meets its error bound, and
// outside the domain. `second` gets the sign, or the other derivative.
using SpecialKernel = void (*)(const Column* arguments, std::size_t n, double* first,
                               double* second);

struct SpecialKernels {
  SpecialKernel log_kv, log_hyperu, log_hyp2f1, log_hyp1f1;
  SpecialKernel grad_log_kv;  // in v and in x
};

}  // namespace nonstat::core
