// The generator with its derivatives, with or without memory.
//
// The function is log E[S^-d exp(-e^u / S)] with S = (Q / E[Q]) / (G_h G_k), in the variables of
// lattice/markovian_derivatives.hpp; nu is 2 / N. With memory, the stationary law is mixed over
// y = log Q by one more trapezoid rule, whose weights carry the derivatives in nu.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <unordered_map>
#include <vector>

#include "lattice/fluctuation_derivatives.hpp"
#include "lattice/markovian_derivatives.hpp"

namespace nonstat::core {

// Just short of a pole the generator at the centre is about 1 / (N - 1), and magnifies the rounding
// of 1 / N as much. Above this logarithm, take the value there from the model's own law.
inline constexpr double kNearPoleValue = 4;

// It keeps work arrays and the weights of the latest N, so each thread needs its own.
class GeneratorDerivatives {
 public:
  // The eigenvalues must be valid, and outlive it. None means D = 1.
  GeneratorDerivatives(double d, const std::vector<double>& eigenvalues);

  // log E[Q], and the share of positive eigenvalues: the density has a pole if N share <= dim.
  double log_mean() const { return log_mean_; }
  double positive_share() const { return positive_share_; }

  // As for MarkovianDerivatives. Both may throw: std::invalid_argument for an N that the spectrum
  // does not allow, and AccuracyError.
  void set(const InverseShapes& shapes);
  void evaluate(const Grid& grid, JetRows& out, std::size_t at);
  // False if a gamma Q stands in for Q near the centre, which is good to 1e-10 only.
  bool is_exact() const;

 private:
  // The jets at the multiples of one step, made in blocks as they are asked for.
  class LazyLattice {
   public:
    template <int kBlock, class Make>
    const Jet& get(std::int64_t index, Make make);

   private:
    std::unordered_map<std::int64_t, std::vector<Jet>> blocks_;
    std::int64_t latest_first_ = 0;
    const std::vector<Jet>* latest_ = nullptr;
  };
  class Mixer;

  void as_gamma(double factor, const Grid& grid, JetRows& out, std::size_t at);

  double d_;
  const std::vector<double>& eigenvalues_;
  double log_mean_ = 0, positive_share_ = 1;
  double mean_square_ = 1, largest_ = 1;  // of the eigenvalues over their mean
  bool gamma_ = true;                     // whether all the positive ones are equal
  InverseShapes shapes_{};
  double matched_factor_ = 0;                  // the one that matched_ is set to
  MarkovianDerivatives matched_, stationary_;  // with a gamma Q, and with Q = 1
  std::optional<FluctuationDerivatives> fluctuation_;
  std::map<double, LazyLattice> weights_;  // the log density of y, by step
};

}  // namespace nonstat::core
