// Long, a real number with at least 64 significant bits, and its functions in `extended::`.
//
// It is the x87's long double where that can be trusted, as the quickest. Elsewhere a long double
// is a double (Apple silicon, MSVC), is rounded as one (threads of Windows), or is made in software
// (Linux on ARM). There Long is two doubles, with the range of one.
#pragma once

#include <cfloat>
#include <cmath>

#include "precision/double_double.hpp"

namespace nonstat::core {
namespace extended {

using std::abs, std::exp, std::isfinite, std::isinf, std::isnan, std::log, std::log1p, std::sqrt;

#if LDBL_MANT_DIG == 64 && !defined(_WIN32)
#define NONSTAT_X87
using Long = long double;
#else
class Long {
 public:
  Long(double x = 0) : sum_(x) {}
  explicit operator double() const { return sum_.high; }

  Long operator-() const { return {-sum_, -sum_.high}; }
  friend Long operator+(Long a, Long b) { return {a.sum_ + b.sum_, a.sum_.high + b.sum_.high}; }
  friend Long operator-(Long a, Long b) { return a + -b; }
  friend Long operator*(Long a, Long b) { return {a.sum_ * b.sum_, a.sum_.high * b.sum_.high}; }
  friend Long operator/(Long a, Long b) { return {a.sum_ / b.sum_, a.sum_.high / b.sum_.high}; }
  Long& operator+=(Long b) { return *this = *this + b; }
  Long& operator*=(Long b) { return *this = *this * b; }
  Long& operator/=(Long b) { return *this = *this / b; }

  friend bool operator==(Long a, Long b) { return a.sum_ == b.sum_; }
  friend bool operator<(Long a, Long b) {
    return a.sum_.high == b.sum_.high ? a.sum_.low < b.sum_.low : a.sum_.high < b.sum_.high;
  }
  friend bool operator<=(Long a, Long b) { return a < b || a == b; }
  friend bool operator>(Long a, Long b) { return b < a; }
  friend bool operator>=(Long a, Long b) { return b <= a; }

  friend Long ldexp(Long x, int power) {
    return {ldexp(x.sum_, power), std::ldexp(x.sum_.high, power)};
  }

 private:
  // An infinity makes NaN of the low part, and then the result in doubles stands.
  Long(DoubleDouble sum, double plain) : sum_(std::isfinite(sum.high) ? sum : plain) {}

  DoubleDouble sum_;
};

inline Long abs(Long x) { return x < 0 ? -x : x; }
inline bool isfinite(Long x) { return std::isfinite(static_cast<double>(x)); }
inline bool isinf(Long x) { return std::isinf(static_cast<double>(x)); }
inline bool isnan(Long x) { return std::isnan(static_cast<double>(x)); }
// Each to 1e-21 or better.
Long exp(Long x);
Long log(Long x);
Long log1p(Long x);
Long sqrt(Long x);
#endif

}  // namespace extended

using extended::Long;

// Both kinds count as the coarser one, so that every platform takes the same routes.
inline constexpr double kLongEpsilon = 0x1p-63;
inline Long long_log2() { return Long(0.6931471805599453) + 2.3190468138462996e-17; }
inline Long long_pi() { return Long(3.141592653589793) + 1.2246467991473532e-16; }

}  // namespace nonstat::core
