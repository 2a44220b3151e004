// The probability that K amplitudes all lie within their limits, to a relative error.
#pragma once

#include <cstdint>
#include <vector>

#include "boxes/tilting.hpp"
#include "joint/log_variance.hpp"

namespace nonstat::core {

struct Probability {
  double value;
  double error;  // absolute; the true one passes it in about one call of a thousand
};

// Safe to share between threads.
class BoxProbability {
 public:
  // For r = mean + sqrt(S) C^(1/2) g, with C stored by rows. Throws std::invalid_argument unless
  // both are finite and C has a positive diagonal.
  BoxProbability(std::shared_ptr<const LogVariance> variance, std::size_t K, const double* C,
                 const double* mean);

  std::size_t size() const { return mean_.size(); }

  // For n boxes, each with K limits of both kinds, which may be infinite. NaN gives NaN, and an
  // empty box 0. Stops once error <= rtol * value, or else at a cap on the work. A result depends
  // on the seed, but not on the threads or the other boxes.
  void operator()(const double* lower, const double* upper, std::size_t n, double rtol,
                  std::uint64_t seed, Probability* out) const;

 private:
  Probability one_box(const double* lower, const double* upper, double rtol, std::uint64_t seed,
                      bool threads) const;

  std::shared_ptr<const LogVariance> variance_;
  std::vector<double> mean_, deviation_, correlation_;
};

}  // namespace nonstat::core
