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

namespace nonstat::core {

// Parameters (not x) beyond this size are outside the domain of U and 2F1.
inline constexpr double kMaxSpecialParameter = 1e6;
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

template <class Real>
Real log1p_exp(Real x) {
  return std::max(x, Real(0)) + std::log1p(std::exp(-std::abs(x)));
}

}  // namespace nonstat::core
