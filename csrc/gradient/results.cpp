#include "gradient/results.hpp"

#include <algorithm>

#include "simd/elementary.simd.hpp"

namespace nonstat::core {

Results::Results(const GradientCall& own_call, const Broadcast& own_walk, FirstRefusal& first)
    : call(own_call), walk(own_walk), refusal(first) {
  each(kAll, [&](std::size_t i, auto&) { all_ |= only(i), whole_ |= Set{call.is_whole(i)} << i; });
  size_ = entries_of(all_) >> kFirstOrder ? kTermSize : kFirstOrder;
}

Set Results::sums_of(Set entries) const {
  Set results = 0;
  each(all_ & ~whole_, [&](std::size_t i, auto& wanted) {
    if ((entries >> wanted.entry & 1) && walk.constant_in_groups(i)) results |= only(i);
  });
  return results;
}

Set Results::entries_of(Set results) const {
  Set entries = 0;
  each(results, [&](std::size_t, auto& wanted) { entries |= only(wanted.entry); });
  return entries;
}

void Results::place(Set results, std::size_t group, std::size_t index, TermColumns& terms) const {
  each(results & whole_, [&](std::size_t i, auto& wanted) {
    if (wanted.factor == 1)
      terms.of[wanted.entry] = walk.line(i, group, index).place(terms.of[wanted.entry]);
  });
}

void Results::give(Set results, std::size_t group, std::size_t index, const Run& run,
                   TermColumns& terms, Ledger& ledger) const {
  const std::size_t n = run.size;
  const double* const weights = run[slot::weight];
  for (std::size_t entry = 0, entries = weights ? entries_of(results) : 0; entry < size_; ++entry) {
    double* const column = terms.of[entry];
    for (std::size_t i = 0; (entries >> entry & 1) && i < n; ++i)
      column[i] = weights[i] == 0 ? 0 : weights[i] * column[i];
  }
  each(results, [&](std::size_t i, auto& wanted) {
    double scaled[Run::kLongest];
    const double* values = terms.of[wanted.entry];
    if (wanted.factor != 1) {
      std::transform(values, values + n, scaled, [&](double v) { return wanted.factor * v; });
      values = scaled;
    }
    const Line to = walk.line(i, group, index);
    whole_ >> i & 1 ? to.write(values, n) : ledger.add(to, values, n);
  });
}

void Results::give_sum(Set results, std::size_t group, const Term& sum, Ledger& ledger) const {
  each(results, [&](std::size_t i, auto& wanted) {
    const double value = wanted.factor * sum[wanted.entry];
    ledger.add(walk.line(i, group, 0), &value, 1);
  });
}

void Results::check(const Run& run) const {
  if (call.lenient) return;
  const double *const weights = run[slot::weight], *const x = run[slot::x];
  for (std::size_t i = 0; run.intensities && i < run.size; ++i) {
    if (x[i] < 0 && (!weights || weights[i] != 0)) refuse_negative_intensity();
  }
  // Unless one is huge, the sum of their squares tells at once.
  if (!weights || std::isfinite(kernels<ElementaryKernels>().dot(weights, weights, run.size)))
    return;
  if (!std::all_of(weights, weights + run.size, [](double w) { return std::isfinite(w); }))
    throw std::invalid_argument("weights must be finite, but they hold NaN or infinity");
}

}  // namespace nonstat::core
