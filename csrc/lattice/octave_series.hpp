// Between a function on an OctaveGrid and many values that lie in the grid's octaves.
#pragma once

#include <vector>

#include "lattice/octave_grid.hpp"
#include "table/cells.simd.hpp"

namespace nonstat::core {

// The grid over the octaves of some distances, of which at least one is normal.
OctaveGrid grid_over(const Spread& spread, int margin = OctaveGrid::kMargin);

// The octaves in which a grid is too coarse for f, to a tolerance relative to max(1, |f|), and
// their neighbours, whose check may pass by a change of sign. With a spectrum the density can turn
// that sharply, where the bulk of the eigenvalues gives way to the largest.
class CoarseOctaves {
 public:
  CoarseOctaves() = default;
  CoarseOctaves(const OctaveGrid& grid, const double* f, double tolerance);

  explicit operator bool() const { return bits_ != 0; }
  bool hold(double distance) const {
    return bits_ && std::isnormal(distance) && bits_ >> (std::ilogb(distance) & 63) & 1;
  }

  // Lists the places and the distances |x - loc| that they hold, and returns their number.
  std::size_t gather(const double* x, double loc, std::size_t n, std::uint16_t* places,
                     double* distances) const;

 private:
  std::uint64_t bits_ = 0;  // one for each exponent, modulo 64
};

inline bool resolves(const OctaveGrid& grid, const double* f, double tolerance) {
  return !CoarseOctaves(grid, f, tolerance);
}

// The function as a polynomial in each cell; see table/cells.simd.hpp.
class OctaveSeries {
 public:
  OctaveSeries() = default;
  // `f` holds the function at the grid's points. The wide margin needs long cells.
  OctaveSeries(const OctaveGrid& grid, const double* f, bool long_cells);

  explicit operator bool() const { return !panels_.empty(); }
  // At |x - loc|, which gives any number unless it is normal. The arrays may be the same.
  void operator()(const double* x, double loc, std::size_t n, double* out) const;

 private:
  friend class Tally;

  bool long_cells_ = false;
  Cells cells_{};
  std::vector<Panel> panels_;
};

// The log density in the highest sixteen coarse octaves, from a grid that is four times as fine.
// That is an OctaveGrid for the fourth power of the distance.
class Refinement {
 public:
  // The rest is as for OctaveGrid::evaluate_density, with first derivatives at most.
  Refinement(const OctaveGrid& grid, const CoarseOctaves& coarse, GeneratorDerivatives& generator,
             const Form& form, double scale, double log_sigma, int rows);

  // For distances that the coarse octaves hold, which it overwrites. The value is NaN where this
  // grid does not serve either.
  void write(double* distances, std::size_t n, double* const* jets) const;

 private:
  int lowest_ = 0, rows_;
  CoarseOctaves still_coarse_;
  OctaveSeries series_[rows_up_to(1)];
};

// Values as weights on the grid's points, which give the sum of any function over them.
class Tally {
 public:
  // The grid must have the usual margin, and outlive it.
  Tally(const OctaveGrid& grid, bool long_cells);

  // Leaves out the distances that are not normal. Null weights are 1.
  void add(const double* x, double loc, const double* weights, std::size_t n);
  // In short cells and without weights; it also does the work of a series in such cells.
  void add(const double* x, double loc, std::size_t n, const OctaveSeries& series, double* out);

  // Adds those of all values, and unless `odd` is null, the same with the sign of x - loc. Returns
  // the sum of the weights.
  double weights(double* plain, double* odd) const;

 private:
  template <class Matrix>
  double weights_by(const Matrix& matrix, double* plain, double* odd) const;

  const OctaveGrid& grid_;
  bool long_cells_;
  Cells cells_;
  std::vector<Panel> sums_;
};

}  // namespace nonstat::core
