// A long spectrum, condensed to a few hundred terms that have the same Laplace transform.
#pragma once

#include <cstddef>
#include <vector>

namespace nonstat::core {

// Stands in for the eigenvalues in any sum over them of a function that is analytic in
// log(gap), within 3 pi / 8 of the real axis.
struct Spectrum {
  // `descending` holds positive eigenvalues.
  explicit Spectrum(const std::vector<double>& descending);

  std::vector<double> gaps;    // largest / eigenvalue - 1
  std::vector<double> counts;  // how many eigenvalues each stands for; any real number
  std::size_t singles = 0;     // so many come first, and count exactly once
};

}  // namespace nonstat::core
