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

}  // namespace
}  // namespace nonstat::core
