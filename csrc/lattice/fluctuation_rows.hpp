// The log density of y = log(Q / E[Q]) on the lattice, at an N that is new at each call.
//
// For each node and each band of N from one power of two to the next, it is kept as a Chebyshev
// series in log N. See "A spectrum" in docs/methods.md. The cache is a Scratch of at most 4,096
// blocks of nodes, which is 14 MB, and 16 spectra. No result depends on what it holds.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <vector>

#include "model/spectrum.hpp"
#include "runtime/numbers.hpp"

namespace nonstat::core {

// Safe to share between threads.
class FluctuationRows {
 public:
  static constexpr int kTerms = 16;  // of a series; most converge as 9^-k, and then reach 5e-16

  // For a finite N and at least one eigenvalue, in a valid spectrum. Throws std::invalid_argument
  // for an N that the spectrum does not allow.
  FluctuationRows(std::shared_ptr<const Spectrum> spectrum, double N);
  FluctuationRows(const std::vector<double>& eigenvalues, double N)
      : FluctuationRows(Spectrum::of(eigenvalues), N) {}

  // Node j of a level, from 0 to 30, lies at y = j * step(level).
  static double step(int level) { return kLog2 / 3 / static_cast<double>(1 << level); }

  // The density of Q starts as Q^(shape - 1). Where the log density of y has the slope s, its
  // curvature is at most shape - s.
  double shape() const { return N_ / 2 * spectrum_->positive_share; }
  // Up to this node the log density is shape * y and a constant, to rounding.
  std::int64_t last_linear_node(int level) const {
    return static_cast<std::int64_t>(std::floor(linear_below_ / step(level)));
  }

  // Writes the log density at the nodes first <= j < first + count, and its first two derivatives
  // in log N unless those are null. May throw AccuracyError.
  void write(int level, std::int64_t first, std::size_t count, double* value,
             double* slope = nullptr, double* bend = nullptr) const;

 private:
  struct Cache;

  void write_block(Cache& cache, int level, std::int64_t index, int orders, double* out) const;

  std::shared_ptr<const Spectrum> spectrum_;
  double N_, linear_below_;
  int band_;                    // the exponent of N
  double position_;             // log2(N) less that
  double factors_[kTerms + 1];  // of the rows of a whole band
};

}  // namespace nonstat::core
