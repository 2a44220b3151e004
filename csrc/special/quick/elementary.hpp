// What the methods share: their tolerance, exact sums, and the gamma function in lanes.
#pragma once

#include <cstddef>
#include <cstdint>

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

using xsimd::select;

constexpr double kNotANumber = builtin::kNaN, kInfinity = builtin::kInf;
constexpr double kLn2 = kLn2High + kLn2Low;
constexpr double kRounding = 0x1p-52;
// A sum ends when all that is left of it is below this share: an eighth of a rounding.
constexpr double kNegligible = 0x1p-55;
// A method's estimate of its rounding error may reach this, relative to max(1, |logarithm|). The
// true errors then stay below those of the quadrature, which reach 1e-13.
constexpr double kTolerance = 6e-14;
// The same where the terms have both signs. The estimate is then some ten times the true error.
constexpr double kSignedTolerance = 4e-12;
// Products of a few parameters above this size cannot become subnormal, and so lose digits.
constexpr double kTinyParameter = 1e-100;

struct Result {
  Vec first, second = Vec(0);
};

// The logarithm, if it is finite and an absolute error of `roundings` is tolerable; else NaN.
NONSTAT_INLINE Vec checked(Vec logarithm, Vec roundings, double tolerance = kTolerance) {
  const Vec size = abs(logarithm);
  const Mask good = roundings <= max(size, Vec(1)) * (tolerance / kRounding);
  return select(good & (size < kInfinity), logarithm, Vec(kNotANumber));
}

NONSTAT_INLINE Vec zero_unless(Mask keep, Vec x) { return select(keep, x, Vec(0)); }

NONSTAT_INLINE Vec sign_of(Vec x) { return select(x < 0.0, Vec(-1), Vec(1)); }

// NaN unless x is a positive normal number.
NONSTAT_INLINE Vec guarded_log(Vec x) {
  return select((x >= 0x1p-1022) & (x < kInfinity), log(x), Vec(kNotANumber));
}

// For any finite x > 0.
NONSTAT_INLINE Vec log_of_any(Vec x) {
  const Mask small = x < 0x1p-900;
  return log(x * select(small, Vec(0x1p100), Vec(1))) - zero_unless(small, Vec(100 * kLn2));
}

// For finite z > -1.
NONSTAT_INLINE Vec log1p(Vec z) { return Log1p(z).value(); }

// For |x| <= 700.
NONSTAT_INLINE Vec expm1(Vec x) {
  const Reduced e(x);
  const Vec scale = power_of_two(e.k);
  return fma(scale, e.r + (e.even + e.odd), scale - 1.0);
}

// For |x| < 2^51.
NONSTAT_INLINE Vec nearest_integer(Vec x) { return (x + 0x1.8p52) - 0x1.8p52; }

NONSTAT_INLINE Mask is_whole(Vec x) { return nearest_integer(x) == x; }

// The unevaluated sum of two doubles.
struct DoubleLanes {
  Vec high, low = Vec(0);

  // Keeps its relative accuracy where the integer k all but cancels it.
  NONSTAT_INLINE Vec plus(Vec k) const { return (high + k) + low; }
  NONSTAT_INLINE DoubleLanes operator-() const { return {-high, -low}; }
};

NONSTAT_INLINE DoubleLanes exact_sum(Vec a, Vec b) {
  const Vec sum = a + b, from_b = sum - a;
  return {sum, (a - (sum - from_b)) + (b - from_b)};
}

NONSTAT_INLINE DoubleLanes sum_of(DoubleLanes a, Vec b) {
  const DoubleLanes sum = exact_sum(a.high, b);
  return exact_sum(sum.high, sum.low + a.low);
}

// Whether (p)_k is 0 from some k on.
NONSTAT_INLINE Mask ends(DoubleLanes p) {
  return (p.high <= 0.0) & is_whole(p.high) & (p.low == 0.0);
}

NONSTAT_INLINE DoubleLanes exact_product(Vec a, Vec b) {
  const Vec product = a * b;
#ifdef NONSTAT_FMA
  return {product, fma(a, b, -product)};
#else  // Dekker's halves, whose products are exact
  const auto halves = [](Vec x) {
    const Vec spread = x * (0x1p27 + 1), high = spread - (spread - x);
    return DoubleLanes{high, x - high};
  };
  const DoubleLanes p = halves(a), q = halves(b);
  return {product, ((p.high * q.high - product) + p.high * q.low + p.low * q.high) + p.low * q.low};
#endif
}

