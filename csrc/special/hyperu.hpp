// Tricomi's confluent hypergeometric function U(a, b, x).
#pragma once

#include "special/gamma.hpp"

namespace nonstat::core {

// x >= 0, and parameters up to kMaxSpecialParameter in size.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
SignedLog careful_log_hyperu(double a, double b, double x);

}  // namespace nonstat::core
