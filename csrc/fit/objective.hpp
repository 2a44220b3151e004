// The mean log-likelihood of a sample, with its gradient and Hessian in the coordinates of a chart.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "fit/chart.hpp"
#include "fit/sample.hpp"
#include "fit/shape_grid.hpp"
#include "fit/small_matrix.hpp"

namespace nonstat::core {

// It keeps work arrays, so each thread needs its own. The sample and the options must outlive it.
class Objective {
 public:
  Objective(const Sample& sample, const FitOptions& options, const Chart& chart);

  // Less the sample's log_constant. Derivatives in other coordinates than `wanted` are 0.
  // The value is -inf where a density underflows, or is too far in a tail to be resolved.
  // If `rough`, it is good to about 1e-5, and comes from the grid of shapes where that reaches.
  Jet at(const Point& theta, CoordinateSet wanted, bool rough = false);

  // Whether most of the rough calls so far were not served by the grid, and so were slow.
  bool is_off_grid() const { return off_grid_ > 0; }

  // What follows describes the latest call, which must not have been rough.
  // The generator's jets at the sample's exact points.
  const JetRows& rows() const { return rows_; }
  // The gradient of the log-likelihood of one value at each of the sample's points.
  std::vector<Point> scores() const;
  // The sum of their outer products over the sample.
  Matrix information() const;
  // The sums of the scores over each block, for each coordinate.
  std::array<std::vector<double>, kCoordinates> block_scores() const;
  // As Cell::in_centre, for one of the sample's cells, or one past their end for its window.
  std::pair<Jet, double> in_centre(std::size_t cell);
  // From the generator's variables. A density that has this share also gets its factor sigma^-d.
  Jet in_coordinates(const Jet& jet, double exact_share = 0) const;

  // log E[Q], and the share of positive eigenvalues.
  double log_mean() const { return generator_.log_mean(); }
  double positive_share() const { return generator_.positive_share(); }

  const Sample& sample;
  const FitOptions& options;
  const Chart chart;

 private:
  Jet at_dim(const Point& theta, CoordinateSet wanted, bool rough);
  Jet across_dims(const Point& theta, CoordinateSet wanted);
  Jet across_strata(const Point& theta, CoordinateSet wanted);
  double factor_of(const Objective& stratum) const;
  Jet integrate(const InverseShapes& shapes);
  std::vector<double> point_values() const;

  double d_;  // half the dimension
  GeneratorDerivatives generator_;
  std::optional<ShapeGrid> shape_grid_;
  int off_grid_ = 0;  // the rough calls that it did not serve, less those that it did
  double shift_ = 0;  // the sample's u less the law's
  JetRows rows_;
  std::optional<IntervalMasses> masses_;
  std::vector<Jet> cell_jets_;      // of each cell's log probability, and then of the window's
  std::vector<double> dim_scores_;  // of each point, where dim is fitted
  std::vector<std::unique_ptr<Objective>> strata_;  // for rows of mixed dimensions
  CoordinateSet wanted_;
  // For each coordinate, the derivatives in it of its own variable of the generator, and of u.
  Derivatives own_[kCoordinates], u_[kCoordinates];
};

}  // namespace nonstat::core
