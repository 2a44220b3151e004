// A number held as the unevaluated sum of two doubles: about 31 digits, at a tenth of the cost of
// a software quadruple type.
#pragma once

#include <cmath>

namespace nonstat::core {

struct DoubleDouble {
  double high = 0, low = 0;

  DoubleDouble() = default;
  DoubleDouble(double x) : high(x) {}
  DoubleDouble(double high_part, double low_part) : high(high_part), low(low_part) {}

  static DoubleDouble exact_sum(double a, double b) {
    const double sum = a + b, from_b = sum - a;
    return {sum, (a - (sum - from_b)) + (b - from_b)};
  }

  static DoubleDouble exact_product(double a, double b) {
    const double product = a * b;
#ifdef __MINGW32__  // its fma is slow and not exact; the products of Dekker's halves are
    const auto halves = [](double x) {
      const double unit = std::abs(x) > 0x1p990 ? 0x1p30 : 1, own = x / unit;
      const double spread = own * (0x1p27 + 1), high = (spread - (spread - own)) * unit;
      return DoubleDouble{high, x - high};
    };
    const DoubleDouble p = halves(a), q = halves(b);
    return {product, (p.high * q.high - product + p.high * q.low + p.low * q.high) + p.low * q.low};
#else
    return {product, std::fma(a, b, -product)};
#endif
  }

  DoubleDouble operator-() const { return {-high, -low}; }
  explicit operator double() const { return high; }
  friend bool operator==(DoubleDouble a, DoubleDouble b) {
    return a.high == b.high && a.low == b.low;
  }
  friend DoubleDouble ldexp(DoubleDouble x, int exponent) {
    return {std::ldexp(x.high, exponent), std::ldexp(x.low, exponent)};
  }

  friend DoubleDouble operator+(DoubleDouble a, DoubleDouble b) {
    const DoubleDouble sum = exact_sum(a.high, b.high);
    return exact_sum(sum.high, sum.low + (a.low + b.low));
  }
  friend DoubleDouble operator-(DoubleDouble a, DoubleDouble b) { return a + -b; }
  friend DoubleDouble operator*(DoubleDouble a, DoubleDouble b) {
    const DoubleDouble product = exact_product(a.high, b.high);
    return exact_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
  }
  friend DoubleDouble operator/(DoubleDouble a, DoubleDouble b) {
    const double quotient = a.high / b.high;
    return exact_sum(quotient, (a - b * quotient).high / b.high);
  }
};

}  // namespace nonstat::core
