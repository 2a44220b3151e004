#include "special/functions.hpp"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <tuple>

#include "runtime/errors.hpp"
#include "runtime/interrupt.hpp"
#include "runtime/numbers.hpp"
#include "runtime/parallel.hpp"
#include "special/hyp1f1.hpp"
#include "special/hyp2f1.hpp"
#include "special/hyperu.hpp"
#include "special/kv.hpp"

namespace nonstat::core {
namespace {

using Pair = std::pair<double, double>;

struct Entry {
  int arguments, results;
  SpecialKernel SpecialKernels::* quick;
  Pair (*careful)(const double*);
};

Pair pair_of(SignedLog value) { return {value.log_abs, value.sign}; }
Pair hyperu(const double* p) { return pair_of(careful_log_hyperu(p[0], p[1], p[2])); }
Pair hyp2f1(const double* p) { return pair_of(careful_log_hyp2f1(p[0], p[1], p[2], p[3])); }
Pair hyp1f1(const double* p) { return pair_of(careful_log_hyp1f1(p[0], p[1], p[2])); }

// In the order of Special.
constexpr Entry kEntries[] = {
    {2, 1, &SpecialKernels::log_kv,
     [](const double* p) { return Pair(careful_log_kv(p[0], p[1]), 1); }},
    {3, 1, &SpecialKernels::log_hyperu, hyperu},
    {3, 2, &SpecialKernels::log_hyperu, hyperu},
    {4, 1, &SpecialKernels::log_hyp2f1, hyp2f1},
    {4, 2, &SpecialKernels::log_hyp2f1, hyp2f1},
    {3, 1, &SpecialKernels::log_hyp1f1, hyp1f1},
    {3, 2, &SpecialKernels::log_hyp1f1, hyp1f1},
    {2, 2, &SpecialKernels::grad_log_kv,
     [](const double* p) { return grad_log_kv_at_ends(p[0], p[1]); }},
};

const Entry& entry_of(Special function) { return kEntries[static_cast<int>(function)]; }

Pair careful_value(const Entry& entry, const Column* arguments, std::ptrdiff_t i,
                   Failures& failures) {
  double point[kMaxArguments];
  for (int k = 0; k < entry.arguments; ++k) {
    point[k] = arguments[k].data[i * arguments[k].stride];
    if (std::isnan(point[k])) return {kNaN, kNaN};
  }
  poll_interrupt();  // one value can take a second
  try {
    const Pair value = entry.careful(point);
    failures.outside += std::isnan(value.first);
    return value;
  } catch (const AccuracyError&) {
    ++failures.inaccurate;
    return {kNaN, kNaN};
  }
}

}  // namespace

int argument_count(Special function) { return entry_of(function).arguments; }
int result_count(Special function) { return entry_of(function).results; }

void evaluate_block(Special function, const Column* arguments, std::size_t n, double* first,
                    double* second, Failures& failures) {
  const Entry& entry = entry_of(function);
  double one[kSpecialBlock], two[kSpecialBlock];
  (kernels<SpecialKernels>().*entry.quick)(arguments, n, one, two);
  for (std::size_t i = 0; i < n; ++i) {
    if (std::isnan(one[i])) std::tie(one[i], two[i]) = careful_value(entry, arguments, i, failures);
    if (entry.results == 1 && two[i] < 0) {
      one[i] = kNaN;
      ++failures.negative;
    }
    first[i] = one[i];
    if (entry.results == 2) second[i] = two[i];
  }
}

Failures by_runs(const Broadcast& walk, std::size_t points_in_range,
                 const std::function<void(std::size_t, Failures&)>& f) {
  Failures total;
  if (walk.runs() == 1) f(0, total);
  if (walk.runs() <= 1) return total;
  std::mutex mutex;
  parallel_for(walk.runs(), walk.runs_for(points_in_range),
               [&](std::size_t begin, std::size_t end) {
                 Failures own;
                 for (std::size_t run = begin; run < end; ++run) f(run, own);
                 if (!own.any()) return;
                 const std::lock_guard lock(mutex);
                 total += own;
               });
  return total;
}

Failures evaluate(Special function, const Arrays& arrays) {
  const Broadcast walk(arrays, kSpecialBlock);
  // A block takes 5 microseconds or more, which repays a thread.
  return by_runs(walk, kSpecialBlock, [&walk, function](std::size_t run, Failures& failures) {
    const Entry& entry = entry_of(function);
    const std::size_t n = walk.length(run);
    double copies[kMaxArguments][kSpecialBlock];
    Column arguments[kMaxArguments];
    for (int k = 0; k < entry.arguments; ++k) {
      const Line line = walk.line(k, 0, run);
      const bool repeats = line.stride == 0;
      arguments[k] = {line.read(repeats ? 1 : n, copies[k]), repeats ? 0 : 1};
    }
    // With one result these are the same line.
    const Line first = walk.line(entry.arguments, 0, run);
    const Line second = walk.line(entry.arguments + entry.results - 1, 0, run);
    double results[2][kSpecialBlock];
    double* const one = first.place(results[0]);
    double* const two = second.place(results[1]);
    evaluate_block(function, arguments, n, one, two, failures);
    first.write(one, n);
    if (entry.results == 2) second.write(two, n);
  });
}

}  // namespace nonstat::core
