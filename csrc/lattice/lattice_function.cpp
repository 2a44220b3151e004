#include "lattice/lattice_function.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/errors.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

constexpr int kSteps = OctaveGrid::kSteps / 2;  // to an octave of q
constexpr int kMargin = OctaveGrid::kWideMargin;
constexpr int kPoints = 2 * kCellReach;
constexpr int kBulk = 3;  // the stretch that holds most values

// Whether the polynomial through these points is good to 1e-13 in the middle cell.
bool is_resolved(const double* values) {
  const double difference = kernels<ElementaryKernels>().dot(kBinomials, values, kPoints);
  return kShareOfDifference * std::abs(difference) <
         1e-13 * std::max(1.0, std::abs(values[kCellReach]));
}

const Stencil& stencil_for(int power) {
  static const Lazy<Stencil>* const stencils = new Lazy<Stencil>[2];
  return stencils[power - 1].get([steps = power * kSteps] {
    std::vector<double> nodes;
    for (int j = -kMargin; j <= steps + kMargin; ++j) nodes.push_back(1.0 * j / steps);
    return std::make_unique<Stencil>(std::move(nodes));
  });
}

}  // namespace

LatticeFunction::LatticeFunction(Make make, double shift, Layout layout)
    : make_(std::move(make)), shift_(shift) {
  constexpr double kLargestShift = 20;  // beyond it, the rounding of u would show
  if (!make_ || !(std::abs(shift) < kLargestShift)) return;
  constexpr int kBelow[kBulk] = {120, 120, 56};  // they reach u = -75 at least
  starts_[kBulk] = static_cast<int>(shift / kStep) + layout.start;
  for (int i = kBulk - 1; i >= 0; --i) starts_[i] = starts_[i + 1] - kBelow[i];
  for (int i = kBulk; i < kStretches; ++i)
    starts_[i + 1] = starts_[i] + (i == kBulk ? layout.bulk : layout.above);
}

const std::vector<double>& LatticeFunction::stretch(int which) const {
  return stretches_[which].get([&] {
    const int first = starts_[which];
    auto values = std::make_unique<std::vector<double>>(starts_[which + 1] - first, kNaN);
    try {
      make_(first, {first * kStep - shift_, kStep, values->size()}, values->data());
    } catch (const AccuracyError&) {
      std::fill(values->begin(), values->end(), kNaN);
    }
    return values;
  });
}

bool LatticeFunction::read(int first, int count, double* values) const {
  const int end = first + count;
  if (first < starts_.front() || end > starts_.back()) return false;
  for (int which = 0; starts_[which] < end; ++which) {
    const int from = std::max(first, starts_[which]);
    const int to = std::min(end, starts_[which + 1]);
    if (from < to)
      std::copy_n(&stretch(which)[from - starts_[which]], to - from, values + (from - first));
  }
  return !kernels<ElementaryKernels>().has_nan(values, count);
}

double LatticeFunction::at(int index) const {
  double value = kNaN;
  return read(index, 1, &value) ? value : kNaN;
}

double LatticeFunction::operator()(double log_q) const {
  const double cell = std::floor(log_q / kStep);
  double values[kPoints];
  if (!(cell >= starts_.front() && cell < starts_.back()) ||
      !read(static_cast<int>(cell) + 1 - kCellReach, kPoints, values) || !is_resolved(values)) {
    return kNaN;
  }
  return kernels<MassKernels>().interpolate(values, log_q / kStep - cell);
}

// The secant method within the cell, from its two ends.
double LatticeFunction::inverse(double value) const {
  if (starts_.front() == starts_.back()) return kNaN;
  int which = kBulk;
  while (which > 0 && stretch(which).front() > value) --which;
  while (which + 1 < kStretches && stretch(which).back() < value) ++which;
  const std::vector<double>& near = stretch(which);
  const auto is_below = [value](double own) { return own <= value; };
  const auto below = std::partition_point(near.begin(), near.end(), is_below) - near.begin();
  const int cell = starts_[which] + static_cast<int>(below) - 1;
  double values[kPoints];
  if (!read(cell + 1 - kCellReach, kPoints, values) || !is_resolved(values)) return kNaN;
  double before = 0;
  double miss_before = values[kCellReach - 1] - value;
  double x = 1;
  double miss = values[kCellReach] - value;
  constexpr int kMaxSteps = 10;       // a cap; four are usual
  constexpr double kSettled = 1e-15;  // the error after a step is below its product with the last
  for (int steps = 0; steps < kMaxSteps; ++steps) {
    const double step = miss * (x - before) / (miss_before - miss);
    if (std::abs(step * (x - before)) < kSettled) return (cell + (x + step)) * kStep;
    before = x;
    miss_before = miss;
    x += step;
    miss = kernels<MassKernels>().interpolate(values, x) - value;
  }
  return kNaN;
}

const Stencil* LatticeFunction::sample(int power, int exponent, double* values) const {
  const int count = power * kSteps + 2 * kMargin + 1;
  return read(exponent * power * kSteps - kMargin, count, values) ? &stencil_for(power) : nullptr;
}

}  // namespace nonstat::core
