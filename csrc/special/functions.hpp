// The special functions at any points: the quick methods of special/quick first, and where those
// decline, the careful ones of this room.
#pragma once

#include <cstddef>
#include <functional>

#include "arrays/broadcast.hpp"
#include "special/quick.simd.hpp"

namespace nonstat::core {

// The plain logarithms are NaN where the function is negative. The signed ones give that of its
// size, and the sign. grad_log_kv gives the derivatives in v and in x.
#define NONSTAT_SPECIAL(X) \
  X(log_kv)                \
  X(log_hyperu)            \
  X(signed_log_hyperu)     \
  X(log_hyp2f1) X(signed_log_hyp2f1) X(log_hyp1f1) X(signed_log_hyp1f1) X(grad_log_kv)

#define NONSTAT_ENUMERATOR(name) name,
enum class Special { NONSTAT_SPECIAL(NONSTAT_ENUMERATOR) };
#undef NONSTAT_ENUMERATOR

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

// On all threads. The operands are the arguments, and then the results. A result may be the same
// array as an argument.
Failures evaluate(Special function, const Arrays& arrays);

// Calls f(run, failures) on all threads, for each run of the walk.
Failures by_runs(const Broadcast& walk, std::size_t points_in_range,
                 const std::function<void(std::size_t, Failures&)>& f);

// On this thread, for n <= kSpecialBlock. `second` is for a second result. Adds to `failures`.
void evaluate_block(Special function, const Column* arguments, std::size_t n, double* first,
                    double* second, Failures& failures);

}  // namespace nonstat::core
