// The law of y = log S: by itself, or once some amplitudes are known.
#pragma once

#include <optional>

#include "joint/piecewise_exponential.hpp"
#include "laws/model.hpp"

namespace nonstat::core {

// Safe to share between threads.
class LogVariance {
 public:
  // Given `known` amplitudes whose q has the logarithm `log_q`, which is ignored if there are none.
  // Throws std::invalid_argument unless their density is positive and finite.
  LogVariance(const Model& model, std::size_t known, double log_q);
  LogVariance(const LogVariance&) = delete;
  LogVariance& operator=(const LogVariance&) = delete;

  // Whether S is as good as fixed, at e^centre. It then has no density.
  bool constant() const { return width_ == 0; }
  // Roughly where the mass is, and how widely the law by itself spreads.
  double centre() const { return centre_; }
  double width() const { return width_; }
  // A bound on the relative error of the density, and of any mean under it.
  double error() const { return error_; }

  // Fastest if neighbours lie close. The arrays must not overlap.
  void log_density(const double* y, std::size_t n, double* out) const;
  double log_density(double y) const;
  // Quantiles of a law whose density is within 1e-6 of this one; u and out may be the same array.
  void quantiles(const double* u, std::size_t n, double* out) const;

 private:
  std::shared_ptr<const Law> law_;  // in the dimension of the known amplitudes
  double log_q_, log_evidence_ = 0, centre_, width_, error_;
  std::optional<Curve> algebraic_;  // used with memory: the log density of -log(G_h G_k)
  std::optional<Curve> prior_;      // the log density of log(S / sigma)
  Lazy<PiecewiseExponential> sampler_;
};

}  // namespace nonstat::core
