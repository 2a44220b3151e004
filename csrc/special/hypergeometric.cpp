// K, U and 2F1 as integrals over y = log t, which have no special case at integer parameters.
//
// The integrand's value at its peak is a difference of terms as large as the parameters, so it is
// formed in long double once those are large.
#include "special/hypergeometric.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "quadrature/knees.hpp"
#include "special/elementary.hpp"
#include "support/numbers.hpp"

namespace nonstat::core {
namespace {

// Below it a tail of the integrand is too long to integrate.
constexpr double kTinySlope = 1e-30;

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

}  // namespace

// DLMF 10.32.9: K = (1/2) integral of exp(v y - x cosh y).
double log_kv(double v, double x) {
  if (!in_range({v}) || !(x >= 0)) return kNaN;
  if (x == 0) return kInf;
  if (x > 1e30) return -x;
  v = std::abs(v);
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
  if (a < kTinySlope) {  // U = 1 + a * (an integral that does not depend on so small an a)
    const double excess = log_hyperu(kTinySlope, b, x);
    if (excess < 1e-13) return 0;
    return softplus(excess + std::log(-std::expm1(-excess)) + std::log(a / kTinySlope));
  }
  const Peak peak = integrate_knees({a, b - 1, 0}, {0, -kInf, wall}, std::log(a / (1 + x)));
  return assemble(peak, a + std::abs(b), [&](auto y) {
    using Real = decltype(y);
    const Real wall_term = std::exp(y + std::log(Real(x)));
    return -a * log1p_exp(-y) + (Real(b) - 1) * log1p_exp(y) - wall_term - log_gamma(Real(a));
  });
}

// DLMF 15.6.1 with t / (1 + t) for its variable:
// B(b, c - b) F = integral of t^(b-1) (1+t)^(a-c) (1 + (1-x) t)^(-a).
double log_hyp2f1(double a, double b, double c, double x) {
  if (!in_range({a, b, c}) || !(x < 1)) return kNaN;
  if (std::min(a, c - a) > std::min(b, c - b)) std::swap(a, b);  // the steeper tails
  if (!(b > 0 && c > b)) return kNaN;
  if (x == 0 || a == 0) return 0;
  if (std::isinf(x)) return a > 0 ? -kInf : kInf;
  const Peak peak =
      integrate_knees({b, (b - c) + a, 0}, {0, -a, -std::log1p(-x)}, std::log(b) - std::log(c - b));
  return assemble(peak, std::abs(a) + c, [&](auto y) {
    using Real = decltype(y);
    const Real rest = Real(c) - b, up = log1p_exp(y), down = log1p_exp(-y);
    const Real log_beta = log_gamma(Real(b)) + log_gamma(rest) - log_gamma(Real(c));
    return -b * down - rest * up - a * (log1p_exp(y + std::log1p(-Real(x))) - up) - log_beta;
  });
}

}  // namespace nonstat::core
