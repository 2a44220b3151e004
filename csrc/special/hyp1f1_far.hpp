// 1F1 where x or b is so large that its power series is too long to sum.
#pragma once

#include <optional>

#include "special/gamma.hpp"

namespace nonstat::core {

// Each is empty where it cannot meet its error bound. All need a finite x != 0, and all but the
// second b > 0.

// The power series in x itself, where its terms soon fall: |x| <= b, or a tiny x.
std::optional<SignedLog> hyp1f1_at_large_b(double a, double b, double x);
// The expansion in 1 / x.
std::optional<SignedLog> hyp1f1_at_large_x(double a, double b, double x);
// Euler's integral, for b > a > 0. Throws AccuracyError if the quadrature fails.
std::optional<SignedLog> hyp1f1_by_integral(double a, double b, double x);

}  // namespace nonstat::core
