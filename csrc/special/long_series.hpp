// A hypergeometric series in long double, for sums that are too long or too large for the lanes.
#pragma once

#include <cmath>

#include "runtime/interrupt.hpp"

namespace nonstat::core {

// Sums are rescaled by this power of two, which suits a long double that is only a double too.
inline constexpr int kRescaleBits = 400;
inline constexpr long double kRescale = 0x1p400L, kLongLog2 = 0.693147180559945309417232L;

struct LongSum {
  long double log_abs;  // keeps its relative accuracy near 0
  double sign;
  double
      cancellation;  // the sum of the terms' sizes over that of the sum; inf if it did not settle
};

// 1 + t_1 + t_2 + ..., where ratio(k) is t_(k+1) / t_k, and all that follows t_k is at most
// |t_k| remainder(k). The remainder is infinite while there is no bound, and NaN to give up.
template <class Ratio, class Remainder>
LongSum sum_long_series(Ratio ratio, Remainder remainder) {
  constexpr long kMaxTerms = 10'000'000;  // a fifth of a second
  constexpr long double kNegligible = 1e-18L;
  long double one = 1, term = 1, rest = 0, mass = 0;
  long exponent = 0;
  for (long k = 0; k < kMaxTerms; ++k) {
    if (k % 65536 == 65535) poll_interrupt();
    term *= ratio(static_cast<long double>(k));
    rest += term;
    mass += std::abs(term);
    if (!std::isfinite(mass)) break;
    for (; mass > kRescale; exponent += kRescaleBits) {
      one /= kRescale, term /= kRescale, rest /= kRescale, mass /= kRescale;
    }
    const long double left = term == 0 ? 0 : std::abs(term) * remainder(k + 1.0L);
    if (std::isnan(left)) break;
    if (left > kNegligible * mass) continue;
    const long double sum = one + rest;
    return {exponent == 0 && rest > -1 ? std::log1p(rest)
                                       : exponent * kLongLog2 + std::log(std::abs(sum)),
            sum > 0 ? 1.0 : -1.0, static_cast<double>((one + mass) / std::abs(sum))};
  }
  return {NAN, NAN, INFINITY};
}

// The remainder when no later ratio exceeds this one in size.
inline long double geometric_remainder(long double ratio) {
  return ratio < 1 ? ratio / (1 - ratio) : INFINITY;
}

}  // namespace nonstat::core
