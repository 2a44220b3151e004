// The terms of logcdf, logsf and ppf, from the jets of the two-sided tail T = P(|X - loc| > |x -
// loc|).
#pragma once

#include "gradient/results.hpp"

namespace nonstat::core {

// The entry for the derivative of a quantile in its level.
inline constexpr std::size_t kInLevel = kFirstOrder;

// One run, with a lattice for each point.
void tails_by_points(const Results& results, std::size_t group, std::size_t index, Ledger& ledger);
// A whole group, from those of the points of a grid; as in gradient/on_grid.hpp. Not for ppf.
void tails_on_grid(const Results& results, std::size_t group, Ledger* ledger);

}  // namespace nonstat::core
