// What follows from the eigenvalues of D alone, whatever N is. See "A spectrum" in docs/methods.md.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace nonstat::core {

struct Spectrum {
  // The eigenvalues must be valid, and none means D = 1. The latest eight are kept, as a Scratch.
  static std::shared_ptr<const Spectrum> of(const std::vector<double>& eigenvalues);
  explicit Spectrum(const std::vector<double>& given);

  // Whether these are its eigenvalues, bit for bit.
  bool has(const std::vector<double>& others) const;
  // Whether the positive eigenvalues are all equal, which makes Q a gamma variable.
  bool is_gamma() const { return smallest == largest; }

  std::vector<double> eigenvalues;  // as they were given
  double log_mean = 0, positive_share = 1;
  double smallest = 1, largest = 1, mean_square = 1;  // over their mean; the smallest is positive
  double least_allowed_N = 0;

  // A few hundred terms at most, which stand in for the positive eigenvalues in any sum over them
  // of a function that is analytic in log(gap), within 3 pi / 8 of the real axis.
  std::vector<double> gaps;    // largest / eigenvalue - 1
  std::vector<double> counts;  // how many eigenvalues each stands for; any real number
  std::size_t singles = 0;     // so many come first, and count exactly once

 private:
  void condense(const std::vector<double>& ascending_gaps);
};

}  // namespace nonstat::core
