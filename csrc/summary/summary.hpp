// The pass that reduces values to Blocks.
#pragma once

#include <cstddef>
#include <vector>

#include "summary/blocks.hpp"
#include "summary/weights.hpp"

namespace nonstat::core {

// A block for each range x[edges[i]] ... x[edges[i + 1] - 1], whatever the thread count. `by_sign`
// adds the odd moments.
template <class T>
Blocks summarise(const T* x, const std::vector<std::size_t>& edges, double loc,
                 bool by_sign = false, const Weights& weights = {});

}  // namespace nonstat::core
