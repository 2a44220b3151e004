#include "summary/recording.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "model/parameters.hpp"

namespace nonstat::core {
namespace {

void check_order(const std::string& name, const Interval& limits) {
  if (limits.low < limits.high) return;
  throw std::invalid_argument(name +
                              " must be (low, high) with low < high, and neither NaN; an "
                              "infinite limit is no limit");
}

// Halfway between the last multiple at or below the limit and the next.
double edge_above(double limit, double step) {
  if (std::isinf(limit)) return limit;
  const double steps = limit / step;
  // A limit that misses a multiple only by the rounding of a float is that multiple.
  return (std::floor(steps + std::min(0.25, 0x1p-22 * std::abs(steps))) + 0.5) * step;
}

double edge_below(double limit, double step) { return -edge_above(-limit, step); }

Interval as_floats(const Interval& limits) {
  const auto nearest = [](double limit) {
    const bool in_range = std::abs(limit) <= std::numeric_limits<float>::max();
    return in_range ? static_cast<float>(limit) : limit;
  };
  return {nearest(limits.low), nearest(limits.high)};
}

}  // namespace

Recording Recording::checked(bool intensities) const {
  check_order("clipped", clipped);
  check_order("truncated", truncated);
  if (step != 0) checked_positive("step", step);
  Recording result = *this;
  if (intensities && !(clipped.high > 0 && truncated.high > 0))
    throw std::invalid_argument("an upper limit of intensities must be positive");
  if (intensities && clipped.low <= 0) result.clipped.low = -kInf;
  if (!(clipped.low < truncated.high && truncated.low < clipped.high))
    throw std::invalid_argument("clipped and truncated leave no range between their limits");
  const auto same = [](double a, double b) { return a == b && std::isfinite(a); };
  if (same(result.clipped.low, truncated.low) || same(clipped.high, truncated.high)) {
    throw std::invalid_argument(
        "clipped and truncated share a limit; use clipped if the values beyond it were recorded "
        "at it, and truncated if they were left out");
  }
  if (!(result.unclipped().low > window().low)) result.clipped.low = -kInf;
  if (!(result.unclipped().high < window().high)) result.clipped.high = kInf;
  return result;
}

Interval Recording::met_clipped() const {
  const Interval own = floats ? as_floats(clipped) : clipped;
  if (!step) return own;
  // A value that was clipped after its rounding lies at the limit, which may be off the grid.
  return {std::max(own.low, unclipped().low), std::min(own.high, unclipped().high)};
}

Interval Recording::met_truncated() const {
  return floats && !step ? as_floats(truncated) : window();
}

Interval Recording::window() const {
  if (!step) return truncated;
  return {edge_below(truncated.low, step), edge_above(truncated.high, step)};
}

Interval Recording::unclipped() const {
  if (!step) return clipped;
  return {edge_above(clipped.low, step), edge_below(clipped.high, step)};
}

}  // namespace nonstat::core
