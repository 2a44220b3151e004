// The integrand of a normal box probability after Genz's separation of variables, with a point in
// each lane. Each variable in turn is drawn from its tilted normal law within the limits that the
// earlier ones leave it. Masses are kept as factor * e^exponent, so no tail is too far.
#pragma once

#include <cstddef>

#include "joint/rows.simd.hpp"
#include "simd/dispatch.hpp"

namespace nonstat::core {

// Two polynomials on [-1, 1] for the standard normal law, lowest power first; good to 1e-11.
inline constexpr int kNormalTerms = 16;
// The poles of the two changes of variable lie where these polynomials converge fastest.
inline constexpr double kTailPole = 4, kQuantilePole = 2.5;
inline constexpr double kQuantileReach = 10;  // p = 2e-22, which a tilted draw seldom passes
struct NormalSeries {
  // (x + kTailPole) Phi(-x) e^(x^2 / 2) for x >= 0, in (x - kTailPole) / (x + kTailPole).
  double tail[kNormalTerms];
  // x - w for Phi(-x) = e^(-w^2 / 2) <= 1/2 and w <= kQuantileReach, in
  // slope / (w + kQuantilePole) + offset.
  double quantile[kNormalTerms], slope, offset;
};

// A standardised limit beyond this is as good as infinite, and its square still has digits to
// spare.
inline constexpr double kFarLimit = 1e9;
// S^(-1/2) is applied as two equal factors, each within e^700, so that it can span the doubles.
inline constexpr double kLargestQuarter = 700;
// Below this width times (1 + |limit|), a difference of two normal masses would lose two digits.
inline constexpr double kNarrowInterval = 1e-2;
inline constexpr double kLeastMass = 0x1p-1022;  // the logarithm needs a normal number

// The event lower < sqrt(S) factor z < upper, for standard normal z. The factor is lower
// triangular, by rows, with a unit diagonal. An upper limit is infinite only if the lower one is.
struct SeparatedBox {
  std::size_t size;
  const double *factor, *lower, *upper, *width;
  const NormalSeries* series;
};

// A strip of points; coordinate k of point i is start[k] + i * step[k], modulo 1.
struct BoxPoints {
  const double *start, *step;
  const double* log_variance;  // log S
  double* values;              // the tilts, which the draws of z replace
  double* log_weight;          // is added to
};

struct BoxKernels {
  // The log weights of a strip of points in a normal box probability.
  void (*separate)(const SeparatedBox&, const BoxPoints&);
};

}  // namespace nonstat::core
