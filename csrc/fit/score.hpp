// The log-likelihood of a fitted law for other values, by the rules of its own fit.
#pragma once

#include "fit/chart.hpp"
#include "summary/blocks.hpp"

namespace nonstat::core {

// The options must have the fit's resolution. Values that miss the centre only by rounding count as
// at it if `with_residue`. Throws std::invalid_argument unless all values were finite.
double score(const Blocks& blocks, const FitOptions& options, const Point& parameters,
             bool with_residue);

}  // namespace nonstat::core
