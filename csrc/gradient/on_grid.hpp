// The terms of many values under one law, from the generator on one grid.
//
// A first pass finds the octaves that the grid must cover. In a second, what must be known for each
// value comes from polynomials, and what is only summed from a tally of the values.
#pragma once

#include "gradient/results.hpp"

namespace nonstat::core {

// The values that go to a thread at a time. They repay a tally, and bound what a ledger holds.
inline constexpr std::size_t kValuesInRange = 1 << 15;

// Without a ledger it runs on all threads, and adds to the results itself.
void on_grid(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger);

}  // namespace nonstat::core
