// Tricomi's confluent hypergeometric function U(a, b, x).
#pragma once

namespace nonstat::core {

// a > 0, any real b; x >= 0; parameters up to kMaxSpecialParameter in size.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
double careful_log_hyperu(double a, double b, double x);

}  // namespace nonstat::core
