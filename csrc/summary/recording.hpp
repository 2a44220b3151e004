// How an instrument recorded its values, and so what each of them says of the true one.
// See "Values that are known only in part" in docs/methods.md.
#pragma once

#include <cmath>
#include <tuple>

#include "runtime/numbers.hpp"

namespace nonstat::core {

struct Interval {
  double low = -kInf, high = kInf;

  bool is_whole() const { return low == -kInf && high == kInf; }
  bool operator==(const Interval& other) const { return low == other.low && high == other.high; }
  bool operator<(const Interval& other) const {
    return std::tie(low, high) < std::tie(other.low, other.high);
  }
};

// Whether a number of steps is whole. Values may have passed through text or through floats, or be
// differences of such.
inline bool is_on_grid(double steps) {
  constexpr double kShareOfStep = 0.02, kShareOfValue = 0x1p-22;
  return std::abs(steps - std::rint(steps)) <= kShareOfStep + kShareOfValue * std::abs(steps);
}

// The limits apply to the values as they were recorded, so after any rounding.
struct Recording {
  Interval clipped;     // a value at or beyond a limit is known only to lie there or beyond
  Interval truncated;   // values beyond a limit are left out
  double step = 0;      // each value was rounded to the nearest multiple; 0 if not
  bool cells = false;   // the sample came as cells with counts, in no order of time
  bool floats = false;  // the values were floats, which meet a limit at the nearest float

  bool is_plain() const { return clipped.is_whole() && truncated.is_whole() && !step && !cells; }
  bool operator==(const Recording& other) const {
    return clipped == other.clipped && truncated == other.truncated && step == other.step;
  }

  // Throws std::invalid_argument. The result has no limit of clipping that cannot act.
  Recording checked(bool intensities) const;

  // The same limits as the values meet them: as floats, or halfway between two multiples.
  Interval met_clipped() const;
  Interval met_truncated() const;
  // The true values that were recorded at all, and those of them that were not clipped.
  Interval window() const;
  Interval unclipped() const;
};

}  // namespace nonstat::core
