// The summary of a sample: Chebyshev moments of |x - loc| for each octave and block of time.
//
// An octave holds the distances 2^e (3 + u) / 2 with -1 <= u < 1. The sum of any function that is
// smooth within octaves, such as a log density at any scale, follows from the sums of T_k(u). The
// distance of an intensity is its root. Values that are known only to lie in a cell are counted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "lattice/lattice.simd.hpp"
#include "summary/marks.hpp"
#include "summary/recording.hpp"

namespace nonstat::core {

// Of weighted values: the number whose weight is positive, and the number of equal weights that
// would be as precise, (sum w)^2 / sum w^2.
struct Weighted {
  double values, effective;
};

// With weights, every count and sum is a weighted one.
struct Blocks {
  std::vector<int> exponents;   // e of the occupied octaves, ascending
  std::vector<double> lowest;   // the least u in each
  std::vector<double> moments;  // [block][octave][k]: the sum of T_k(u)
  std::vector<double> odd;      // the same with the sign of x - loc; empty unless asked for
  std::vector<double> central;  // [block]: the number of values equal to loc
  double invalid = 0;           // the number of values that were NaN or infinite, and left out
  std::optional<Weighted> weighted{};
  bool one_sided = false;             // it is known that no value lies below loc
  bool by_sign = false;               // whether the odd moments were asked for
  double loc = 0;                     // needed only with cells or a window
  std::vector<Interval> cells{};      // ascending; of the values themselves, not of their distances
  std::vector<double> cell_counts{};  // [block][cell]
  Marks marks{};                      // empty unless asked for

  std::size_t size() const { return central.size(); }
  std::size_t octaves() const { return exponents.size(); }
  // Where the moments of one octave of one block start.
  std::size_t at(std::size_t block, std::size_t octave) const {
    return (block * octaves() + octave) * kMoments;
  }
  // Throws std::invalid_argument unless these could be the sums of a sample.
  void check() const;
  // The same unless every value was finite.
  void check_finite() const;
  // The number of values in each block.
  std::vector<double> counts() const;
  double total() const;
  // Without weights, both are the total.
  Weighted sizes() const { return weighted ? *weighted : Weighted{total(), total()}; }
  // Of the distances in one block, in units of 2^unit.
  double sum_of_squares(std::size_t block, int unit) const;
};

// Sums of consecutive blocks of one summary, laid out as the blocks of another.
struct BlockMove {
  const Blocks* from;
  std::size_t begin, end;  // its blocks that are added up
  std::size_t to;          // the block that gets them
};
// The moves are added in order. Octaves that end up empty are kept. Weighted summaries must be
// moved whole. The result has no marks.
Blocks assemble(const std::vector<BlockMove>& moves, std::size_t size);

// More values in the same blocks. The functions below throw std::invalid_argument on a misfit.
Blocks added(const Blocks& a, const Blocks& b);
Blocks followed_by(const Blocks& a, const Blocks& b);
// Joins the blocks from each start up to the next.
Blocks merged(const Blocks& blocks, const std::vector<std::size_t>& starts);
// At most `count` blocks, by joining the smallest neighbours.
Blocks coarsened(Blocks blocks, std::size_t count);
// One block with the values of those from begin to end, and only the octaves that they occupy.
Blocks pooled(const Blocks& blocks, std::size_t begin, std::size_t end);

// Enough blocks to estimate a variance, each long enough to hold whole epochs.
std::size_t block_count(std::size_t steps);
// The first step of each of `count` >= 1 even blocks, and the end.
std::vector<std::size_t> even_edges(std::size_t steps, std::size_t count);
// The same for blocks of a given length, of which the last takes the remainder. A length of 0
// gives block_count() even blocks.
std::vector<std::size_t> block_edges(std::size_t steps, std::size_t length = 0);

}  // namespace nonstat::core
