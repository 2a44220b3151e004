// The one place where exceptions become status codes, and the caller's arithmetic is set aside.
#pragma once

#include <nonstat/nonstat.h>

#include <stdexcept>

#include "host/arithmetic.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::capi {

// Both record the thread's outcome and return it. The second needs an exception in flight.
nonstat_status succeed() noexcept;
nonstat_status fail() noexcept;

template <class Work>
nonstat_status guarded(Work work) noexcept {
  const core::StandardArithmetic arithmetic;
  try {
    work();
    return succeed();
  } catch (...) {
    return fail();
  }
}

template <class Work>
double guarded_value(Work work) noexcept {
  double value = core::kNaN;
  guarded([&] { value = work(); });
  return value;
}

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

}  // namespace nonstat::capi
