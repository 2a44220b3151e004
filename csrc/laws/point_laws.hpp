// The functions of amplitudes and intensities without memory, when each point has its own law. No
// table is built.
#pragma once

#include <cstdint>

#include "lattice/points.simd.hpp"
#include "laws/call.hpp"
#include "laws/function.hpp"

namespace nonstat::core {

// A point outside its domain has NaN in all results, and is noted unless its weight is 0.
class PointLaws {
 public:
  static constexpr std::size_t kMost = Run::kLongest;

  PointLaws(const Run& run, FirstRefusal& refusal);

  // Both may write over an argument. Where the lattice declines a point, Gauss-Kronrod answers.
  void evaluate(Function function, double* out) const;
  // Each draw depends on its key alone.
  void draw(const std::uint64_t* keys, double* out) const;

  // The generator's argument z = q / (2 sigma), and what Form adds to the generator for the log
  // density. The first is 0 where it would have lost digits.
  void standardise(double* z, double* offset) const;

  // Those of lattice/tails.simd.hpp for the tail of q.
  void tail_jets(double* const* rows) const;

  PointShapes shapes() const { return {nu, eta, kappa, d}; }

  bool valid[kMost];
  double nu[kMost], eta[kMost], kappa[kMost], d[kMost];  // as in lattice/points.simd.hpp

 private:
  bool is_usual(std::size_t i) const;  // whether its unit can be formed as a product
  double log_sigma(std::size_t i) const;
  double log_q(std::size_t i) const;
  template <class Log>
  void log_generator(const double* half_dim, const double* z, Log log_z, double* out) const;
  void log_density(double* out) const;
  void probability(double sign, bool log, double* out) const;
  void characteristic(double* out) const;
  void log_quantiles(double sign, double* out) const;
  void quantile(double sign, double* out) const;
  void shortfall(double* out) const;

  const Run& run_;
  const std::size_t size_;
  const bool even_;                        // whether these are amplitudes
  double n_[kMost], h_[kMost], k_[kMost];  // half the shapes, with h <= k
  double sigma_[kMost];                    // 0 if that is far from 1
};

}  // namespace nonstat::core
