// Numbers with an exponent of their own, for products whose factors leave the range of doubles.
#pragma once

#include <algorithm>
#include <cmath>

namespace nonstat::core {

// Infinity and NaN pass through the arithmetic as they do in doubles.
class Unbounded {
 public:
  Unbounded(long double value, int power = 0) : mantissa_(value), power_(power) {
    // A product of two mantissas within these bounds is a normal number, even as a double.
    constexpr long double kLeast = 0x1p-400, kLargest = 0x1p400;
    if (const long double size = std::abs(value); size < kLeast || size > kLargest) normalise();
  }

  // The nearest double, which may be 0 or infinite.
  double narrowed() const {
    return static_cast<double>(power_ ? std::ldexp(mantissa_, power_) : mantissa_);
  }
  // As std::frexp.
  double split(int* power) const {
    Unbounded normal = *this;
    normal.normalise();
    *power = normal.power_;
    return static_cast<double>(normal.mantissa_);
  }

  friend Unbounded operator*(Unbounded a, Unbounded b) {
    return {a.mantissa_ * b.mantissa_, a.power_ + b.power_};
  }
  friend Unbounded operator/(Unbounded a, Unbounded b) {
    return {a.mantissa_ / b.mantissa_, a.power_ - b.power_};
  }
  friend Unbounded operator+(Unbounded a, Unbounded b) {
    if (a.mantissa_ == 0) return b;
    if (b.mantissa_ == 0) return a;
    if (a.power_ < b.power_) std::swap(a, b);
    if (a.power_ > b.power_) b.mantissa_ = std::ldexp(b.mantissa_, b.power_ - a.power_);
    return {a.mantissa_ + b.mantissa_, a.power_};
  }
  Unbounded root() const {
    const int odd = power_ & 1;
    return {std::sqrt(mantissa_ * (1 + odd)), (power_ - odd) / 2};
  }

 private:
  void normalise() {
    int shift = 0;
    const bool sized = mantissa_ != 0 && std::isfinite(mantissa_);
    if (sized) mantissa_ = std::frexp(mantissa_, &shift);
    power_ = sized ? power_ + shift : 0;
  }

  long double mantissa_;
  int power_;  // of two
};

}  // namespace nonstat::core
