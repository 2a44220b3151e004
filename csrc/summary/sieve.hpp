// Sorts recorded values into those that are left out, those that are counted in cells, and those
// that go into the moments of a summary.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "summary/blocks.hpp"
#include "summary/moments.simd.hpp"
#include "summary/recording.hpp"
#include "summary/weights.hpp"

namespace nonstat::core {

class Sieve {
 public:
  Sieve(const Recording& recording, double loc, bool intensities);

  // Takes at most kRun values, whose weights may be null. The next four then describe them.
  void sift(const double* x, const double* weights, std::size_t n);
  // Throws std::invalid_argument if one is off the grid of the step.
  void count_multiples(std::size_t n);

  std::array<double, kRun> values;     // clamped to the limits of clipping
  std::array<double, kRun> kept;       // the weights, and 0 for a value that is left out
  std::array<double, kRun> unclipped;  // the same, and 0 for a clipped value too
  // After count_multiples, the same again, and 0 for a value that it has counted.
  std::array<double, kRun> distant;

  // Gives a summary of one block the cells that were counted so far.
  void write_cells(Blocks& block) const;

 private:
  const Recording& recording_;
  SieveLimits limits_;
  bool intensities_;
  double first_multiple_ = 0;
  std::vector<double> multiples_;  // the count of each, from the first on
  ClippedSums clipped_{};
};

}  // namespace nonstat::core
