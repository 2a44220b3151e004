// The law of Q, the factor by which the correlations fluctuate.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "model/contour.simd.hpp"
#include "quadrature/gauss_kronrod.hpp"
#include "special/gamma.hpp"
#include "table/curve.hpp"

namespace nonstat::core {

// The path of the Laplace inversion for one value of Q, and the panels on it that have been met.
struct Contour {
  struct KeptPanel {
    double centre;
    ContourNodes nodes;
  };
  std::vector<double> b, edges;
  double radius, at_saddle;
  Goal goal;
  std::vector<KeptPanel> panels;
};

// Q = (1/N) sum_i Y_i chi2(N/p) over p eigenvalues Y; with none, chi2(N) / N.
// Its methods describe Q / E[Q].
class Fluctuation {
 public:
  // Throws std::invalid_argument outside the limits of model/parameters.hpp.
  Fluctuation(double N, std::vector<double> eigenvalues);

  // As they were given.
  double N() const { return N_; }
  const std::vector<double>& eigenvalues() const { return eigenvalues_; }

  double log_mean() const { return log_mean_; }
  // The density of Q starts as Q^(shape - 1). N / 2, less the share of zero eigenvalues.
  double shape() const { return shape_; }
  // The density of log Q, or null if Q is a gamma variable.
  const Curve* log_density() const { return log_density_.get(); }
  // log E[Q^s]
  double log_moment(double s) const;
  // log E[exp(-e^x Q)]
  double log_laplace(double x) const;
  // For a Q with a log_density(): that at y when N is from 1 to 2 times as large, and its
  // derivatives in log N. `contour` starts empty, and keeps the work for this y.
  Derivatives log_density_derivatives(double y, double ratio, Contour& contour) const;
  // Below this y that density is a pure power of Q, to rounding.
  double pure_power_below() const;

 private:
  std::optional<Derivatives> asymptote(double y, double ratio) const;
  Contour lay_contour(double y) const;
  Factors factors(const std::vector<double>& b) const;
  double invert_laplace(double y) const;

  double N_;
  std::vector<double> eigenvalues_;
  double log_mean_ = 0, shape_, weight_ = 0;
  std::vector<double> scales_;  // Q is the sum of scale * Gamma(count * weight)
  std::vector<double> gaps_;    // 1 / scale - 1 / largest_
  std::vector<double> counts_;
  std::size_t singles_ = 0;            // so many terms come first, and have a count of 1
  double largest_ = 0, smallest_ = 0;  // of the scales
  double log_scales_ = 0;              // the counted sum of their logarithms
  double tolerance_ = 0;
  std::unique_ptr<Curve> log_density_;
};

}  // namespace nonstat::core
