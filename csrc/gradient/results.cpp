#include "gradient/results.hpp"

#include <algorithm>

#include "simd/elementary.simd.hpp"

namespace nonstat::core {

Results::Results(const GradientCall& own_call, const Broadcast& own_walk, FirstRefusal& first)
    : call(own_call), walk(own_walk), refusal(first) {
  each(~0u,
       [&](std::size_t i, auto&) { all_ |= 1u << i, whole_ |= unsigned{call.is_whole(i)} << i; });
}

unsigned Results::sums_of(unsigned entries) const {
  unsigned results = 0;
  each(all_ & ~whole_, [&](std::size_t i, auto& wanted) {
    if ((entries >> wanted.entry & 1) && walk.constant_in_groups(i)) results |= 1u << i;
  });
  return results;
}

unsigned Results::entries_of(unsigned results) const {
  unsigned entries = 0;
  each(results, [&](std::size_t, auto& wanted) { entries |= 1u << wanted.entry; });
  return entries;
}

void Results::place(unsigned results, std::size_t group, std::size_t index,
                    TermColumns& terms) const {
  each(results & whole_, [&](std::size_t i, auto& wanted) {
    if (wanted.factor == 1)
      terms.of[wanted.entry] = walk.line(i, group, index).place(terms.of[wanted.entry]);
  });
}

void Results::give(unsigned results, std::size_t group, std::size_t index, const Run& run,
                   TermColumns& terms, Ledger& ledger) const {
  const std::size_t n = run.size;
  const double* const weights = run[slot::weight];
  for (std::size_t entry = 0, entries = weights ? entries_of(results) : 0; entry < kTermSize;
       ++entry) {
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

void Results::give_sum(unsigned results, std::size_t group, const Term& sum, Ledger& ledger) const {
  each(results, [&](std::size_t i, auto& wanted) {
    const double value = wanted.factor * sum[wanted.entry];
    ledger.add(walk.line(i, group, 0), &value, 1);
  });
}

void check_values(const Run& run) {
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
