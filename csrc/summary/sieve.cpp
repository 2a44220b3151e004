#include "summary/sieve.hpp"

#include <cmath>
#include <cstdio>
#include <stdexcept>

#include "model/parameters.hpp"

namespace nonstat::core {
namespace {

// Rounded values so many steps from the centre are counted one multiple at a time. Further out the
// probability of a step is smooth in the logarithm of the distance, on all the points that
// interpolate its octave, so moments serve. An octave of intensities spans a factor of 4.
constexpr double kNearSteps = 32, kNearStepsOfIntensities = 128;

[[noreturn]] void refuse_off_grid(double value, double step) {
  char text[200];
  std::snprintf(text, sizeof text,
                "the value %.9g is not a multiple of step=%.9g; give the step to which the values "
                "were rounded, or count them and use fit_histogram",
                value, step);
  throw std::invalid_argument(text);
}

}  // namespace

Sieve::Sieve(const Recording& recording, double loc, bool intensities)
    : recording_(recording), intensities_(intensities) {
  const Interval clipped = recording.met_clipped();
  const Interval truncated = recording.met_truncated();
  // An infinite limit must not catch an infinite value, and no value compares with NaN.
  const auto or_none = [](double limit) { return std::isinf(limit) ? kNaN : limit; };
  limits_ = {truncated.low, truncated.high, or_none(clipped.low), or_none(clipped.high)};
  if (!recording.step) return;
  const double reach = intensities ? kNearStepsOfIntensities : kNearSteps;
  first_multiple_ = std::round(loc / recording.step) - reach;
  multiples_.resize(static_cast<std::size_t>(2 * reach + 1));
}

void Sieve::sift(const double* x, const double* weights, std::size_t n) {
  kernels<MomentKernels>().sift(x, weights, n, limits_, values.data(), kept.data(),
                                unclipped.data(), clipped_);
}

void Sieve::count_multiples(std::size_t n) {
  const double step = recording_.step;
  for (std::size_t i = 0; i < n; ++i) {
    distant[i] = unclipped[i];
    const double steps = values[i] / step;
    if (unclipped[i] == 0 || !std::isfinite(steps)) continue;
    const double multiple = std::rint(steps);
    if (!is_on_grid(steps)) refuse_off_grid(values[i], step);
    if (intensities_ && multiple < 0) refuse_negative_intensity();
    values[i] = multiple * step;
    const double place = multiple - first_multiple_;
    if (place < 0 || place >= static_cast<double>(multiples_.size())) continue;
    multiples_[static_cast<std::size_t>(place)] += unclipped[i];
    distant[i] = 0;
  }
}

void Sieve::write_cells(Blocks& block) const {
  const auto write = [&](const Interval& cell, double count) {
    if (count == 0) return;
    block.cells.push_back(cell);
    block.cell_counts.push_back(count);
  };
  const Interval window = recording_.window();
  const Interval inner = recording_.unclipped();
  write({window.low, inner.low}, clipped_.below);
  for (std::size_t i = 0; i < multiples_.size(); ++i) {
    const double multiple = first_multiple_ + static_cast<double>(i);
    write({(multiple - 0.5) * recording_.step, (multiple + 0.5) * recording_.step}, multiples_[i]);
  }
  write({inner.high, window.high}, clipped_.above);
}

}  // namespace nonstat::core
