// What K, U and 2F1 share. Each is an integral over y = log t, which has no special case at
// integer parameters.
//
// The integrand's value at its peak is a difference of terms as large as the parameters, so it is
// formed in extended precision once those are large.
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
                     [](double p) { return extended::abs(p) <= kMaxSpecialParameter; });
}

// Calls value_at(y) in a precision that suits terms of size `scale` * |y|.
template <class F>
double assemble(const Peak& peak, double scale, F value_at) {
  constexpr double kLargestInDouble = 200;  // such a term rounds by about 4e-14
  if (scale * (2 + extended::abs(peak.y)) < kLargestInDouble)
    return static_cast<double>(value_at(peak.y) + peak.log_width);
  return static_cast<double>(value_at(static_cast<Long>(peak.y)) + peak.log_width);
}

// log B(p, q). At large arguments the three log Gamma would cancel, so their leading terms are
// taken together, by Stirling's series (DLMF 5.11.1).
inline Long log_beta(Long p, Long q) {
  constexpr double kStirlingFrom = 200;  // four terms then leave 2e-24
  const Long small = std::min(p, q), large = std::max(p, q), sum = p + q;
  if (large < kStirlingFrom) return log_gamma(p) + log_gamma(q) - log_gamma(sum);
  const auto correction = [](Long x) {
    const Long w = 1 / (x * x);
    return (1 / Long(12) - w * (1 / Long(360) - w * (1 / Long(1260) - w / 1680))) / x;
  };
  const Long common =
      correction(large) - correction(sum) - (large - 0.5) * extended::log1p(small / large);
  if (small < kStirlingFrom) return common + log_gamma(small) - small * (extended::log(sum) - 1);
  return common + correction(small) - small * extended::log1p(large / small) +
         extended::log(2 * long_pi() / small) / 2;
}

template <class Real>
Real log1p_exp(Real x) {
  return std::max(x, Real(0)) + extended::log1p(extended::exp(-extended::abs(x)));
}

}  // namespace nonstat::core
