// Gauss's hypergeometric function 2F1(a, b; c; x).
#pragma once

namespace nonstat::core {

// c > a > 0 or c > b > 0; x < 1; parameters up to kMaxSpecialParameter in size.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
double log_hyp2f1(double a, double b, double c, double x);

}  // namespace nonstat::core
