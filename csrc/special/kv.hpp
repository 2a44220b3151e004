// The modified Bessel function of the second kind, or Macdonald function, K_v(x).
#pragma once

namespace nonstat::core {

// Any real v; x >= 0.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
double log_kv(double v, double x);

}  // namespace nonstat::core
