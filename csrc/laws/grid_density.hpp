// The log density of a few thousand points under a law that is met only once. The
// generator is taken on a grid over just their octaves, which costs a third of a table.
#pragma once

#include "laws/call.hpp"

namespace nonstat::core {

// For one group of a call, whose runs are no longer than a Run; as the logarithm or not. Returns
// false, having written nothing, unless it can serve all the points.
bool density_on_grid(const Call& call, const Broadcast& walk, std::size_t group,
                     const PointParameters& p, bool log);

}  // namespace nonstat::core
