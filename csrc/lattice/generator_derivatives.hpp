// The generator with its derivatives, with or without memory.
//
// The function is log E[S^-d exp(-e^u / S)] with S = (Q / E[Q]) / (G_h G_k), in the variables of
// lattice/markovian_derivatives.hpp; nu is 2 / N. With memory, the stationary law is mixed over
// y = log Q by one more trapezoid rule, whose weights carry the derivatives in nu.
#pragma once

#include <memory>
#include <vector>

#include "lattice/markovian_derivatives.hpp"
#include "model/spectrum.hpp"

namespace nonstat::core {

// Just short of a pole the generator at the centre is about 1 / (N - 1), and magnifies the rounding
// of 1 / N as much. Above this logarithm, take the value there from the model's own law.
inline constexpr double kNearPoleValue = 4;

// Each thread needs its own.
class GeneratorDerivatives {
 public:
  // The eigenvalues must be valid. None means D = 1.
  GeneratorDerivatives(double d, const std::vector<double>& eigenvalues);

  // log E[Q], and the share of positive eigenvalues: the density has a pole if N share <= dim.
  double log_mean() const { return spectrum_ ? spectrum_->log_mean : 0; }
  double positive_share() const { return spectrum_ ? spectrum_->positive_share : 1; }

  // As for MarkovianDerivatives. Both may throw: std::invalid_argument for an N that the spectrum
  // does not allow, and AccuracyError.
  void set(const InverseShapes& shapes);
  void evaluate(const Grid& grid, JetRows& out, std::size_t at);
  // False if a gamma Q stands in for Q near the centre, which is good to 1e-10 only.
  bool is_exact() const;

 private:
  bool is_gamma() const { return !spectrum_ || spectrum_->is_gamma(); }
  void as_gamma(double factor, const Grid& grid, JetRows& out, std::size_t at);

  double d_;
  std::shared_ptr<const Spectrum> spectrum_;  // null without eigenvalues
  InverseShapes shapes_{};
  double matched_factor_ = 0;                  // the one that matched_ is set to
  MarkovianDerivatives matched_, stationary_;  // with a gamma Q, and with Q = 1
};

}  // namespace nonstat::core
