// The summary of values that arrive in chunks, in time order.
#pragma once

#include <cstddef>
#include <vector>

#include "summary/blocks.hpp"
#include "summary/weights.hpp"

namespace nonstat::core {

// It keeps about as many blocks as one pass over all its steps of time would make.
struct RunningSummary {
  std::size_t steps = 0;
  Blocks blocks;

  // Where to cut so many more steps into blocks: the first step of each, and the end.
  std::vector<std::size_t> edges_for(std::size_t more, const Weights& weights = {}) const;
  // Both must be about the same centre.
  RunningSummary followed_by(const RunningSummary& later) const;
};

}  // namespace nonstat::core
