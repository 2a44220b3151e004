// The lattice for points that each have their own law, without memory: densities and their
// derivatives. See "One point" in docs/methods.md, which also has the notation.
#pragma once

#include <cstddef>

#include "simd/dispatch.hpp"

namespace nonstat::core {

// For each point, the inverse shapes 1 / n, 1 / h and 1 / k, which are 0 for an infinite shape, and
// half the dimension. The heavier tail is k's, so kappa >= eta.
struct PointShapes {
  const double *nu, *eta, *kappa, *d;
  bool shared = false;  // whether all points have the first one's
};

// For points that all have these four, in that order.
static inline PointShapes one_law(const double (&shapes)[4]) {
  return {shapes, shapes + 1, shapes + 2, shapes + 3, true};
}

// The kernels know the heavier shape by its inverse, whose rounding shows in a shape + d that is a
// smaller part of a negative d.
static inline bool knows_the_tail(double shape, double d) { return shape + d > 0.01 * -d; }

// The trapezoid rule leaves an error of e^-depth.
inline constexpr double kDepthOfValues = 30;     // 1e-13, a tenth of what the library promises
inline constexpr double kDepthOfSamples = 34.5;  // 1e-15, so that a table sees no noise

// Each gives NaN for a z outside [1e-130, 1e130], and where it cannot reach its depth. The result
// may be the same array as z.
using PointKernel = void (*)(const PointShapes&, const double* z, double depth, std::size_t n,
                             double* out);

struct PointKernels {
  // log E[S^-d exp(-z / S)], for 1 + kappa d > 0.
  PointKernel log_generator;
  // The log density of log z, for d > 0. Unlike the generator, it does not cancel at a large d.
  PointKernel log_density;
  // The rows get the jet of the first in nu, eta, kappa and log z, as in lattice/jet.hpp, to the
  // order 1 or 2. Its value is NaN where they cannot reach 1e-10. A derivative in an inverse shape
  // of 0 is any number.
  void (*generator_jets)(const PointShapes&, const double* z, int order, std::size_t n,
                         double* const* rows);
  // For lattice/softplus_rows.hpp. It replaces e^t by SP(t), and writes the slope.
  void (*softplus)(std::size_t n, double* odds, double* slope);
};

}  // namespace nonstat::core
