// A summarised sample as weights on a grid, with the values at its centre censored.
#pragma once

#include <memory>
#include <vector>

#include "fit/chart.hpp"
#include "lattice/octave_grid.hpp"
#include "summary/blocks.hpp"

namespace nonstat::core {

// Distances from the centre: of single values (dim 1), or of whitened rows; or the roots of
// intensities.
//
// Where N <= dim the density has a pole at the centre, and one value there would make the
// likelihood unbounded. Such a value counts with the mean density within `resolution`.
struct Sample {
  // The blocks must outlive it. Throws std::invalid_argument if there is nothing to fit.
  Sample(const Blocks& blocks, const FitOptions& options);

  // Adds the weights of one block's uncensored values, and returns the number of the others.
  double add_block_weights(std::size_t block, double* weights) const;

  // The mean log density of intensities, less that of the vectors whose squared lengths they are.
  double log_shell() const;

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
  std::vector<double> weights;     // of the grid's points; with the censored share they sum to 1

  // The logarithms below are in units of 2^unit, which is near the median distance.
  int unit;
  double log_resolution;
  double log_rms;   // of one coordinate
  double mean_log;  // of the distance
  double crowding;  // the mean of log(median / 20 / distance), where that is positive
};

}  // namespace nonstat::core
