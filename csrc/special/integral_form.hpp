// What K, U and 2F1 share. Each is an integral over y = log t, which has no special case at
// integer parameters.
//
// The integrand's value at its peak is a difference of terms as large as the parameters, so it is
// formed in long double once those are large.
#pragma once

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "quadrature/softplus_integral.hpp"
#include "special/gamma.hpp"
#include "special/quick.simd.hpp"

namespace nonstat::core {

// Softplus terms lose digits once their weight is this many times the slope of a tail.
inline constexpr double kLongTail = 500;
// This far from its location, a term of the largest weight is within 1e-17 of its asymptote.
inline constexpr double kStraight = 54;

inline bool in_range(std::initializer_list<double> parameters) {
  return std::all_of(parameters.begin(), parameters.end(),
                     [](double p) { return std::abs(p) <= kMaxSpecialParameter; });
}

// Calls value_at(y) in a precision that suits terms of size `scale` * |y|.
template <class F>
double assemble(const Peak& peak, double scale, F value_at) {
  constexpr double kLargestInDouble = 200;  // such a term rounds by about 4e-14
  if (scale * (2 + std::abs(peak.y)) < kLargestInDouble) return value_at(peak.y) + peak.log_width;
  return static_cast<double>(value_at(static_cast<long double>(peak.y)) + peak.log_width);
}

// log B(p, q). At large arguments the three log Gamma would cancel, so their leading terms are
// taken together, by Stirling's series (DLMF 5.11.1).
inline long double log_beta(long double p, long double q) {
  constexpr long double kStirlingFrom = 200;  // four terms then leave 2e-24
  const long double small = std::min(p, q), large = std::max(p, q), sum = p + q;
  if (large < kStirlingFrom) return log_gamma(p) + log_gamma(q) - log_gamma(sum);
  const auto correction = [](long double x) {
    const long double w = 1 / (x * x);
    return (1 / 12.0L - w * (1 / 360.0L - w * (1 / 1260.0L - w / 1680))) / x;
  };
  const long double common =
      correction(large) - correction(sum) - (large - 0.5L) * std::log1p(small / large);
  if (small < kStirlingFrom) return common + log_gamma(small) - small * (std::log(sum) - 1);
  return common + correction(small) - small * std::log1p(large / small) +
         std::log(2 * std::acos(-1.0L) / small) / 2;
}

template <class Real>
Real log1p_exp(Real x) {
  return std::max(x, Real(0)) + std::log1p(std::exp(-std::abs(x)));
}

}  // namespace nonstat::core
