#include "laws/quantile.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include "lattice/tails.simd.hpp"
#include "laws/lattice_samples.hpp"
#include "runtime/errors.hpp"
#include "runtime/numbers.hpp"
#include "simd/elementary.simd.hpp"

namespace nonstat::core {
namespace {

constexpr double kFinite = 1e300;   // stands for an infinite logit, which the solver cannot take
constexpr int kMaxDoublings = 100;  // a cap; they reach 1e30 times the first step
constexpr std::uintmax_t kMaxSteps = 200;  // a cap; bisection would need about 55
constexpr double kFeature = 0.5;           // in the logit, whose scale is 1 for every law

// Inversion divides the logit's error by its slope. That is about 1 / feature in the bulk, and in
// the tails as little as the smallest shape.
Tolerance tolerance_of(const MixtureInDim& mixture) {
  const double flattest = std::min({mixture.d, mixture.fluctuation->shape(), mixture.h, 1.0});
  return {3 * mixture.tolerance, std::max(mixture.feature, 0.25) / flattest};
}

}  // namespace

Quantile::Quantile(const MixtureInDim& mixture, const Logit& logit)
    : TabulatedFunction(
          [this](double target) { return exact(target); }, tolerance_of(mixture), kFeature, 0,
          [this](const double* targets, double* values) { sample(targets, values); },
          [this](int power, int exponent, double* values) {
            return sample_octave(power, exponent, 0, values,
                                 [&](double* targets, std::size_t n) { on_lattice(targets, n); });
          }),
      mixture_(mixture),
      logit_(logit),
      step_(mixture.feature) {}

// With memory it leaves NaN where the logit's lattice does not reach.
void Quantile::on_lattice(double* targets, std::size_t n) const {
  double found[Stencil::kMostNodes];
  for (std::size_t i = 0; i < n; ++i)
    found[i] = logit_.lattice().inverse(targets[i]) - logit_.shift();
  if (!mixture_.memory && kernels<ElementaryKernels>().has_nan(found, n))
    core::sample(mixture_, kernels<TailKernels>().quantile, targets, found, n);
  std::copy_n(found, n, targets);
}

// The two ends are bracketed. Between them the secant method runs on all points together, from the
// straight line and with the chord's slope.
void Quantile::sample(const double* targets, double* values) const {
  constexpr std::size_t n = Curve::kSamples;
  const double low = values[0] = exact(targets[0]), high = values[n - 1] = exact(targets[n - 1]);
  const double chord = (high - low) / (targets[n - 1] - targets[0]);
  double t[n], miss[n], slope[n], move[n] = {}, logit[n];
  for (std::size_t i = 0; i < n; ++i) t[i] = low + (targets[i] - targets[0]) * (slope[i] = chord);
  constexpr int kMaxRounds = 12;  // it needs about seven, if the logit is smooth
  for (int round = 0;
       round < kMaxRounds && std::any_of(
                                 values, values + n, [](double v) { return std::isnan(v); });
       ++round) {
    logit_.curve()(t, n, logit);
    for (std::size_t i = 1; i + 1 < n; ++i) {
      if (!std::isnan(values[i])) continue;
      const double now = logit[i] - targets[i];
      if (round > 0) slope[i] = move[i] / (now - miss[i]);
      const double step = -now * slope[i], scale = step_ + std::abs(t[i]);
      // The error after a step is about its product with the step before, over the logit's scale.
      constexpr double kShort = 1e-10;
      if (round > 0 && slope[i] > 0 && std::abs(step) < kShort * scale &&
          std::abs(step * move[i]) < kEps * scale * step_) {
        values[i] = t[i] + step;
      } else if (std::isfinite(step)) {
        const double next = std::clamp(t[i] + step, low, high);
        move[i] = next - t[i], t[i] = next;
      }
      miss[i] = now;
    }
  }
}

double Quantile::exact(double target) const {
  if (std::isinf(target)) return target;
  const auto miss = [&](double t) {  // asinh tames the doubly exponential tails
    return std::asinh(std::clamp(logit_.curve()(t), -kFinite, kFinite)) - std::asinh(target);
  };
  double inner = 0, at_inner = miss(0);
  double outer = at_inner > 0 ? -step_ : step_, at_outer = miss(outer);
  for (int i = 0; i < kMaxDoublings && at_inner * at_outer > 0; ++i) {
    inner = outer;
    at_inner = at_outer;
    at_outer = miss(outer *= 2);
  }
  if (at_inner * at_outer > 0) throw AccuracyError("a quantile could not be bracketed");
  if (outer < inner) {
    std::swap(inner, outer);
    std::swap(at_inner, at_outer);
  }
  // A few roundings of t; near 0, of the scale on which the logit changes.
  const auto close = [&](double a, double b) { return b - a <= 4 * kEps * (step_ + std::abs(a)); };
  std::uintmax_t steps = kMaxSteps;
  const auto [low, high] =
      boost::math::tools::toms748_solve(miss, inner, outer, at_inner, at_outer, close, steps);
  if (steps >= kMaxSteps) throw AccuracyError("a quantile could not be resolved");
  return (low + high) / 2;
}

}  // namespace nonstat::core
