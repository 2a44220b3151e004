// The density or a probability at a few thousand points, under a law without memory that is met only
// once. It is taken on a grid over just their octaves, which costs a fraction of a table.
#pragma once

#include "laws/call.hpp"
#include "laws/function.hpp"

namespace nonstat::core {

// For one group of a call, whose runs are no longer than a Run. Returns false, having written
// nothing, unless it can serve all the points.
bool evaluate_on_grid(const Call& call, const Broadcast& walk, std::size_t group,
                      const PointParameters& p, Function function);

}  // namespace nonstat::core
