// A summarised sample as weighted points: those of a grid for its exact values, and cells for the
// values that are known only in part. See "Values that are known only in part" in docs/methods.md.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "fit/cell.hpp"
#include "fit/chart.hpp"
#include "lattice/octave_grid.hpp"
#include "summary/blocks.hpp"

namespace nonstat::core {

// Whether distances in the octave `exponent` are what rounding left of values at the centre, if the
// next distances lie in the octave `next` and the typical one in `typical`.
bool is_residue(int exponent, int next, int typical, const FitOptions& options);

// Distances from the centre: of single values (dim 1), or of whitened rows; or the roots of
// intensities.
//
// Where N <= dim the density has a pole at the centre, and one value there would make the
// likelihood unbounded. Such a value counts with the mean density within `resolution`.
struct Sample {
  // The blocks must outlive it. Throws std::invalid_argument if there is nothing to fit. Given the
  // number of octaves that count as the centre, it is only to be scored, and any values will do.
  Sample(const Blocks& blocks, const FitOptions& options, std::optional<std::size_t> residue = {});

  // Adds the count that one block has at each point. It is one of `blocks` or of `total`.
  void add_block_weights(const Blocks& from, std::size_t block, double* weights) const;

  // Weights are brought to the unit in which they add up to the number of values that they are
  // worth. The counts below, and so all errors, then do not depend on the unit that they came in.
  std::shared_ptr<const Blocks> own_blocks;
  const Blocks& blocks;
  Blocks total;   // all blocks in one
  double weight;  // their sum as they came
  double dim;
  std::size_t median_octave;
  std::size_t residue;  // so many octaves, from the lowest, count as the centre
  OctaveGrid grid;      // over the others
  double count, censored;
  double values, censored_values;  // for reports: the true number, and its censored share

  // The points are those of the grid, the occupied cells of the blocks, and any ball at the centre.
  // So many of the first are exact. With a step there are none: the grid's points are cells too.
  std::size_t exact_points;
  std::vector<Cell> cells;      // the other points
  std::vector<double> weights;  // of all points; they add up to 1
  double exact_share;           // the sum of those of the exact points
  std::optional<Cell> window;   // outside which nothing was recorded

  // The logarithms below are in units of 2^unit, which is near the median distance.
  int unit;
  double log_resolution;
  double log_rms;   // of the distance
  double mean_log;  // of the distance
  double crowding;  // the mean of log(median / 20 / distance), where that is positive
  // What the mean log-likelihood has beyond the Objective's value.
  double log_constant;

 private:
  void check_spread(bool intensities) const;
  void choose_unit(bool intensities);
  void make_points(const FitOptions& options);
  void find_sizes();
  void find_constant(bool intensities);

  std::vector<std::size_t> occupied_;  // the cells of the blocks that have a count
};

}  // namespace nonstat::core