NONSTAT_INLINE DoubleLanes choose(Mask first, DoubleLanes a, DoubleLanes b) {
  return {select(first, a.high, b.high), select(first, a.low, b.low)};
}

// 1 / Gamma(1 + mu) = even + mu * odd for |mu| <= 1/2, from its Taylor series, DLMF 5.7.1. The
// first term omitted is below 1e-18.
struct GammaParts {
  Vec even, odd;

  explicit NONSTAT_INLINE GammaParts(Vec mu)
      : even(polynomial(mu * mu, 1.0, -0.6558780715202539, 0.16653861138229148,
                        -0.009621971527876973, -0.0011651675918590652, 0.0001280502823881162,
                        -1.2504934821426706e-06, -2.056338416977607e-07, 5.002007644469223e-09,
                        1.0434267116911005e-10, -3.696805618642206e-12)),
        odd(polynomial(mu * mu, 0.5772156649015329, -0.04200263503409524, -0.04219773455554433,
                       0.0072189432466631, -0.00021524167411495098, -2.013485478078824e-05,
                       1.133027231981696e-06, 6.116095104481416e-09, -1.18127457048702e-09,
                       7.782263439905071e-12)) {}
};

// reciprocal_gamma takes a step for each unit of its argument, and overflows at 170.
constexpr double kMaxGammaArgument = 100;

// 1 / Gamma(x), with its sign and its zeros, for |x| <= kMaxGammaArgument.
inline Vec reciprocal_gamma(DoubleLanes x) {
  const Vec whole = nearest_integer(x.high), mu = x.plus(-whole);
  // Gamma(x) / Gamma(1 + mu) is the product of mu + k over 0 < k < whole, or the reciprocal of
  // that of mu - k over 0 <= k <= -whole.
  const Mask above = whole > 0.0;
  const Vec steps = abs(whole - 1.0), direction = select(above, Vec(1), Vec(-1));
  Vec product(1), offset = zero_unless(above, Vec(1));
  for (Vec k(0); any(k < steps); k += 1.0, offset += direction) {
    product *= select(k < steps, mu + offset, Vec(1));
  }
  const GammaParts parts(mu);
  const Vec central = fma(mu, parts.odd, parts.even);
  return select(above, central / product, central * product);
}

// For x > 0. From 12 on, Stirling's series (DLMF 5.11.1) omits less than 2e-18.
inline Vec log_gamma(Vec x) {
  const Mask small = x < 12.0;
  const Vec logarithm = log(select(small, reciprocal_gamma({select(small, x, Vec(1))}), x));
  if (all(small)) return -logarithm;
  const Vec w = 1.0 / x;
  const Vec series = w * polynomial(w * w, 1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188,
                                    -691. / 360360, 1. / 156);
  return select(small, -logarithm, fma(x - 0.5, logarithm - 1.0, series + 0.41893853320467274178));
}

// For x > -kMaxGammaArgument: steps of DLMF 5.5.2 to beyond 10, where the series 5.11.2 omits less
// than 1e-16.
inline Vec digamma(Vec x) {
  Vec top(0), bottom(1);
  for (Mask below = x < 0.0; any(below); below = x < 0.0) {
    top += zero_unless(below, 1.0 / x);
    x += zero_unless(below, Vec(1));
  }
  for (int k = 0; k < 10; ++k) {
    top = fma(top, x + double(k), bottom);
    bottom *= x + double(k);
  }
  const Vec w = 1.0 / (x + 10.0);
  const Vec series =
      polynomial(w * w, 1. / 12, -1. / 120, 1. / 252, -1. / 240, 1. / 132, -691. / 32760, 1. / 12);
  return (log(x + 10.0) - top / bottom) - w * fma(w, series, Vec(0.5));
}

// Tells when a vector of parameters differs from the last, so that what depends on them alone is
// prepared once while they are fixed.
template <std::size_t kCount>
class Watch {
 public:
  Watch() {
    for (Vec& last : last_) last = Vec(kNotANumber);
  }

  NONSTAT_INLINE bool changed(const Vec (&now)[kCount]) {
    Mask same(true);
    for (std::size_t i = 0; i < kCount; ++i) {
      same = same & (now[i] == last_[i]);
      last_[i] = now[i];
    }
    return !all(same);
  }

 private:
  Vec last_[kCount];
};

}  // namespace
}  // namespace nonstat::core
