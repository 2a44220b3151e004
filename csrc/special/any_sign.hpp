// U, 2F1 and 1F1 for parameters of either sign: in 31 digits, and where those cancel, in 77 or 154.
//
// Each throws AccuracyError if even that is too few, or would take many seconds.
#pragma once

#include "special/gamma.hpp"

namespace nonstat::core {

// a <= 0 and x >= 0.
SignedLog any_log_hyperu(double a, double b, double x);
// A finite x, which is at most 1 unless the series ends; otherwise NaN.
SignedLog any_log_hyp2f1(double a, double b, double c, double x);
// A finite x.
SignedLog any_log_hyp1f1(double a, double b, double x);

}  // namespace nonstat::core
