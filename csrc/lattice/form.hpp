// How the log density of a value x follows from the function l(u) of generator_derivatives.hpp.
//
// An amplitude has q = ((x - loc) / scale)^2, and an intensity q = x / scale. For both, u is
// log(q / 2 sigma), and the log density is l(u) + slope u + constant - log(scale sigma^(1 /
// power)). The generator itself is an intensity's density without the volume of its shell.
#pragma once

#include <optional>

#include "runtime/numbers.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {

struct Form {
  // Of an intensity in a valid dim, or without one of an amplitude.
  explicit Form(std::optional<double> dim = {}, bool generator = false)
      : power(dim ? 1 : 2),
        d(dim.value_or(1) / 2),
        slope(dim && !generator ? d - 1 : 0),
        constant(dim && !generator ? -(log_gamma(d) + kLog2) : -d * kLog2Pi),
        units(generator ? d : 1) {}

  bool is_intensity() const { return power == 1; }
  // The log density less l(u). `log_unit` is the last logarithm above.
  double offset(double u, double log_unit) const {
    return (slope ? slope * u : 0) + (constant - units * log_unit);
  }

  double power, d, slope, constant;
  double units;  // the power of the unit by which the density is divided
};

// Beyond this d, l(u) and slope u cancel with a rounding of more than 3e-13.
inline constexpr double kLargestCancellingHalfDim = 128;

}  // namespace nonstat::core
