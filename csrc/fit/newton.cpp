#include "fit/newton.hpp"

#include "fit/small_matrix.hpp"

namespace nonstat::core {
namespace {

// A step that promises less than this, in the mean log-likelihood, is the last.
constexpr double kGain = 1e-13;
// Below this a promised gain may be an artefact of the quadratures.
constexpr double kNoise = 1e-10;
// What kGain is for a rough climb, whose values disagree with its gradients by about this much.
constexpr double kRoughNoise = 1e-6;
// A step that is this share of the trusted reach leaves an error of its square in the parameters,
// and of its cube in the value. It is taken without a check, and is the last.
constexpr double kShortStep = 2e-5;
// Caps. A wild value can put the scale some hundred steps from its start.
constexpr int kMaxSteps = 400, kMaxShortenings = 25;

// How far the quadratic model is trusted: a shape may about halve, and the scale change by e^2.
double reach(int index, double coordinate) { return index == kScale ? 2 : 0.2 + coordinate; }

// The Newton step in some coordinates, with the curvature made negative.
Point newton_step(const Jet& local, CoordinateSet moving) {
  int index[kCoordinates], size = 0;
  Point units{}, gradient{};
  for (int i = 0; i < kCoordinates; ++i) {
    if (!moving[i]) continue;
    constexpr double kFlattest = 1e-12;  // keeps the unit of a flat coordinate finite
    units[size] = 1 / std::sqrt(std::max(std::abs(local.second(i, i)), kFlattest));
    gradient[size] = units[size] * local.first(i);
    index[size++] = i;
  }
  Matrix hessian{};
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j)
      hessian[i][j] = -local.second(index[i], index[j]) * (units[i] * units[j]);
  }
  Point step{};
  constexpr double kClearCurvature = 1e-6;  // of a unit diagonal; far above the floor below
  if (const auto solved = solve_definite(hessian, gradient, size, kClearCurvature)) {
    for (int i = 0; i < size; ++i) step[index[i]] = units[i] * (*solved)[i];
    return step;
  }
  const Eigensystem system(hessian, size);
  for (int k = 0; k < size; ++k) {
    constexpr double kLeastCurvature = 1e-9;  // of a unit diagonal; less is rounding
    const double along =
        dot(system.vectors[k], gradient) / std::max(std::abs(system.values[k]), kLeastCurvature);
    for (int i = 0; i < size; ++i) step[index[i]] += units[i] * system.vectors[k][i] * along;
  }
  return step;
}

bool is_finite(const Jet& jet) {
  return std::all_of(jet.begin(), jet.end(), [](double x) { return std::isfinite(x); });
}

}  // namespace

Point ascent(const Jet& local, const Point& theta, CoordinateSet moving, const Point& lower,
             const Point& upper) {
  const auto leaving = [&](int i, double direction) {
    return (theta[i] <= lower[i] && direction <= 0) || (theta[i] >= upper[i] && direction >= 0);
  };
  for (int i = 0; i < kCoordinates; ++i) moving[i] = moving[i] && !leaving(i, local.first(i));
  while (true) {
    const Point step = newton_step(local, moving);
    const CoordinateSet before = moving;
    for (int i = 0; i < kCoordinates; ++i) moving[i] = moving[i] && !leaving(i, step[i]);
    if (moving == before) return step;
  }
}

Optimum maximise(const Surface& surface, Point theta, CoordinateSet free, const Point& lower,
                 const Point& upper, bool rough) {
  for (int i = 0; i < kCoordinates; ++i) {
    if (free[i]) theta[i] = std::clamp(theta[i], lower[i], upper[i]);
  }
  Jet local = surface(theta, free, rough);
  for (int count = 0; count < kMaxSteps && is_finite(local); ++count) {
    const Point step = ascent(local, theta, free, lower, upper);
    const double value = local.value(), size = std::max(1.0, std::abs(value));
    const double least = (rough ? kRoughNoise : kGain) * size;
    // A climb that can go no further has converged if it was promised less than this.
    const double negligible = (rough ? kRoughGain : kNoise) * size;
    Point room;  // the length at which each coordinate meets its bound
    double gain = 0, stride = 0, length = 1;
    for (int i = 0; i < kCoordinates; ++i) {
      gain += local.first(i) * step[i] / 2;
      stride = std::max(stride, std::abs(step[i]) / reach(i, theta[i]));
      room[i] = step[i] == 0 ? kInf : ((step[i] < 0 ? lower : upper)[i] - theta[i]) / step[i];
      length = std::min(length, room[i]);
    }
    const double to_bound = length < 1 ? length : kInf;
    const auto moved = [&](double by) {
      Point trial = theta;
      for (int i = 0; i < kCoordinates; ++i) {
        if (step[i] == 0) continue;
        constexpr double kTogether =
            1 + 1e-9;  // AA's two df meet a bound at once, but for rounding
        trial[i] = room[i] <= by * kTogether
                       ? (step[i] < 0 ? lower : upper)[i]
                       : std::clamp(theta[i] + by * step[i], lower[i], upper[i]);
      }
      return trial;
    };
    // Far in a light tail the curvature is so large that even a short step is not the last.
    constexpr double kSmallGain = 1e-8;
    if (length == 1 && stride < kShortStep && gain < kSmallGain)
      return {moved(1), value + gain, true};
    // The quadratic model must hold over the step, or its promise means nothing.
    constexpr double kTrustedStride = 0.07;
    if (rough && length == 1 && stride < kTrustedStride && gain < kRoughGain)
      return {moved(1), value + gain, true};
    if (stride > 1) length = std::min(length, 1 / stride);

    for (int shortenings = 0;; ++shortenings, length /= 3) {
      if (shortenings == kMaxShortenings) return {theta, value, gain < negligible};
      local = surface(moved(length), free, rough);
      // A step too short to measure is taken on trust: it is the last, or ends on a bound.
      const bool unmeasurable = length * gain < least;
      if (local.value() > value - (unmeasurable ? least : 0)) break;
      if (unmeasurable && length < to_bound) return {theta, value, gain < negligible};
    }
    theta = moved(length);
    const bool stalled = local.value() - value < least && length < to_bound;
    if (gain < least || stalled) return {theta, local.value(), gain < negligible};
  }
  return {theta, local.value(), false};
}

}  // namespace nonstat::core
