// The special functions at any points: the quick methods of special/quick first, and where those
// decline, the careful ones of this room.
#pragma once

#include <cstddef>

#include "special/quick.simd.hpp"

namespace nonstat::core {

enum class Special {
  log_kv,
  log_hyperu,
  log_hyp2f1,
  log_hyp1f1,         // NaN where 1F1 is negative
  signed_log_hyp1f1,  // log |1F1|, and the sign
  grad_log_kv,        // in v, and in x
};

int argument_count(Special function);
int result_count(Special function);

// The points that got NaN although no argument was NaN, by cause.
struct Failures {
  std::size_t outside = 0, inaccurate = 0, negative = 0;

  bool any() const { return outside || inaccurate || negative; }
  void operator+=(const Failures& more) {
    outside += more.outside, inaccurate += more.inaccurate, negative += more.negative;
  }
};

// On all threads. A result may be the same array as an argument. `second` is for a second result.
Failures evaluate(Special function, const Column* arguments, std::size_t n, double* first,
                  double* second = nullptr);

// The same on this thread, for n <= kSpecialBlock. Adds to `failures`.
void evaluate_block(Special function, const Column* arguments, std::size_t n, double* first,
                    double* second, Failures& failures);

}  // namespace nonstat::core
