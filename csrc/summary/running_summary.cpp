#include "summary/running_summary.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace nonstat::core {
namespace {

std::size_t total_steps(std::size_t steps, std::size_t more) {
  if (steps + more < steps) throw std::invalid_argument("the summary has too many steps to count");
  return steps + more;
}

}  // namespace

std::vector<std::size_t> RunningSummary::edges_for(std::size_t more, const Weights& weights) const {
  if (more == 0) return {0};
  const std::size_t total = total_steps(steps, more);
  const auto all = static_cast<double>(block_count(total));
  double share = all * static_cast<double>(more) / static_cast<double>(total);
  if (weights.total() > 0) {
    // The errors rest on the blocks that hold the weight. Under fading weights those are the last.
    const double by_weight = all * weights.total() / (blocks.total() + weights.total());
    if (by_weight > 2 * share) share = by_weight;
  }
  const std::size_t count = std::min(more, static_cast<std::size_t>(std::ceil(share)));
  return weights ? weights.edges(more, count) : even_edges(more, count);
}

RunningSummary RunningSummary::followed_by(const RunningSummary& later) const {
  const std::size_t total = total_steps(steps, later.steps);
  return {total, coarsened(core::followed_by(blocks, later.blocks), block_count(total))};
}

}  // namespace nonstat::core
