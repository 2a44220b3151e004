#include "quadrature/long_tails.hpp"

#include <vector>

#include "quadrature/gauss_kronrod.hpp"

namespace nonstat::core {

Long integrate_long_tails(const std::function<Long(Long)>& f,
                          const std::function<bool(Long)>& rises, const LongTails& tails) {
  constexpr double kDrop = 42;      // the body ends at e^-42 = 6e-19 of the peak, below rounding
  constexpr double kWidest = 10;    // a panel's 31 nodes then resolve a feature of width 1
  constexpr double kFinest = 1e-6;  // far inside a peak, which parameters of 1e6 make 1e-3 wide
  double mode = tails.low;
  for (double step = (tails.high - tails.low) / 2; step > kFinest; step /= 2) {
    if (rises(mode + step)) mode += step;
  }
  const Long peak = f(mode);
  const auto below_peak = [&](double u) { return f(static_cast<Long>(mode) + u) - peak; };

  // Panels widen away from the mode, and are measured from it. The first spans a few
  // features, and shrinks until its far end is within the body.
  std::vector<double> edges = {0};
  for (const double end : {tails.high - mode, tails.low - mode}) {
    double step = std::copysign(4, end), u = 0;
    while (extended::abs(step) > kFinest && below_peak(step) < -kDrop) step /= 4;
    while (u != end && below_peak(u) > -kDrop) {
      u = extended::abs(u + step) < extended::abs(end) ? u + step : end;
      edges.push_back(u);
      step = std::clamp(2 * step, -kWidest, kWidest);
    }
  }
  std::sort(edges.begin(), edges.end());
  // The goal is that of the other integrals, unless rounding in f - peak forbids it.
  const double noise = kLongEpsilon * std::abs(static_cast<double>(peak));
  const double goal = std::max(1e-13, 10 * noise);
  const Integral body = gauss_kronrod(
      [&](const double* u, std::size_t n, double* out) {
        for (std::size_t i = 0; i < n; ++i)
          out[i] = extended::exp(static_cast<double>(below_peak(u[i])));
      },
      edges.data(), edges.size(), {goal});

  const Long parts[] = {peak + checked_log(body, 10 * goal),
                        f(tails.low) - extended::log(tails.left),
                        f(tails.high) - extended::log(-tails.right)};
  const Long largest = std::max({parts[0], parts[1], parts[2]});
  Long sum = 0;
  for (const Long part : parts) sum += extended::exp(part - largest);
  return largest + extended::log(sum);
}

}  // namespace nonstat::core
