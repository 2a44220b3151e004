// Gauss's hypergeometric function 2F1(a, b; c; x).
#pragma once

#include "special/gamma.hpp"

namespace nonstat::core {

// Parameters up to kMaxSpecialParameter in size, and x <= 1 unless the series ends.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
SignedLog careful_log_hyp2f1(double a, double b, double c, double x);

}  // namespace nonstat::core
