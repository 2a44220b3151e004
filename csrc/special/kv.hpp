// The modified Bessel function of the second kind, or Macdonald function, K_v(x).
#pragma once

#include <utility>

namespace nonstat::core {

// Any real v; x >= 0.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
double careful_log_kv(double v, double x);

// The limits of the derivatives of log K in v and in x, at x = 0 and inf; NaN at any other x. The
// quick methods leave no other point of the domain.
std::pair<double, double> grad_log_kv_at_ends(double v, double x);

}  // namespace nonstat::core
