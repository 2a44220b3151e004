// Parts of the gamma function for kernels whose lanes each have their own shapes.
#pragma once

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// log(1 + z), given 1 + z too.
NONSTAT_INLINE Vec log_of_sum(Vec z, Vec sum) { return Log1p(z, bits_of(sum)).value(); }

// log Gamma(a) less Stirling's formula, from 1 / a. Below 8 it is shifted up by 8, where the first
// term that the series omits is 8e-16.
NONSTAT_INLINE Vec stirling_error(Vec inverse) {
  const auto small = inverse > Vec(1. / 8);
  const Vec a = 1.0 / xsimd::max(inverse, Vec(1. / 8)), shifted = 1.0 / (a + 8.0);
  const Vec x = xsimd::select(small, shifted, inverse);
  const Vec series = x * polynomial(x * x, 1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188,
                                    -691. / 360360, 1. / 156);
  const Vec pair = a * (a + 7.0),
            square = shifted * shifted;  // (a + j) (a + 7 - j) = pair + j (7 - j)
  const Vec product = (pair * (pair + 6.0)) * ((pair + 10.0) * (pair + 12.0)) *
                      ((square * square) * (square * square));
  const Vec shift = xsimd::fms(a - 0.5, Log1p(8.0 * inverse).value(), 8.0 + log(product));
  return xsimd::select(small, series + shift, series);
}

// digamma(a) - log a, from 1 / a. Below 10 it is shifted up by 10, where the series omits 1e-16.
inline Vec digamma_less_log(Vec inverse) {
  const Mask small = inverse > Vec(0.1);
  const Vec a = 1.0 / xsimd::max(inverse, Vec(0.1));
  Vec top(0), bottom(1);
  for (int k = 0; k < 10; ++k) {
    top = xsimd::fma(top, a + double(k), bottom);
    bottom *= a + double(k);
  }
  const Vec w = xsimd::select(small, 1.0 / (a + 10.0), inverse);
  const Vec series = -w * xsimd::fma(w,
                                     polynomial(w * w, 1. / 12, -1. / 120, 1. / 252, -1. / 240,
                                                1. / 132, -691. / 32760, 1. / 12),
                                     Vec(0.5));
  return xsimd::select(small, series + (Log1p(10.0 * inverse).value() - top / bottom), series);
}

// Ten steps up, where the series omits 1e-16.
inline Vec trigamma(Vec a) {
  Vec top(0), bottom(1);
  const Vec near =
      xsimd::min(a, Vec(1e10));  // keeps the product finite; beyond, the steps add nothing
  for (int k = 0; k < 10; ++k) {
    const Vec square = (near + double(k)) * (near + double(k));
    top = xsimd::fma(top, square, bottom);
    bottom *= square;
  }
  const Vec w = 1.0 / (a + 10.0);
  return top / bottom +
         w * (1.0 + w * xsimd::fma(w,
                                   polynomial(w * w, 1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66,
                                              -691. / 2730, 7. / 6),
                                   Vec(0.5)));
}

}  // namespace
}  // namespace nonstat::core
