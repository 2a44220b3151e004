// A hypergeometric series in extended precision, for sums that are too long or too large for the
// lanes.
#pragma once

#include <cmath>

#include "precision/extended.hpp"
#include "runtime/interrupt.hpp"

namespace nonstat::core {

// Sums are rescaled by this power of two, which keeps them within the range of a double.
inline constexpr int kRescaleBits = 400;
inline constexpr double kRescale = 0x1p400;

struct LongSum {
  Long log_abs;  // keeps its relative accuracy near 0
  double sign;
  double
      cancellation;  // the sum of the terms' sizes over that of the sum; inf if it did not settle
};

// 1 + t_1 + t_2 + ..., where ratio(k) is t_(k+1) / t_k, and all that follows t_k is at most
// |t_k| remainder(k). The remainder is infinite while there is no bound, and NaN to give up.
template <class Ratio, class Remainder>
LongSum sum_long_series(Ratio ratio, Remainder remainder) {
  constexpr long kMaxTerms = 10'000'000;  // a fifth of a second
  constexpr double kNegligible = 1e-18;
  Long one = 1, term = 1, rest = 0, mass = 0;
  long exponent = 0;
  for (long k = 0; k < kMaxTerms; ++k) {
    if (k % 65536 == 65535) poll_interrupt();
    term *= ratio(Long(static_cast<double>(k)));
    rest += term;
    mass += extended::abs(term);
    if (!extended::isfinite(mass)) break;
    for (; mass > kRescale; exponent += kRescaleBits) {
      one /= kRescale, term /= kRescale, rest /= kRescale, mass /= kRescale;
    }
    const Long left = term == 0 ? 0 : extended::abs(term) * remainder(Long(k + 1.0));
    if (extended::isnan(left)) break;
    if (left > kNegligible * mass) continue;
    const Long sum = one + rest;
    return {exponent == 0 && rest > -1
                ? extended::log1p(rest)
                : static_cast<double>(exponent) * long_log2() + extended::log(extended::abs(sum)),
            sum > 0 ? 1.0 : -1.0, static_cast<double>((one + mass) / extended::abs(sum))};
  }
  return {NAN, NAN, INFINITY};
}

// The remainder when no later ratio exceeds this one in size.
inline Long geometric_remainder(Long ratio) { return ratio < 1 ? ratio / (1 - ratio) : INFINITY; }

}  // namespace nonstat::core
