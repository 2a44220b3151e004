// The pass that reduces values to Blocks.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "summary/blocks.hpp"
#include "summary/moments.simd.hpp"
#include "summary/weights.hpp"

namespace nonstat::core {

// A block for each range x[edges[i]] ... x[edges[i + 1] - 1], whatever the thread count. Throws
// std::invalid_argument for a negative intensity, or a value off the grid of a step. The result has
// marks if there is a recording, which must have been checked.
template <class T>
Blocks summarise(const T* x, const std::vector<std::size_t>& edges, double loc,
                 Digest digest = Digest::kSize, const Weights& weights = {},
                 const std::optional<Recording>& recording = {});

}  // namespace nonstat::core
