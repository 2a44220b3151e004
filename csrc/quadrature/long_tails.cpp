#include "quadrature/long_tails.hpp"

#include <limits>
#include <vector>

#include "quadrature/gauss_kronrod.hpp"

namespace nonstat::core {

long double integrate_long_tails(const std::function<long double(long double)>& f,
                                 const std::function<bool(long double)>& rises,
                                 const LongTails& tails) {
  constexpr double kDrop = 42, kWidest = 10;
  double mode = tails.low;
  for (double step = (tails.high - tails.low) / 2; step > 1e-6; step /= 2) {
    if (rises(mode + step)) mode += step;
  }
  const long double peak = f(mode);
  const auto below_peak = [&](double u) { return f(static_cast<long double>(mode) + u) - peak; };

  // Panels widen away from the mode, and are measured from it.
  std::vector<double> edges = {0};
  for (const double end : {tails.high - mode, tails.low - mode}) {
    double step = std::copysign(4, end), u = 0;
    while (std::abs(step) > 1e-6 && below_peak(step) < -kDrop) step /= 4;
    while (u != end && below_peak(u) > -kDrop) {
      u = std::abs(u + step) < std::abs(end) ? u + step : end;
      edges.push_back(u);
      step = std::clamp(2 * step, -kWidest, kWidest);
    }
  }
  std::sort(edges.begin(), edges.end());
  const double noise = std::numeric_limits<long double>::epsilon() * std::abs(peak);
  const double goal = std::max(1e-13, 10 * noise);
  const Integral body = gauss_kronrod(
      [&](const double* u, std::size_t n, double* out) {
        for (std::size_t i = 0; i < n; ++i)
          out[i] = std::exp(static_cast<double>(below_peak(u[i])));
      },
      edges.data(), edges.size(), {goal});

  const long double parts[] = {peak + checked_log(body, 10 * goal),
                               f(tails.low) - std::log(tails.left),
                               f(tails.high) - std::log(-tails.right)};
  const long double largest = std::max({parts[0], parts[1], parts[2]});
  long double sum = 0;
  for (const long double part : parts) sum += std::exp(part - largest);
  return largest + std::log(sum);
}

}  // namespace nonstat::core
