#include "boxes/half_line.hpp"

#include <boost/math/tools/toms748_solve.hpp>

#include "boxes/tilting.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {
namespace {

double log_tail(const LogVariance& variance, double distance) {
  const std::vector<Limits> below{{-kInf, -distance, kInf}};
  if (variance.constant()) return log_least_mass(below, variance.centre());
  constexpr double kMatch = 2e-7;  // the mass is then within 1e-6
  const auto terms = [&](double y) {
    return LogTerms{variance.log_density(y), log_least_mass(below, y)};
  };
  return PiecewiseExponential(terms, variance.centre(), variance.width(), kMatch).log_mass();
}

}  // namespace

double half_line_probability(const LogVariance& variance, double z) {
  if (!std::isfinite(z) || z == 0) return std::isnan(z) ? z : z == 0 ? 0.5 : z > 0;
  const double tail = std::min(0.5, std::exp(log_tail(variance, std::abs(z))));
  return z < 0 ? tail : 1 - tail;
}

// In the logarithm of the distance, from the typical one outwards or inwards.
double half_line_quantile(const LogVariance& variance, double p) {
  if (!(p >= 0 && p <= 1)) return kNaN;
  const double sign = p < 0.5 ? -1 : 1, tail = std::min(p, 1 - p);
  if (tail == 0 || tail == 0.5) return tail == 0 ? sign * kInf : 0;
  const auto excess = [&](double t) { return log_tail(variance, std::exp(t)) - std::log(tail); };
  constexpr double kFarthest = 700;  // the exponential overflows just beyond it
  double from = variance.centre() / 2, there = excess(from);
  for (double step = there > 0 ? 0.5 : -0.5;; step *= 2) {
    const double to = std::clamp(from + step, -kFarthest, kFarthest), here = excess(to);
    if ((here > 0) != (there > 0)) {
      constexpr double kWidth = 1e-8;  // below the error of the tail itself
      const auto close = [](double a, double b) { return b - a < kWidth; };
      std::uintmax_t budget = 100;
      const auto [a, b] = boost::math::tools::toms748_solve(
          excess, std::min(from, to), std::max(from, to), std::max(here, there),
          std::min(here, there), close, budget);
      return sign * std::exp((a + b) / 2);
    }
    if (std::abs(to) == kFarthest) return step > 0 ? sign * kInf : 0;
    from = to, there = here;
  }
}

}  // namespace nonstat::core
