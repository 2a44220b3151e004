// K, U and 2F1 as integrals over y = log t, which have no special case at integer parameters.
//
// The integrand's value at its peak is a difference of terms as large as the parameters, so it is
// formed in long double once those are large.
#include "special/hypergeometric.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "quadrature/knees.hpp"
#include "quadrature/long_tails.hpp"
#include "special/elementary.hpp"
#include "support/numbers.hpp"

namespace nonstat::core {
namespace {

// The knees lose digits once their weight is this many times the slope of a tail.
constexpr double kLongTail = 500;
// This far from a knee of the largest weight, its bend is below 1e-17.
constexpr double kStraight = 54;

bool in_range(std::initializer_list<double> parameters) {
  return std::all_of(parameters.begin(), parameters.end(),
                     [](double p) { return std::abs(p) <= kMaxSpecialParameter; });
}

// Calls value_at(y) in a precision that suits terms of size `scale` * |y|.
template <class F>
double assemble(const Peak& peak, double scale, F value_at) {
  if (scale * (2 + std::abs(peak.y)) < 200) return value_at(peak.y) + peak.log_width;
  return static_cast<double>(value_at(static_cast<long double>(peak.y)) + peak.log_width);
}

template <class Real>
Real log1p_exp(Real x) {
  return std::max(x, Real(0)) + std::log1p(std::exp(-std::abs(x)));
}

// DLMF 10.41.4, in powers of 1 / hypot(v, x); exact to rounding once that passes 1e6.
double debye_log_kv(long double v, long double x) {
  const long double r = std::hypot(v, x), s = (v / r) * (v / r);
  const long double eta = v < x ? std::asinh(v / x) : std::log(v + r) - std::log(x);
  const long double series = (-(3 - 5 * s) / 24 + (81 - (462 - 385 * s) * s) / 1152 / r) / r;
  return static_cast<double>(v * eta - r + std::log(kPi / 2 / r) / 2 + std::log1p(series));
}

}  // namespace

// DLMF 10.32.9: K = (1/2) integral of exp(v y - x cosh y).
double log_kv(double v, double x) {
  v = std::abs(v);
  if (!(v < kInf && x >= 0)) return kNaN;
  if (x == 0) return kInf;
  if (std::isinf(x)) return -kInf;
  if (std::max(v, x) > 1e6) return debye_log_kv(v, x);
  const double wall = kLog2 - std::log(x);
  const double mode = v < 1e100 * x ? std::asinh(v / x) : wall + std::log(v);
  const Peak peak = integrate_knees({v, -kInf, wall}, {kInf, 0, -wall}, mode);
  return assemble(peak, v, [&](auto y) {
    const auto root = std::exp(y / 2);  // e^y alone may overflow
    return v * y - (x * root * root + x / root / root) / 2 - kLog2;
  });
}

// DLMF 13.4.4: Gamma(a) U = integral of t^(a-1) (1+t)^(b-a-1) exp(-x t).
double log_hyperu(double a, double b, double x) {
  if (!in_range({a, b}) || !(a > 0 && x >= 0)) return kNaN;
  if (std::isinf(x)) return -kInf;
  if (x == 0) {
    return b < 1 ? static_cast<double>(log_gamma(1.0L - b) - log_gamma(1.0L - b + a)) : kInf;
  }
  const double wall = -std::log(x);
  const auto integrand = [&](auto y) {
    using Real = decltype(y);
    const Real wall_term = std::exp(y + std::log(Real(x)));
    return -a * log1p_exp(-y) + (Real(b) - 1) * log1p_exp(y) - wall_term;
  };
  if (std::max(b, 1.0) > kLongTail * a) {
    const auto rises = [&](long double y) {
      const long double t = std::exp(y);
      return a / (1 + t) + (b - 1.0L) / (1 + 1 / t) > std::exp(y - wall);
    };
    const LongTails tails{std::min(wall, 0.0) - kStraight, wall + 20, a, -kInf};
    return static_cast<double>(integrate_long_tails(integrand, rises, tails) -
                               log_gamma(static_cast<long double>(a)));
  }
  const Peak peak = integrate_knees({a, b - 1, 0}, {0, -kInf, wall}, std::log(a / (1 + x)));
  return assemble(peak, a + std::abs(b),
                  [&](auto y) { return integrand(y) - log_gamma(decltype(y)(a)); });
}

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
    const Real bend = std::log1p(std::exp(-std::abs(y)));
    const Real up = std::max(y, Real(0)) + bend, down = std::max(-y, Real(0)) + bend;
    const Real drop = x * std::exp(-down);  // x t / (1 + t)
    const Real log_base =
        std::abs(drop) < 0.5 ? std::log1p(-drop) : log1p_exp(y + std::log1p(-Real(x))) - up;
    return -b * down - (Real(c) - b) * up - a * log_base;
  };
  const auto log_beta = [&](auto whole) {
    return log_gamma(decltype(whole)(b)) + log_gamma(whole - b) - log_gamma(whole);
  };
  const double knee = -std::log1p(-x);
  if (std::max(std::abs(a), 1.0) > kLongTail * std::min(b, c - b)) {
    const long double whole = c;
    const auto rises = [&](long double y) {
      const long double t = std::exp(y);
      return b - (whole - b) * t + a * (x / (1 / t + (1.0L - x))) > 0;
    };
    const LongTails tails{std::min(knee, 0.0) - kStraight, std::max(knee, 0.0) + kStraight, b,
                          b - whole};
    return static_cast<double>(integrate_long_tails(integrand, rises, tails) - log_beta(whole));
  }
  const Peak peak =
      integrate_knees({b, (b - c) + a, 0}, {0, -a, knee}, std::log(b) - std::log(c - b));
  return assemble(peak, std::abs(a) + c,
                  [&](auto y) { return integrand(y) - log_beta(decltype(y)(c)); });
}

}  // namespace nonstat::core
