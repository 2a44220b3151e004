// The sum of a hypergeometric series, with a bound on what it omits and an estimate of its
// rounding.
#pragma once

#include "runtime/compiler.hpp"
#include "special/quick/elementary.hpp"

namespace nonstat::core {
namespace {

// This many terms go over one denominator, as a division costs more than all the rest of a term.
// Eight factors of up to 1e30 cannot overflow.
constexpr int kChunk = 8;

struct Ratio {
  Vec top, bottom;
};

struct SeriesSum {
  Vec rest;       // without the leading 1; NaN if the series did not settle
  Vec roundings;  // its absolute error, in units of kRounding

  NONSTAT_INLINE Vec value() const { return 1.0 + rest; }
  // log |sum|, which keeps its relative accuracy as `rest` goes to 0.
  NONSTAT_INLINE Vec log_abs() const {
    const Vec size = abs(value());
    return select((size > 0.0) & (size < kInfinity),
                  Log1p(select(rest > -1.0, rest, size - 1.0), bits_of(size)).value(),
                  Vec(kNotANumber));
  }
  NONSTAT_INLINE Vec relative_roundings() const { return roundings / abs(value()); }
};

// 1 + t_1 + t_2 + ..., where ratio(k) is t_(k+1) / t_k. All that follows t_k must be at most
// |t_k| times remainder(k), whose `bottom` is not positive while there is no such bound.
template <class NextRatio, class Remainder>
NONSTAT_INLINE SeriesSum sum_series(int max_terms, NextRatio ratio, Remainder remainder) {
  Vec term(1), sum(0), mass(0), roundings(0), k(0);
  Mask open(true);
  for (int n = 0; n < max_terms && any(open); n += kChunk) {
    Ratio product = ratio(k);
    Vec part = product.top, size = abs(part);
    NONSTAT_UNROLL(8)
    for (int j = 1; j < kChunk; ++j) {
      const Ratio next = ratio(k += 1.0);
      product = {product.top * next.top, product.bottom * next.bottom};
      part = fma(part, next.bottom, product.top);
      size = fma(size, abs(next.bottom), abs(product.top));
    }
    k += 1.0;
    const Vec scale = term / product.bottom, added = zero_unless(open, size * abs(scale));
    sum += zero_unless(open, part * scale);
    mass += added;
    roundings = fma(added, Vec(2 + n / 2.0), roundings);  // each step adds about half a rounding
    term = product.top * scale;
    const Ratio left = remainder(k);
    const Mask settled =
        (left.bottom > 0.0) & (abs(term) * left.top <= kNegligible * mass * left.bottom);
    // A sum that overflows ends too, and fails the check of its caller.
    open = open & ~settled & (term != 0.0) & (mass < kInfinity);
    term = zero_unless(open, term);  // or a finished lane would sink into slow subnormal numbers
  }
  return {select(open, Vec(kNotANumber), sum), roundings};
}

// The remainder when no later ratio exceeds top / bottom in size.
NONSTAT_INLINE Ratio geometric(Vec top, Vec bottom) { return {top, bottom - top}; }

}  // namespace
}  // namespace nonstat::core
