// The standard normal law within limits, also far in its tails.
#pragma once

#include "boxes/separation.simd.hpp"

namespace nonstat::core {

struct TruncatedNormal {
  double log_mass, mean, variance;
  double log_mass_about_mean;  // log_mass + mean^2 / 2, without the cancellation
};

// Within [low, high]; `low` may be -inf. The width is passed as well, since it may be more exact
// than their difference. The moments of a narrow interval are good to about 1e-9.
TruncatedNormal truncated_normal(double low, double high, double width);

// What the SIMD loops need for Phi and its inverse.
const NormalSeries& normal_series();

}  // namespace nonstat::core
