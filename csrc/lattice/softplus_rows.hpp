// The one table that all laws share: SP(t) = log(1 + e^t) and its slope, at evenly spaced t.
// See "One point" in docs/methods.md.
#pragma once

#include <cstddef>

namespace nonstat::core {

// The table has a point at each multiple of this, so a double's exponent gives a whole index.
inline constexpr int kPointsPerOctave = 24;
inline constexpr double kTableStep = 0.69314718055994530942 / kPointsPerOctave;
// They reach t = -97 and t = 48. The Gaussian limit lies at t = -39, with room on both sides.
inline constexpr int kLowestPoint = -140 * kPointsPerOctave, kHighestPoint = 70 * kPointsPerOctave;
// A lattice takes every so many points. The whole table has at most 2 MB.
inline constexpr int kLeastStride = 4, kMostStride = 24;

struct SoftplusRow {
  const double *value, *slope;
};

// The points lowest + phase + j stride if `rising`, and else highest - phase - j stride, for
// phase < stride. Each row is made on first use.
SoftplusRow softplus_row(int stride, int phase, bool rising);

}  // namespace nonstat::core
