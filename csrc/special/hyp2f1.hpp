// Gauss's hypergeometric function 2F1(a, b; c; x).
#pragma once

namespace nonstat::core {

// x < 1, c > 0, and parameters up to kMaxSpecialParameter in size. Either c > a > 0 or c > b > 0,
// or the power series has no negative term.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
double careful_log_hyp2f1(double a, double b, double c, double x);

}  // namespace nonstat::core
