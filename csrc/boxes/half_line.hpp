// The tail of one amplitude of unit scale, under any law of the variance; and its inverse.
#pragma once

#include "joint/log_variance.hpp"

namespace nonstat::core {

// The probability below z, within a relative 1e-6. NaN gives NaN.
double half_line_probability(const LogVariance& variance, double z);
// NaN for a probability outside [0, 1].
double half_line_quantile(const LogVariance& variance, double p);

}  // namespace nonstat::core
