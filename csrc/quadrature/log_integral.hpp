// The integral of a positive function that is known by its logarithm alone.
#pragma once

#include <cstddef>
#include <functional>

namespace nonstat::core {

using LogIntegrand = std::function<void(const double* y, std::size_t n, double* out)>;

// Where to look for the integrand's mass.
struct SearchRange {
  double from, to;  // the peaks lie in this span, or uphill of it
  double feature;   // about the width of the narrowest peak
  bool half_line;   // integrate only from `from`, on the side of `direction`
  double direction;
};

// log of the integral of exp(f). The integrand may have several peaks. The error is at most
// 20 * tolerance * max(1, |result|), or AccuracyError is thrown.
double log_integral(const LogIntegrand& f, const SearchRange& range, double tolerance);

}  // namespace nonstat::core
