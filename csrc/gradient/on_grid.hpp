// The terms of many values under one law, from the generator on one grid.
//
// A first pass finds the octaves that the grid must cover. In a second, what must be known for each
// value comes from polynomials, and what is only summed from a tally of the values.
#pragma once

#include "gradient/results.hpp"
#include "runtime/parallel.hpp"
#include "table/cells.simd.hpp"

namespace nonstat::core {

// The values that go to a thread at a time. They repay a tally, and bound what a ledger holds.
inline constexpr std::size_t kValuesInRange = 1 << 15;

// make(begin, end) for ranges of a group's runs, and take() of each result in their order.
template <class Make, class Take>
void in_ranges(const Broadcast& walk, bool alone, Make make, Take take) {
  parallel_in_order(walk.runs(), alone ? walk.runs() : walk.runs_for(kValuesInRange), make, take);
}

// The first pass. `fixed` is the group's loc, unless that or the scale varies.
Spread survey(const Results& results, std::size_t group, std::optional<double> fixed, bool alone);

// Without a ledger it runs on all threads, and adds to the results itself.
void on_grid(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger);

}  // namespace nonstat::core
