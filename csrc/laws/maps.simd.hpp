// The maps between what tables hold and the functions of a law.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

struct MapKernels {
  // For a symmetric X, P(X <= sign * (x - loc)), or its logarithm, from the logit of the
  // probability that |X| <= |x - loc|.
  void (*symmetric_probability)(const double* logit, const double* x, double loc, double sign,
                                bool log, std::size_t n, double* out);
  // p / (1 - p); if `symmetric`, the odds of the two-sided tail 2 min(p, 1 - p).
  void (*odds)(const double* p, bool symmetric, std::size_t n, double* out);
  // loc + sign(p - 1/2) * scale * magnitude
  void (*place)(const double* magnitude, const double* p, double loc, double scale, std::size_t n,
                double* out);
  // z = (x - loc) / scale and log(scale), unless that is null. False unless every z and scale is
  // normal, and scale > 0.
  bool (*standardise)(const double* x, const double* loc, const double* scale, std::size_t n,
                      double* z, double* log_scale);
  // The log density's derivatives in loc and in scale, from its slope in log |x - loc|^power, which
  // they replace.
  void (*in_place_terms)(const double* x, const double* loc, const double* scale, double power,
                         std::size_t n, double* slope_then_in_loc, double* in_scale);
  // The square root of a positive normal number, and else 0.
  void (*root)(const double* x, std::size_t n, double* out);
  // 1 / x if both are positive normal numbers, and else NaN.
  void (*reciprocal)(const double* x, std::size_t n, double* out);
  // z = (x - loc) * inverse_scale. False unless each z is normal, or else has a finite loc, an
  // inverse_scale that is a number, and an x that is loc or NaN.
  bool (*distances)(const double* x, const double* loc, const double* inverse_scale, std::size_t n,
                    double* z);
};

}  // namespace nonstat::core
