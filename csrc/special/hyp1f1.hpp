// Kummer's confluent hypergeometric function 1F1(a; b; x).
#pragma once

#include "special/gamma.hpp"

namespace nonstat::core {

// |a| <= 1e4, and finite b and x.
// NaN outside the domain. Throws AccuracyError if it cannot reach its tolerance.
SignedLog careful_log_hyp1f1(double a, double b, double x);

}  // namespace nonstat::core
