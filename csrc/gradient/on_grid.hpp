// The terms of many values under one law, from the generator on one grid.
//
// A first pass summarises the values. That tells which octaves the grid must cover, and gives every
// sum as a weighted sum over the grid. What must be known for each value comes from a polynomial
// for each octave, in a second pass.
#pragma once

#include "gradient/results.hpp"

namespace nonstat::core {

// Up to this many values, groups go to the threads whole; that bounds what their ledgers hold.
inline constexpr std::size_t kLongestSharedGroup = 8192;

// Without a ledger it runs on all threads, and adds to the results itself.
void on_grid(const Results& results, std::size_t group, SingleTerms& single, Ledger* ledger);

}  // namespace nonstat::core
