// Kummer's confluent hypergeometric function 1F1(a; b; x).
#pragma once

namespace nonstat::core {

struct SignedLog {
  double log_abs, sign;
};

// |a| <= 1e4, b > 0, finite x.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
SignedLog careful_log_hyp1f1(double a, double b, double x);

}  // namespace nonstat::core
