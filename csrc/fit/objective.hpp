// The mean log-likelihood of a sample, with its gradient and Hessian in the coordinates of a chart.
#pragma once

#include "fit/chart.hpp"
#include "fit/sample.hpp"
#include "fit/shape_grid.hpp"

namespace nonstat::core {

// It keeps work arrays, so each thread needs its own. The sample and the options must outlive it.
class Objective {
 public:
  Objective(const Sample& sample, const FitOptions& options, const Chart& chart);

  // For the values in units of 2^unit. Derivatives in other coordinates than `wanted` are 0.
  // The value is -inf where a density underflows, or is too far in a tail to be resolved.
  // If `rough`, it is good to about 1e-5, and comes from the grid of shapes where that reaches.
  Jet at(const Point& theta, CoordinateSet wanted, bool rough = false);

  // Whether most of the rough calls so far were not served by the grid, and so were slow.
  bool is_off_grid() const { return off_grid_ > 0; }

  // What follows describes the latest call, which must not have been rough.
  // The generator's jets on the sample's grid.
  const JetRows& rows() const { return rows_; }
  // The gradient of the log density at a point of the grid; one past its end, of a censored value.
  Point score(std::size_t point) const;

  // log E[Q], and the share of positive eigenvalues.
  double log_mean() const { return generator_.log_mean(); }
  double positive_share() const { return generator_.positive_share(); }

  const Sample& sample;
  const FitOptions& options;
  const Chart chart;

 private:
  Jet integrate(const InverseShapes& shapes, double shift);
  Jet in_coordinates(Jet jet) const;

  GeneratorDerivatives generator_;
  std::optional<ShapeGrid> shape_grid_;
  int off_grid_ = 0;  // the rough calls that it did not serve, less those that it did
  JetRows rows_;
  Jet cell_{};
  CoordinateSet wanted_;
  // For each coordinate, the derivatives in it of its own variable of the generator, and of u.
  Derivatives own_[kCoordinates], u_[kCoordinates];
};

}  // namespace nonstat::core
