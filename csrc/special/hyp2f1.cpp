#include "special/hyp2f1.hpp"

#include "quadrature/long_tails.hpp"
#include "runtime/numbers.hpp"
#include "special/elementary.hpp"
#include "special/integral_form.hpp"

namespace nonstat::core {

// DLMF 15.6.1 with t / (1 + t) for its variable:
// B(b, c - b) F = integral of t^(b-1) (1+t)^(a-c) (1 + (1-x) t)^(-a).
double log_hyp2f1(double a, double b, double c, double x) {
  if (!in_range({a, b, c}) || !(x < 1)) return kNaN;
  if (std::min(a, c - a) > std::min(b, c - b)) std::swap(a, b);  // the steeper tails
  if (!(b > 0 && c > b)) return kNaN;
  if (x == 0 || a == 0) return 0;
  if (std::isinf(x)) return a > 0 ? -kInf : kInf;
  const auto integrand = [&](auto y) {
    using Real = decltype(y);
    const Real excess = std::log1p(std::exp(-std::abs(y)));
    const Real up = std::max(y, Real(0)) + excess, down = std::max(-y, Real(0)) + excess;
    const Real drop = x * std::exp(-down);  // x t / (1 + t)
    // log(1 - drop), by log1p only where 1 - drop cannot cancel.
    const Real log_base =
        std::abs(drop) < 0.5 ? std::log1p(-drop) : log1p_exp(y + std::log1p(-Real(x))) - up;
    return -b * down - (Real(c) - b) * up - a * log_base;
  };
  const auto log_beta = [&](auto whole) {
    return log_gamma(decltype(whole)(b)) + log_gamma(whole - b) - log_gamma(whole);
  };
  const double location = -std::log1p(-x);
  if (std::max(std::abs(a), 1.0) > kLongTail * std::min(b, c - b)) {
    const long double whole = c;
    const auto rises = [&](long double y) {
      const long double t = std::exp(y);
      return b - (whole - b) * t + a * (x / (1 / t + (1.0L - x))) > 0;
    };
    const LongTails tails{std::min(location, 0.0) - kStraight, std::max(location, 0.0) + kStraight,
                          b, b - whole};
    return static_cast<double>(integrate_long_tails(integrand, rises, tails) - log_beta(whole));
  }
  const Peak peak = integrate_softplus_terms({b, (b - c) + a, 0}, {0, -a, location},
                                             std::log(b) - std::log(c - b));
  return assemble(peak, std::abs(a) + c,
                  [&](auto y) { return integrand(y) - log_beta(decltype(y)(c)); });
}

}  // namespace nonstat::core
