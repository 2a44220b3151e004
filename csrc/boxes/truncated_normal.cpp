#include "boxes/truncated_normal.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/numbers.hpp"
#include "table/chebyshev.hpp"

namespace nonstat::core {
namespace {

const double kRoot2Pi = std::sqrt(2 * kPi);

double bell(double x) { return std::exp(-x * x / 2) / kRoot2Pi; }
double upper_tail(double x) { return std::erfc(x / std::sqrt(2.0)) / 2; }

// Beyond x >= 0: Mills' ratio Phi(-x) / phi(x), and the first two moments of the excess over x.
struct Excess {
  double mills, first, second;
};

Excess excess_over(double x) {
  // Below it the moments lose at most x^4 roundings. From it on, the fraction reaches rounding.
  constexpr double kFractionFrom = 8;
  constexpr int kDepth = 16;
  if (x < kFractionFrom) {
    const double mills = upper_tail(x) / bell(x), first = 1 / mills - x;
    return {mills, first, 1 - x * first};
  }
  double rest = 0;  // Laplace's continued fraction, DLMF 7.9.1
  for (int k = kDepth; k > 1; --k) rest = k / (x + rest);
  const double first = 1 / (x + rest);
  return {1 / (x + first), first, rest * first};
}

NormalSeries fit_series() {
  const auto& basis = Chebyshev<kNormalTerms>::get();
  const double nearest = 1 / (std::sqrt(2 * kLog2) + kQuantilePole),
               farthest = 1 / (kQuantileReach + kQuantilePole);
  NormalSeries series;
  series.slope = 2 / (nearest - farthest);
  series.offset = 1 - series.slope * nearest;
  double tail[kNormalTerms], quantile[kNormalTerms];
  for (int i = 0; i < kNormalTerms; ++i) {
    const double t = basis.node[i], at = kTailPole * (1 + t) / (1 - t);
    tail[i] = (at + kTailPole) * excess_over(at).mills / kRoot2Pi;
    const double w = series.slope / (t - series.offset) - kQuantilePole;
    double x = w;
    constexpr int kSteps = 10;  // log Phi is concave, so Newton falls to the root; it needs about 6
    for (int step = 0; step < kSteps; ++step) {
      x += (std::log(upper_tail(x)) + w * w / 2) * upper_tail(x) / bell(x);
    }
    quantile[i] = x - w;
  }
  basis.to_powers(tail, series.tail);
  basis.to_powers(quantile, series.quantile);
  return series;
}

}  // namespace

TruncatedNormal truncated_normal(double low, double high, double width) {
  if (low + high > 0) {
    TruncatedNormal mirrored = truncated_normal(-high, -low, width);
    mirrored.mean = -mirrored.mean;
    return mirrored;
  }
  const bool bounded = low > -kInf;
  if (bounded && width * (1 - low) < kNarrowInterval) {  // nearly uniform; to second order
    const double middle = (low + high) / 2, variance = width * width / 12;
    const double log_flat = std::log(std::max(width, kLeastMass) / kRoot2Pi);
    return {log_flat - middle * middle / 2 + variance * (middle * middle - 1) / 2,
            middle * (1 - variance), variance, log_flat - variance * (middle * middle + 1) / 2};
  }
  if (high > 0) {
    const double mass = 1 - upper_tail(high) - (bounded ? upper_tail(-low) : 0);
    const double at_low = bounded ? bell(low) : 0, at_high = bell(high), log_mass = std::log(mass);
    const double mean = (at_low - at_high) / mass;
    const double square = 1 + ((bounded ? low * at_low : 0) - high * at_high) / mass;
    return {log_mass, mean, square - mean * mean, log_mass + mean * mean / 2};
  }
  // In the tail, by the moments of the distance from `high`: all below it, less all below `low`.
  Excess inside = excess_over(-high);
  if (bounded) {
    const Excess outside = excess_over(-low);
    const double share = outside.mills / inside.mills * std::exp(width * (high - width / 2));
    const double first = outside.first + width,
                 second = outside.second + width * (2 * outside.first + width);
    inside = {inside.mills * (1 - share), (inside.first - share * first) / (1 - share),
              (inside.second - share * second) / (1 - share)};
  }
  const double log_scaled = std::log(inside.mills / kRoot2Pi), distance = inside.first;
  return {log_scaled - high * high / 2, high - distance, inside.second - distance * distance,
          log_scaled + distance * (distance / 2 - high)};
}

const NormalSeries& normal_series() {
  static const NormalSeries series = fit_series();
  return series;
}

}  // namespace nonstat::core
