// Parts of the gamma function for kernels whose lanes each have their own shapes.
#pragma once

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

// log(1 + z), given 1 + z too.
NONSTAT_INLINE Vec log_of_sum(Vec z, Vec sum) { return Log1p(z, bits_of(sum)).value(); }

// The next two are functions of x = 1 / a. Up to x = 2 each is a rational function, fitted to 60
// digits of it by linearised least squares, with a relative error of 6e-16. Beyond, a steps up
// by 1.
constexpr double kFittedUpTo = 2;

// log Gamma(a) less Stirling's formula.
NONSTAT_INLINE Vec stirling_error(Vec inverse) {
  const Mask small = inverse > Vec(kFittedUpTo);
  Vec x = inverse;
  Vec step(0);
  if (NONSTAT_EXPECT(xsimd::any(small), 0)) {
    x = xsimd::select(small, inverse / (1.0 + inverse), inverse);
    step =
        xsimd::select(small, xsimd::fms(1.0 / inverse + 0.5, Log1p(inverse).value(), Vec(1)), step);
  }
  return step + x *
                    polynomial(x, 0.08333333333333333, 0.4853137165720756, 1.4566181124382735,
                               2.500467731866781, 2.576136439953108, 1.4736690844698166,
                               0.373992713311768, -0.0011691680199482604, -0.003975304905765133,
                               -2.9432644903524116e-05) /
                    polynomial(x, 1.0, 5.823764598865187, 17.51275068254232, 30.19973827212333,
                               31.487871730354435, 18.63522429879229, 5.377841486322089,
                               0.3613103837117253, -0.05448772846425666, -0.0035821976598333404);
}

// digamma(a) - log a
inline Vec digamma_less_log(Vec inverse) {
  const Mask small = inverse > Vec(kFittedUpTo);
  Vec x = inverse;
  Vec step(0);
  if (NONSTAT_EXPECT(xsimd::any(small), 0)) {
    x = xsimd::select(small, inverse / (1.0 + inverse), inverse);
    step = xsimd::select(small, Log1p(inverse).value() - inverse, step);
  }
  const Vec rest =
      polynomial(x, 0.08333333333333333, 0.770831459861928, 3.5707685474020994, 10.069484011306976,
                 18.46755028063368, 22.15408379952387, 16.750391581579517, 7.211385853123364,
                 1.3625602817907776, 0.07444124173357779, 3.57756031485588e-05) /
      polynomial(x, 1.0, 9.249977518343101, 42.94922256883444, 121.75880588667236,
                 225.8579066156094, 277.58441000473994, 221.59530763316286, 108.95928994710323,
                 29.813920845622835, 3.8021085597245414, 0.15614819971992916);
  return step - x * xsimd::fma(x, rest, Vec(0.5));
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
