// Arguments that may differ from point to point.
#pragma once

#include <algorithm>
#include <cstddef>
#include <mutex>
#include <string>

#include "runtime/numbers.hpp"

namespace nonstat::core {

// One number for all points, or one for each.
struct Varying {
  const double* values;
  bool each;

  double operator[](std::size_t i) const { return values[each ? i : 0]; }
  Varying from(std::size_t i) const { return {each ? values + i : values, each}; }
  // The first n as an array, which is `room` if they must be repeated.
  const double* spread(std::size_t n, double* room) const {
    return each ? values : (std::fill_n(room, n, *values), room);
  }
};

// An entry outside its domain gives NaN there. This keeps the cause at the first such point,
// whichever thread meets it.
class FirstRefusal {
 public:
  void note(std::size_t point, const char* cause) {
    const std::lock_guard lock(mutex_);
    if (cause_.empty() || point < point_) point_ = point, cause_ = cause;
  }
  // Empty if there was none.
  const std::string& cause() const { return cause_; }

 private:
  std::mutex mutex_;
  std::size_t point_ = 0;
  std::string cause_;
};

}  // namespace nonstat::core
